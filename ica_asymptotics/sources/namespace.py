"""The symbolic counterparts of the array functions, so that a family or a nonlinearity that is
written once gives both its numbers and its formula."""

from types import SimpleNamespace

import sympy as sp

from ..parsing.formulas import X

SYMBOLIC = SimpleNamespace(
    number=lambda value: sp.S(value),
    exp=sp.exp,
    tanh=sp.tanh,
    log1p=lambda u: sp.log(1 + u),
    logcosh=lambda u: sp.log(sp.cosh(u)),
    ramp=lambda u: sp.Max(u, 0),
)


class SymbolicPosition:
    """The variable x as a ``Position``."""

    def minus(self, origin: sp.Expr) -> sp.Expr:
        return X - origin

    def log_over(self, origin: sp.Expr) -> sp.Expr:
        return sp.log(X / origin)

    def log_complement_over(self, origin: sp.Expr) -> sp.Expr:
        return sp.log((1 - X) / (1 - origin))
