"""SymPy's integrator under a time limit. It runs in a process of its own, which can be stopped."""

import pickle
import subprocess
import sys
from collections.abc import Sequence

import sympy as sp

MAX_SECONDS = 20.0

_WORKER = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
import sympy as sp

def integral(f, limits):
    for options in ({"meijerg": True}, {}) if limits[2] is sp.oo else ({},):
        terms = map(sp.powsimp, sp.Add.make_args(f))
        parts = [sp.integrate(term, limits, conds="none", **options) for term in terms]
        if not sp.Add(*parts).has(sp.Integral, sp.oo, -sp.oo, sp.nan, sp.zoo):
            return sp.Add(*parts)
    return sp.integrate(f, limits, conds="none")

results = []
for f, limits in pickle.load(sys.stdin.buffer):
    results.append(integral(sp.expand_mul(sp.expand_multinomial(f)), limits))
    if results[-1].has(sp.Integral):
        sys.exit(1)
pickle.dump(results, sys.stdout.buffer)
"""

Job = tuple[sp.Expr, tuple[sp.Symbol, sp.Expr, sp.Expr]]


def closed_forms(jobs: Sequence[Job]) -> list[sp.Expr] | None:
    """SymPy's answers, which may be wrong, or None if it does not find them all in time."""
    request = pickle.dumps(sys.path) + pickle.dumps(list(jobs))
    try:
        done = subprocess.run(
            [sys.executable, "-I", "-c", _WORKER],
            input=request,
            capture_output=True,
            timeout=MAX_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return None
    return None if done.returncode else pickle.loads(done.stdout)
