"""Differentiation that keeps the jumps."""

import sympy as sp


def _with_abs(expr: sp.Expr) -> sp.Expr:
    expr = expr.replace(sp.Max, lambda a, *rest: (a + sp.Max(*rest) + abs(a - sp.Max(*rest))) / 2)
    return expr.replace(sp.Min, lambda a, *rest: (a + sp.Min(*rest) - abs(a - sp.Min(*rest))) / 2)


def ordinary_derivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative away from the kinks and jumps of a real function."""
    expr = _with_abs(expr)
    if not expr.has(sp.Abs, sp.sign):
        return expr.diff(x).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    # SymPy cannot always tell that an argument is real, so each sign is frozen as a constant.
    signs: dict[sp.Expr, sp.Expr] = {}

    def frozen(u: sp.Expr) -> sp.Expr:
        return signs.setdefault(u, sp.Dummy())

    class Magnitude(sp.Function):
        def fdiff(self, argindex: int = 1) -> sp.Expr:
            return frozen(self.args[0])

    result = expr.replace(sp.sign, frozen).replace(sp.Abs, Magnitude).diff(x)
    for u, symbol in reversed(signs.items()):
        result = result.xreplace({symbol: sp.sign(u)})
    return result.replace(Magnitude, sp.Abs).replace(sp.DiracDelta, lambda *_: sp.S.Zero)


def derivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative as a distribution: each jump adds its height times a Dirac delta.

    >>> x = sp.Symbol("x", real=True)
    >>> derivative(sp.sign(x) ** 3, x)
    2*DiracDelta(x)
    """
    expr = _with_abs(expr)
    result = ordinary_derivative(expr, x)
    result += sum(expr.coeff(spike) * spike.diff(x) for spike in expr.atoms(sp.DiracDelta))
    for step in expr.atoms(sp.sign):
        (u,) = step.args
        if u.has(x):
            jump = expr.xreplace({step: sp.S.One}) - expr.xreplace({step: -sp.S.One})
            if not _vanishes_with(jump, u, x):
                result += jump * ordinary_derivative(u, x) * sp.DiracDelta(u)
    return result


def _vanishes_with(jump: sp.Expr, u: sp.Expr, x: sp.Symbol) -> bool:
    """Whether ``jump`` is plainly zero wherever ``u`` is."""
    if jump.xreplace({sp.Abs(u): 0, u: 0}) == 0:
        return True
    slope = u.diff(x)
    return bool(slope.is_number and slope != 0 and jump.subs(x, -u.subs(x, 0) / slope) == 0)
