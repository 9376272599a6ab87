"""The arithmetic that stands in for a long double where the processor has none."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ica_asymptotics as ica
from ica_asymptotics.integration.numbers.arithmetic import DOUBLE, context
from ica_asymptotics.integration.numbers.float_pairs import PAIRS
from ica_asymptotics.integration.routes import batches
from ica_asymptotics.nonlinearities import as_nonlinearities
from ica_asymptotics.sources.reading import as_sources

mp = context(120)
FUNCTIONS = {
    "exp": (lambda x: (-x).exp(), lambda x: mp.exp(-x)),
    "log": (lambda x: (x + 2).log(), lambda x: mp.log(x + 2)),
    "log1p": (PAIRS.log1p, mp.log1p),
    "sqrt": (PAIRS.sqrt, mp.sqrt),
    "tanh": (PAIRS.tanh, mp.tanh),
    "logcosh": (PAIRS.logcosh, lambda x: mp.log(mp.cosh(x))),
    "ratio": (lambda x: (x * x + 1) / x, lambda x: x + 1 / x),
}


@pytest.mark.parametrize("name", FUNCTIONS)
@given(st.floats(-20, 2.7))
def test_each_function_is_within_its_stated_error(name, decades):
    ours, theirs = FUNCTIONS[name]
    x = mp.mpf(10) ** decades
    value = ours(PAIRS.array([x]))
    assert abs((mp.mpf(value.high[0]) + value.low[0]) / theirs(x) - 1) < PAIRS.eps


@pytest.mark.parametrize("g", ["tanh", "pow3", "gaus"])
def test_a_batch_in_pairs_has_every_digit_of_a_float(g, monkeypatch):
    monkeypatch.setattr(batches, "WIDEST", DOUBLE)
    specs = ["gamma(10.5)", "exp_power(1.98)"]
    found = batches.in_batches(as_sources(specs), as_nonlinearities(g, 2), goal=14)["nu"]
    expected = [float(ica.moments(spec, g, digits=17).nu) for spec in specs]
    assert np.isfinite(found.rad).all()
    assert found.mid == pytest.approx(expected, rel=1e-14, abs=0)
