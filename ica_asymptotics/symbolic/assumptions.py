"""What a claim may assume about the sources and the nonlinearity."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import sympy as sp

from ..errors import InputError, quoted, unknown_name
from ..integration.expectations import NORMAL
from ..integration.integrands import derivative_of
from ..model.calculus import derivative
from ..model.equations import Abstract, G, g
from ..model.formulas import X
from ..model.nonlinearities import Nonlinearity, NonlinearityLike, Score, as_nonlinearity
from ..model.specs import fold
from .algebra import LABELS, MOMENTS, moment, moments_in, score, symbol
from .numbers import with_formulas
from .simplify import signed, with_signs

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

Rule = Callable[[str, sp.Expr], sp.Expr | None]
"""A new value for the mean of a function under one component, or None to leave it."""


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

    def is_gaussian(self, label: str) -> bool:
        return f"gaussian {label}" in self.words

    def is_symmetric(self, label: str) -> bool:
        twins = "jl" if "identical" in self.words and label in "jl" else label
        return "symmetric" in self.words or any(
            {f"symmetric {a}", f"gaussian {a}"} & self.words for a in twins
        )

    @property
    def odd_g(self) -> bool:
        if self.g is None or isinstance(self.g, Score):
            return "odd g" in self.words or (self.g is not None and "symmetric" in self.words)
        return derivative_of(self.g, 1).parity == -1

    def applied_to(self, expr: sp.Expr) -> sp.Expr:
        if "sign condition" in self.words:
            slopes = {label: symbol("lambda", label) - symbol("delta", label) for label in LABELS}
            expr = expr.xreplace({signed(d): symbol("s", label) for label, d in slopes.items()})
        expr = self._rewritten(expr, self._stein)
        if isinstance(self.g, Score):
            expr = self._rewritten(expr, _as_score)
        elif self.g is not None and derivative_of(self.g, 0).polynomial is not None:
            expr = self._rewritten(self._polynomial(expr), self._as_polynomial)
        expr = self._rewritten(self._rewritten(expr, self._stein), self._by_symmetry)
        if "identical" in self.words:
            of_l = {s: MOMENTS[s] for s in moments_in(expr) if MOMENTS[s].label == "l"}
            expr = expr.xreplace({s: symbol(name, "j", h) for s, (_, name, h) in of_l.items()})
        return with_signs(expr)

    def _rewritten(self, expr: sp.Expr, rule: Rule) -> sp.Expr:
        changes = {}
        for s in moments_in(expr):
            label, name, h = MOMENTS[s]
            if name == "sigma2" and (square := rule(label, g(X) ** 2)) is not None:
                changes[s] = square - rule(label, g(X)) ** 2  # type: ignore[operator]
            elif h is not None and (value := rule(label, h)) is not None:
                changes[s] = value
        return self._rewritten(expr.xreplace(changes), rule) if changes else expr

    def _stein(self, label: str, h: sp.Expr) -> sp.Expr | None:
        """Under the normal, E G = 0 and E[z f(z)] = E f'(z)."""
        if not self.is_gaussian(label):
            return None
        if h.has(score):
            return moment(label, h.replace(score, lambda u: u))
        if any(
            f.as_base_exp()[0] == X and f.as_base_exp()[1].is_positive for f in sp.Mul.make_args(h)
        ):
            return moment(label, derivative(h / X, X))
        return sp.S.Zero if h == G(X) else None

    def _polynomial(self, expr: sp.Expr) -> sp.Expr:
        """``expr`` with a polynomial g put into its signs and its observations."""
        signs = [
            s
            for s in moments_in(expr)
            if MOMENTS[s].name == "s" and not self.is_gaussian(MOMENTS[s].label)
        ]
        expr = expr.xreplace({s: sp.sign(symbol("nu", MOMENTS[s].label)) for s in signs})
        return self._formulas(expr)

    def _formulas(self, expr: sp.Expr) -> sp.Expr:
        assert self.g is not None
        powers = derivative_of(self.g, 0).polynomial or {}
        shift = sum(sp.S(c) * NORMAL.family.moment(k) for k, c in powers.items() if k % 2 == 0)  # type: ignore[attr-defined]
        return with_formulas(expr.replace(G, lambda u: G(u) - shift), self.g)

    def _as_polynomial(self, label: str, h: sp.Expr) -> sp.Expr | None:
        return moment(label, self._formulas(h)) if h.has(Abstract) else None

    def _by_symmetry(self, label: str, h: sp.Expr) -> sp.Expr | None:
        if not self.is_symmetric(label):
            return None
        mirrored = h.xreplace({X: -X}).xreplace({score(-X): -score(X)})
        if self.odd_g:
            flipped = [f for f in mirrored.atoms(Abstract) if f.args[0].could_extract_minus_sign()]
            mirrored = mirrored.xreplace({f: (-1) ** f.order * f.func(-f.args[0]) for f in flipped})
        return sp.S.Zero if mirrored == -h else None


def _as_score(label: str, h: sp.Expr) -> sp.Expr | None:
    """With g the score, E g' = E g² by parts."""
    if h == derivative(g(X), X):
        return symbol("I", label)
    return (
        moment(label, h.replace(g, score)) if {f.func for f in h.atoms(Abstract)} == {g} else None
    )
