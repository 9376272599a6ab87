from pytest import approx

from ica_asymptotics.paper.table1 import table1

# From a separate 60-digit computation, with which BSSasymp agrees.
ERRATA = {
    ("sym", "pow3", "EP3", "EP4"): 1.0803,
    ("sym", "tanh", "G1", "EP4"): 0.7522,
    ("sym", "tanh", "G3", "EP4"): 1.0018,
    ("sym", "tanh", "G6", "EP4"): 1.4665,
    ("def", "pow3", "EP1.5", "EP1.75"): 1.2174,
    ("def", "pow3", "EP1.5", "EP3"): 2.2219,
    ("def", "pow3", "EP3", "EP4"): 1.3484,
    ("def", "tanh", "G1", "EP4"): 1.4230,
    ("def", "tanh", "G3", "EP4"): 0.8479,
    ("def", "tanh", "G6", "EP4"): 0.9208,
}


def test_exactly_ten_cells_differ():
    found = {(c.versus, c.g, c.row, c.column): c.computed for c in table1().errata}
    assert found == approx(ERRATA, abs=5e-5)
