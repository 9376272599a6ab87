import ast
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest

import ica_asymptotics as ica
from ica_asymptotics.integration.numbers.arithmetic import context

LAYERS = [
    "analysis",
    "model",
    "integration",
    "symbolic",
    "efficiency",
    "estimation",
    "simulation",
    "reporting",
    "paper",
    "cli",
]


def test_imports_run_one_way(repository):
    for rank, layer in enumerate(LAYERS):
        for path in (repository / "ica_asymptotics" / layer).glob("*.py"):
            nodes = ast.walk(ast.parse(path.read_text("utf-8")))
            outside = {
                n.module.split(".")[0]
                for n in nodes
                if isinstance(n, ast.ImportFrom) and n.level == 2
            }
            assert outside <= {*LAYERS[:rank], "errors", "display", "files", "_version"}, path


def test_the_heavy_libraries_wait_for_their_first_use():
    script = """if True:
        import sys, mpmath, ica_asymptotics.cli, ica_asymptotics as ica
        ica.are(["L", "U"], digits=20)
        print(mpmath.mp.dps, {"matplotlib", "scipy.stats", "sklearn", "jinja2"} & set(sys.modules))
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "15 set()\n"


RESULTS = {
    "moments": lambda: ica.moments("G3", digits=25),
    "asv": lambda: ica.asv(["G3", "U", "scipy.gumbel_r"], method="jade"),
    "asv of many": lambda: ica.asv([f"gamma({a})" for a in range(1, 10)]),
    "asv of an equation": lambda: ica.asv(["G3", "U"], method=ica.Equation("E(g(yj)*yl)")),
    "derive": lambda: ica.derive("sym"),
    "check": lambda: ica.check("def", asv="E(g(zj)^2)"),
    "compare": lambda: ica.compare(["G3", "U"], "pow3", ["sym"]),
    "fit": lambda: ica.fit(np.random.default_rng(0).exponential(size=(900, 2)), method="jade"),
    "simulate": lambda: ica.simulate(["L", "U"], reps=5),
}


@pytest.mark.parametrize("name", RESULTS)
def test_results_travel_between_processes(name):
    result = RESULTS[name]()
    shown = repr(result)
    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy) == shown
    if name.startswith("asv"):
        assert np.array_equal(copy.covariance(), result.covariance())


def test_errors_travel_between_processes():
    for call in (
        lambda: ica.asv(["L", "gamma(2)"], "pow3", "def"),
        lambda: ica.cramer_rao(["L", "U"]),
    ):
        with pytest.raises(ica.AssumptionError) as raised:
            call()
        assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_threads_do_not_disturb_the_precision():
    """mpmath's special functions change the precision of their context while they run."""
    sources = [f"density('besseli(0, {k}x)', 0, 1)" for k in range(1, 5)]
    with ThreadPoolExecutor(4) as pool:
        betas = list(pool.map(lambda source: ica.moments(source, "pow3", digits=20).beta, sources))
    with mpmath.workdps(30):
        for k, beta in enumerate(betas, 1):
            m = [
                mpmath.quad(lambda x, r=r, k=k: x**r * mpmath.besseli(0, k * x), [0, 1])
                for r in range(5)
            ]
            m1, m2, m3, m4 = (value / m[0] for value in m[1:])
            expected = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / (m2 - m1**2) ** 2
            assert abs(beta / expected - 1) < 1e-20
    assert [context(digits).dps for digits in (32, 48, 64)] == [32, 48, 64]
