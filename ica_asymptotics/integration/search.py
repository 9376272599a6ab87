"""SymPy's integrator under a time limit. It runs in a process of its own, which can be stopped."""

import pickle
from collections.abc import Sequence

import sympy as sp

from .children import output_of

MAX_SECONDS = 20.0

_WORKER = """
import pickle, sys
import sympy as sp

def integral(f, limits):
    for options in ({"meijerg": True}, {}) if limits[2] is sp.oo else ({},):
        terms = map(sp.powsimp, sp.Add.make_args(f))
        parts = [sp.integrate(term, limits, conds="none", **options) for term in terms]
        if not sp.Add(*parts).has(sp.Integral, sp.oo, -sp.oo, sp.nan, sp.zoo):
            return sp.Add(*parts)
    return sp.integrate(f, limits, conds="none")

results = []
for f, limits in pickle.loads(request):
    results.append(integral(sp.expand_mul(sp.expand_multinomial(f)), limits))
    if results[-1].has(sp.Integral):
        sys.exit(1)
pickle.dump(results, sys.stdout.buffer)
"""

Job = tuple[sp.Expr, tuple[sp.Symbol, sp.Expr, sp.Expr]]


def closed_forms(jobs: Sequence[Job]) -> list[sp.Expr] | None:
    """SymPy's answers, which may be wrong, or None if it does not find them all in time."""
    answer = output_of(_WORKER, pickle.dumps(list(jobs)), MAX_SECONDS)
    return None if answer is None else pickle.loads(answer)
