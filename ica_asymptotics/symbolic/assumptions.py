"""What a claim may assume about the sources and the nonlinearity."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import sympy as sp

from ..errors import AssumptionError, InputError, quoted, unknown_name
from ..integration.routes.integrands import derivative_of
from ..nonlinearities import Nonlinearity, NonlinearityLike, Score, as_nonlinearity
from ..parsing.specs import fold
from . import identities
from .algebra import LABELS, meaning, moments_in, symbol
from .identities import rewritten
from .moment_values import spelled_out
from .requirements import INEQUALITIES, Requirement
from .simplify import is_zero, with_signs

WORDS = (
    "symmetric",
    "symmetric j",
    "symmetric l",
    "gaussian j",
    "gaussian l",
    "identical",
    "odd g",
    "sign condition",
)
_SYNONYMS = {
    "symmetricsources": "symmetric",
    "identicalsources": "identical",
    "odd": "odd g",
    "gaussian": "gaussian l",
}


@dataclass(frozen=True)
class Assumptions:
    words: frozenset[str] = frozenset()
    g: Nonlinearity | None = None

    @classmethod
    def of(cls, assume: str | Iterable[str] = (), g: NonlinearityLike = None) -> "Assumptions":
        known = {fold(word): word for word in WORDS} | _SYNONYMS
        given = assume.split(",") if isinstance(assume, str) else assume
        given = list(given) if isinstance(given, Iterable) else [given]
        if not all(isinstance(word, str) for word in given):
            raise InputError(f"Give the assumptions as a list of words, not {quoted(assume)}.")
        for word in given:
            if fold(word) not in known:
                raise unknown_name("assumption", word, WORDS)
        return cls(
            frozenset(known[fold(word)] for word in given),
            None if g is None else as_nonlinearity(g),
        )

    def __str__(self) -> str:
        return ", ".join([*sorted(self.words), *([f"g = {self.g}"] if self.g else [])])

    def also(self, word: str) -> "Assumptions":
        return replace(self, words=self.words | {word})

    @property
    def identical(self) -> bool:
        """Whether all the sources have one distribution."""
        return "identical" in self.words

    def _says(self, quality: str, label: str) -> bool:
        return any(f"{quality} {a}" in self.words for a in ("jl" if self.identical else label))

    def is_gaussian(self, label: str) -> bool:
        return self._says("gaussian", label)

    def is_symmetric(self, label: str) -> bool:
        has_odd_score = isinstance(self.g, Score) and "odd g" in self.words
        of_all = "symmetric" in self.words or has_odd_score
        return of_all or self._says("symmetric", label) or self.is_gaussian(label)

    @property
    def odd_g(self) -> bool:
        """Whether g is odd for a symmetric source."""
        if self.g is None:
            return "odd g" in self.words
        return isinstance(self.g, Score) or derivative_of(self.g, 1).parity == -1

    def require_consistent(self) -> None:
        if "odd g" in self.words and not self.odd_g:
            raise AssumptionError(
                f"The claim assumes 'odd g', but the formula of {quoted(self.g)} does not show it "
                "to be odd. Drop the assumption, or choose another g."
            )

    def on_signs(self, labels: Iterable[str]) -> list[Requirement]:
        """The sign condition for some components, if it is assumed."""
        return [
            Requirement("≥ 0", symbol("nu", a) * (symbol("lambda", a) - symbol("delta", a)))
            for a in labels
            if "sign condition" in self.words
        ]

    def applied_to(self, expr: sp.Expr) -> sp.Expr:
        """``expr`` in as few moments as these assumptions allow, where all of them are finite."""
        return _applied(self, expr)

    def make_zero(self, expr: sp.Expr) -> bool:
        return is_zero(self.applied_to(expr))

    def rule_out(self, need: Requirement) -> bool:
        """Whether algebra alone shows that no source meets both these and a requirement."""
        if need.kind not in INEQUALITIES:
            return False
        u = self.applied_to(need.expr)
        return need.of(u).is_met is False or (need.kind != "≥ 0" and is_zero(u))


@lru_cache(maxsize=4096)
def _applied(assumed: Assumptions, expr: sp.Expr) -> sp.Expr:
    g = assumed.g
    if g is not None or assumed.words - {"sign condition"}:
        expr = spelled_out(expr)
    if assumed.identical:
        moments = ((s, meaning(s)) for s in moments_in(expr))
        expr = expr.xreplace({s: symbol(name, "j", h) for s, (_, name, h) in moments})
    gaussian = [label for label in LABELS if assumed.is_gaussian(label)]
    symmetric = [label for label in LABELS if assumed.is_symmetric(label)]
    expr = rewritten(expr, partial(identities.under_the_normal, g=g), gaussian)
    if isinstance(g, Score):
        expr = rewritten(expr, identities.of_the_score)
    elif g is not None and derivative_of(g, 0).polynomial is not None:
        expr = rewritten(identities.written(expr, g), partial(identities.of_a_polynomial, g=g))
    expr = rewritten(expr, partial(identities.by_parts, g=g))
    expr = rewritten(expr, partial(identities.under_the_normal, g=g), gaussian)
    expr = rewritten(expr, partial(identities.by_symmetry, g=g, odd_g=assumed.odd_g), symmetric)
    return with_signs(expr)
