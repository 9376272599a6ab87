import ast
import inspect
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from graphlib import TopologicalSorter
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp

import ica_asymptotics as ica
from ica_asymptotics.integration.numbers.arithmetic import context
from ica_asymptotics.methods.registry import METHODS

LAYERS = [
    "_version",
    "errors",
    "bounds",
    "display",
    "files",
    "parsing",
    "analysis",
    "runtime",
    "readers",
    "sources",
    "nonlinearities",
    "integration.numbers",
    "integration.densities",
    "integration.certified",
    "integration.routes",
    "symbolic",
    "theory",
    "estimation",
    "methods",
    "moved",
    "derivation",
    "efficiency",
    "claims",
    "fitting",
    "simulation",
    "reporting",
    "plots",
    "paper",
    "sklearn",
    "cli",
    "__main__",
]
PACKAGE = Path(ica.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
    if path.parent != PACKAGE or path.name != "__init__.py"
}


def imports(module):
    for node in ast.walk(MODULES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = [*module.split(".")[: -node.level], *filter(None, [node.module])]
            for alias in node.names:
                whole = ".".join([*base, alias.name])
                yield whole if whole in MODULES else ".".join(base)


def layer(module):
    (rank,) = (k for k, name in enumerate(LAYERS) if f"{module}.".startswith(f"{name}."))
    return rank


def test_imports_run_one_way():
    graph = {module: set(imports(module)) for module in MODULES}
    TopologicalSorter(graph).prepare()  # raises if there is a cycle
    upwards = [(a, b) for a, imported in graph.items() for b in imported if layer(b) > layer(a)]
    assert not upwards


def test_nothing_outside_methods_branches_on_a_name():
    """Elsewhere a method's name may be a default or an argument, but is never compared or a key."""
    found = []
    for module, tree in MODULES.items():
        for node in () if module.startswith(("methods.", "paper.")) else ast.walk(tree):
            tested = node.keys if isinstance(node, ast.Dict) else []
            if isinstance(node, ast.Compare | ast.Subscript | ast.MatchValue | ast.Set):
                tested = [node]
            parts = (part for one in tested if one for part in ast.walk(one))
            found += [(module, p.lineno) for p in parts if getattr(p, "value", None) in [*METHODS]]
    assert not found


def test_any_is_rare():
    nodes = (node for tree in MODULES.values() for node in ast.walk(tree))
    assert sum("Any" in (getattr(n, "id", ""), getattr(n, "name", "")) for n in nodes) <= 60


def test_the_class_of_every_result_is_exported():
    returned = {
        getattr(ica, name).__annotations__["return"]
        for name in ica.__all__
        if inspect.isfunction(getattr(ica, name))
    }
    ours = {kind for kind in returned if kind.__module__.startswith("ica_asymptotics")}
    assert len(ours) > 10 and all(getattr(ica, kind.__name__) is kind for kind in ours)


def test_a_derivation_keeps_its_meaning_in_another_process():
    derivation = ica.derive(ica.Equation("(E(g(yj)*yj^2) - 1)*E(tanh(yj)*yl) = E(yl^3*yj)"))
    code = "import pickle, sys; print(ascii(pickle.load(sys.stdin.buffer).latex()))"
    shown = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(derivation))
    assert ast.literal_eval(shown.decode()) == derivation.latex()
    assert derivation.asv.free_symbols == {sp.Symbol(s.name) for s in derivation.asv.free_symbols}


def test_the_heavy_libraries_wait_for_their_first_use():
    script = """if True:
        import sys, mpmath, ica_asymptotics.cli, ica_asymptotics as ica
        ica.are(["L", "U"], digits=20)
        heavy = {"matplotlib", "scipy.stats", "sklearn", "jinja2", "ica_asymptotics.reporting"}
        print(mpmath.mp.dps, heavy & set(sys.modules))
        ica.fit(ica.sample("L", 4000).reshape(-1, 2))
        print("numba" in sys.modules)
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "15 set()\nFalse\n"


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
