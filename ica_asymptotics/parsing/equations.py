"""Estimating equations: the language that they are typed in."""

from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from ..errors import InputError, quoted
from .formulas import Vocabulary, parse_formula


class Abstract(sp.Function):
    """A real function that is known only by its place in the chain G, g, g', ..."""

    nargs = 1
    is_real = True
    is_number = False
    order: int

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return CHAIN[self.order + 1](self.args[0])


CHAIN: list[type[Abstract]] = [
    type(name, (Abstract,), {"order": order, "__module__": __name__})
    for order, name in enumerate(("G", "g", "dg", "d2g", "d3g", "d4g", "d5g", "d6g", "d7g"))
]
G, g, dg, d2g, d3g, d4g, d5g, d6g, d7g = CHAIN


class E(sp.Function):
    """A mean: over the sample in an equation, and over the sources in a claim."""

    nargs = 1
    is_real = True

    @classmethod
    def eval(cls, body: sp.Expr) -> sp.Expr | None:
        return body if body.is_number else None


class Total(sp.Function):
    """A sum over all components, for each of the indices k and m that it holds."""

    nargs = 1
    is_real = True
    is_number = False


YJ, YL, YK, YM = sp.symbols("yj yl yk ym", real=True)
P = sp.Symbol("p")
FUNCTIONS: dict[str, type] = {"E": E, "G": G, "g": g, "dg": dg, "sum": Total}
_VOCABULARY = Vocabulary({str(s): s for s in (YJ, YL, YK, YM, P)}, FUNCTIONS)


@dataclass(frozen=True)
class Equation:
    """An expression that is zero at the solution, for each pair j < l of whitened components.

    It is built from ``yj`` and ``yl`` inside means ``E(...)``, the functions ``G``, ``g`` and
    ``dg``, ``sign``, numbers and elementary functions. ``sum(...)`` adds over all components
    ``yk`` (and ``ym``), and ``p`` is their number. ``left = right`` stands for ``left - right``.
    Components keep the order in which they are given.

    >>> print(Equation("E(G(yj))*E(g(yj)*yl) = E(G(yl))*E(g(yl)*yj)", name="mine"))
    mine
    """

    text: str
    """The equation as it was typed."""
    name: str = field(default="", compare=False)
    """The name that labels its results. It plays no part in comparing equations."""

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            raise InputError(
                f"An equation is text, such as 'E(g(yj)*yl)', not {quoted(self.text)}."
            )
        outside = self.expr.replace(E, lambda _: sp.Dummy()).free_symbols & {YJ, YL, YK, YM}
        if outside or not self.expr.has(E):
            raise InputError(
                f"In {quoted(self.text)}, the components must stand inside means E(...)."
            )
        if any(f.has(E) or not f.has(YJ, YL, YK, YM) for f in self.expr.atoms(Abstract)):
            raise InputError(f"In {quoted(self.text)}, G, g and dg must be applied to a component.")
        if self.expr.replace(Total, lambda _: sp.Dummy()).has(YK, YM):
            raise InputError(f"In {quoted(self.text)}, yk and ym must stand inside sum(...).")

    @cached_property
    def expr(self) -> sp.Expr:
        """The left side less the right, as a SymPy expression."""
        left, *right = self.text.replace("==", "=").split("=", 1)
        return parse_formula(left, _VOCABULARY) - sum(parse_formula(r, _VOCABULARY) for r in right)

    @property
    def depends_on_p(self) -> bool:
        """Whether it holds ``p`` or a sum over the components."""
        return self.expr.has(Total, P)

    @property
    def takes_g(self) -> bool:
        """Whether it holds the nonlinearity, as ``G``, ``g`` or a derivative."""
        return self.expr.has(Abstract)

    def __str__(self) -> str:
        return self.name or " ".join(self.text.split())
