"""The search for real sources and a nonlinearity for which two formulas differ."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import cycle, islice
from typing import Any

import numpy as np
import sympy as sp

from ..display import number
from ..errors import Error
from ..integration.arithmetic import WIDEST
from ..integration.components import Wanted
from ..integration.expectations import quadrature
from ..integration.integrands import derivative_of
from ..integration.precision import NumericAttempt
from ..model.catalogue import as_source
from ..model.equations import Abstract, G
from ..model.nonlinearities import Nonlinearity, Score, as_nonlinearity
from .algebra import LABELS, MOMENTS, moments_in, score
from .assumptions import Assumptions
from .numbers import evaluate, normal_mean, spelled_out, wanted, with_formulas

_SKEWED = ("exponential", "gamma(3)", "beta(0.5,1)", "gamma(6)", "lognormal(0.25)", "gamma(0.5)")
_SYMMETRIC = ("laplace", "uniform", "logistic", "exp_power(4)", "exp_power(1.5)", "beta(0.5,0.5)")
_MODELS = (
    _SKEWED,
    ("exponential", "uniform", *_SKEWED[1:5]),
    ("uniform", "gamma(3)", *_SYMMETRIC[2:]),
    _SYMMETRIC,
    ("exp_power(4)", "laplace", "uniform", *_SYMMETRIC[3:]),
    ("gamma(6)", "logistic", *_SKEWED[:4]),
    ("logistic", "exp_power(4)", *_SYMMETRIC[:2], *_SYMMETRIC[4:]),
    ("beta(0.5,1)", "gamma(0.5)", *_SKEWED[:4]),
)
_NONLINEARITIES = ("tanh", "pow3", "gaus", "rt(0.6)")
_DOUBT = 100
"""Two sides differ when their gap is this many times its error estimate."""


@dataclass(frozen=True)
class Witness:
    """A case for which a claim fails, with the values of its two sides."""

    sources: tuple[str, ...]
    g: str
    left: float
    """The derived value, where the claim is of a derived quantity."""
    right: float
    at: dict[str, float] = field(default_factory=dict)
    """Values of the variables, where the claim has any."""

    def __str__(self) -> str:
        at = "".join(f", {name} = {value:g}" for name, value in self.at.items())
        digits = next(
            (n for n in range(5, 12) if number(self.left, n) != number(self.right, n)), 12
        )
        with_g = f" with {self.g}" if self.g else ""
        left, right = number(self.left, digits), number(self.right, digits)
        return f"{', '.join(self.sources)}{with_g}{at}: {left} against {right}"


def _cases(assumptions: Assumptions, p: int) -> Iterator[tuple[list[str], Nonlinearity]]:
    gs = [assumptions.g] if assumptions.g else [as_nonlinearity(g) for g in _NONLINEARITIES]
    for g in (
        g for g in gs if assumptions.g or not assumptions.odd_g or derivative_of(g, 1).parity == -1
    ):
        for model in _MODELS:
            sources = list(islice(cycle(model), p))
            for i, label in enumerate(LABELS[:p]):
                if assumptions.is_symmetric(label) and sources[i] not in _SYMMETRIC:
                    sources[i] = _SYMMETRIC[i % len(_SYMMETRIC)]
                sources[i] = "normal" if assumptions.is_gaussian(label) else sources[i]
            yield (
                (sources[:1] * 2 + sources[2:] if "identical" in assumptions.words else sources),
                g,
            )


def search(
    left: sp.Expr, right: sp.Expr, at_least: bool, assumptions: Assumptions, p: int
) -> tuple[Witness | None, int]:
    """A witness, if there is one among the cases tried, and the number of cases that agree."""
    both = sp.Tuple(left, right)
    variables = sorted((s for s in both.free_symbols if s not in MOMENTS), key=str)
    at = {s: sp.Rational((-1) ** i * (7 + 3 * i), 10) for i, s in enumerate(variables)}
    agreed = 0
    if both.has(sp.zoo, sp.nan):
        return None, 0
    for sources, g in _cases(assumptions, p):
        try:
            with np.errstate(all="ignore"):
                a, b = _values(both, sources, g, at, assumptions)
                gap = a - b
        except Error:
            continue
        if not np.isfinite(gap.rad) or gap.rad > 1e-6 * (1 + abs(a.mid)):
            continue
        if (-gap.mid if at_least else abs(gap.mid)) > _DOUBT * gap.rad:
            point = {str(s): float(value) for s, value in at.items()}
            return Witness(tuple(sources), g.label, float(a.mid), float(b.mid), point), agreed
        agreed += 1
    return None, agreed


def _values(
    both: sp.Tuple,
    sources: list[str],
    g: Nonlinearity,
    at: dict[sp.Symbol, sp.Expr],
    assumptions: Assumptions,
) -> list[Any]:
    if both.has(score) or (isinstance(g, Score) and both.has(Abstract)):
        raise Error("the score has no formula apart from its source")
    attempt = NumericAttempt(13, WIDEST)
    values: dict[sp.Symbol, Any] = {}
    for label, spec in zip(LABELS, sources, strict=False):
        source = as_source(spec)
        if "sign condition" in assumptions.words and not isinstance(g, Score):
            c = attempt.settle(source, Wanted(g, ("nu", "d")))
            if c["nu"].mid * c["d"].mid < 0:
                raise Error("outside the theorem")
        found = attempt.settle(source, wanted(both, label, g))
        values |= {
            s: found[MOMENTS[s].name]
            for s in moments_in(spelled_out(both))
            if MOMENTS[s].label == label
        }
    shift = sp.Dummy()
    if both.has(G):
        values[shift] = normal_mean(quadrature(as_source("normal"), WIDEST), g)
    sides = [
        with_formulas(side.replace(G, lambda u: G(u) - shift), g).xreplace(at) for side in both
    ]
    return [evaluate(side, values, attempt) for side in sides]
