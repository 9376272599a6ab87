"""E[h(z)] in closed form. Nothing is returned until quadrature has confirmed it."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice, pairwise
from typing import Any

import sympy as sp

from ..errors import AccuracyError, AssumptionError, InputError, quoted
from ..model.formulas import X
from ..model.sources import Density, Discrete, Mixture, Named, Source, cached_by_source
from ..model.specs import show
from . import search
from .expectations import NORMAL, Expectations
from .integrands import Term
from .ladder import climb
from .landmarks import as_polynomial, inner_expressions

_TRIAL_SHAPES = [sp.Rational(3, 2), sp.Rational(7, 3), sp.Rational(37, 2), sp.Rational(1, 5)]
_U = sp.Symbol("u_", positive=True)


class ClosedForms(Expectations):
    def __init__(self, source: Source) -> None:
        if source.float_only:
            raise AccuracyError(
                f"{quoted(source)} exists only in float64, so it has no closed forms. "
                "Type its formula as density('...')."
            )
        self.source = source
        self._known: dict[Term, sp.Expr] = {}

    def number(self, value: Any) -> sp.Expr:
        return sp.S(value)

    def of(self, source: Source) -> "ClosedForms":
        return closed_forms(source)

    def location_and_scale(self) -> tuple[sp.Expr, sp.Expr]:
        return self.standardising[1:]

    def __call__(self, term: Term) -> sp.Expr:
        if term not in self._known:
            trials = self._trials(term)
            value = tidy(self._derive(term))
            for values, expected in trials:
                self._confirm(term, value.xreplace(values), expected)
            self._known[term] = value
        return self._known[term]

    def _trials(self, term: Term) -> list[tuple[dict[sp.Symbol, sp.Expr], Any]]:
        """The term by quadrature, at trial values of any named shapes."""

        def at(values: dict[sp.Symbol, sp.Expr]) -> tuple[dict[sp.Symbol, sp.Expr], Any]:
            source = self.source.substitute(values) if values else self.source
            return values, climb(source, lambda E: {"": E(term)}, goal=13).values[""]

        def working() -> Iterator[tuple[dict[sp.Symbol, sp.Expr], Any]]:
            names = sorted(self.source.parameters, key=str)
            for base in _TRIAL_SHAPES:
                with suppress(InputError, AssumptionError, AccuracyError):
                    yield at({name: base * (7 + i) / 7 for i, name in enumerate(names)})

        if not self.source.parameters:
            return [at({})]
        trials = list(islice(working(), 2))
        if not trials:
            raise self.missing(term)
        return trials

    def _confirm(self, term: Term, value: sp.Expr, expected: Any) -> None:
        number = value.evalf(30, maxn=400)
        if not number.is_finite or not number.is_number:
            raise self._none_found(term.formula)
        real, imaginary = (expected.m.number(part) for part in number.as_real_imag())
        if not abs(real - expected.mid) + abs(imaginary) <= 1e-11 * abs(expected.mid) + 1e-100:
            raise self._none_found(term.formula, "SymPy's answer disagrees with quadrature")

    def _none_found(self, h: sp.Expr, why: str = "") -> AccuracyError:
        why = why or f"the search is limited to {search.MAX_SECONDS:g} s"
        return AccuracyError(
            f"Found no closed form for the mean of {quoted(show(h))} under {quoted(self.source)} "
            f"({why}). Ask for digits=N (--digits N) instead."
        )

    def _derive(self, term: Term) -> sp.Expr:
        if term.parity == -1 and self._is_symmetric:
            return sp.S.Zero
        if any(factor.is_raw for factor in term.factors):
            mean, sd = self.location_and_scale()
            h = ((X - mean) / sd) ** term.power * Term(0, term.factors).formula
            return self._integrals([h])[0] / self.standardising[0]
        return self.mean_of(term.formula)

    @cached_property
    def _is_symmetric(self) -> bool:
        return isinstance(self.source, Named) and self.source.family.is_symmetric(
            *self.source.shapes
        )

    def mean_of(self, h: sp.Expr) -> sp.Expr:
        """E h(z), not yet confirmed."""
        source = self.source
        if source.is_gaussian and source != NORMAL:
            return self.of(NORMAL).mean_of(h)
        if isinstance(source, Discrete):
            smooth = h.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
            return sp.Add(*(w * smooth.xreplace({X: z}) for z, w in source.atoms))
        if isinstance(source, Mixture):
            return sp.Add(
                *(
                    w * self.of(part).mean_of(h.xreplace({X: shift + scale * X}))
                    for w, part, shift, scale in source.components
                )
            )
        mass, mean, sd = self.standardising
        if (polynomial := as_polynomial(h)) is not None:
            return sp.Add(*(c * self._central(k) / sd**k for (k,), c in polynomial.terms()))
        return self._integrals([h.xreplace({X: (X - mean) / sd})])[0] / mass

    def _central(self, k: int) -> sp.Expr:
        raw = _raw_moments(self.source, 2 if k <= 2 else 4 if k <= 4 else max(k, 6))
        return tidy(
            sp.Add(*(math.comb(k, i) * raw[i] * (-raw[1]) ** (k - i) for i in range(k + 1)))
        )

    @cached_property
    def standardising(self) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        source = self.source
        mass = (
            source.family.total(*source.shapes)
            if isinstance(source, Named)
            else _integral_of_power(source, 0)
        )
        return mass, _raw_moments(source, 2)[1], sp.sqrt(self._central(2))

    def _integrals(self, functions: list[sp.Expr]) -> list[sp.Expr]:
        """The integrals of some functions of x against the density as it was given."""
        density = self.source.as_density() if isinstance(self.source, Named) else self.source
        assert isinstance(density, Density)
        pieces = [_pieces(h * density.formula, density.lower, density.upper) for h in functions]
        results = search.closed_forms([job for jobs, _ in pieces for job in jobs])
        if results is None:
            raise self._none_found(functions[-1])
        found = iter(results)
        return [sp.Add(spikes, *islice(found, len(jobs))) for jobs, spikes in pieces]


@cached_by_source(maxsize=1024)
def closed_forms(source: Source) -> ClosedForms:
    return ClosedForms(source)


_powers: dict[tuple[Source, int], sp.Expr] = {}


def _integral_of_power(source: Source, k: int) -> sp.Expr:
    _raw_moments(source, max(k, 2))
    return _powers[source, k]


def _raw_moments(source: Source, highest: int) -> list[sp.Expr]:
    orders = range(highest + 1)
    if isinstance(source, Named):
        family = source.family
        centred = family.support[0] == -family.support[1]
        return [
            sp.S.Zero if centred and k % 2 else family.moment(k, *source.shapes) for k in orders
        ]
    if new := [k for k in orders if (source, k) not in _powers]:
        values = closed_forms(source)._integrals([X**k for k in new])
        _powers.update({(source, k): value for k, value in zip(new, values, strict=True)})
    return [tidy(_powers[source, k] / _powers[source, 0]) for k in orders]


def _pieces(f: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> tuple[list[search.Job], sp.Expr]:
    """An integral as integrals from 0 of smooth functions, and the mass of its Dirac deltas."""
    trial = dict.fromkeys(
        (f.free_symbols | lower.free_symbols | upper.free_symbols) - {X}, _TRIAL_SHAPES[0]
    )

    def size(value: sp.Expr) -> sp.Expr:
        return value.xreplace(trial).evalf(30)

    def zeros(expr: sp.Expr) -> list[sp.Expr]:
        polynomial = as_polynomial(expr)
        roots = sp.roots(polynomial) if polynomial is not None and polynomial.degree() <= 2 else []
        return [
            root for root in roots if size(root).is_real and size(lower) < size(root) < size(upper)
        ]

    spikes = sp.S.Zero
    for spike in f.atoms(sp.DiracDelta):
        mark, (u,) = sp.Dummy(), spike.args
        mass = f.xreplace({spike: mark}).diff(mark) / abs(u.diff(X))
        spikes += sp.Add(*(mass.xreplace({X: root}) for root in zeros(u)))
    f = f.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    kinky = [
        e
        for kink in f.atoms(sp.Abs, sp.sign, sp.Max, sp.Min, sp.Rel)
        for e in inner_expressions(kink)
    ]
    cuts = sorted({root for expr in kinky for root in zeros(expr)}, key=size)
    if not cuts and not lower.is_finite and not upper.is_finite:
        cuts = [root for expr in inner_expressions(f) for root in zeros(expr)][:1] or [sp.S.Zero]
    jobs = []
    for a, b in pairwise([lower, *cuts, upper]):
        x = a + _U if a.is_finite else b - _U
        inside = size(x.xreplace({_U: (b - a) * 3 / 7 if (b - a).is_finite else sp.S.One}))
        jobs.append((_smoothed(f, trial | {X: inside}).xreplace({X: x}), (_U, sp.S.Zero, b - a)))
    return jobs, spikes


def _smoothed(f: sp.Expr, inside: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """``f`` with each kink replaced by the branch that holds at one point."""

    def size(u: sp.Expr) -> sp.Expr:
        return u.xreplace(inside).evalf(30)

    f = f.replace(sp.Abs, lambda u: sp.sign(size(u)) * u).replace(
        sp.sign, lambda u: sp.sign(size(u))
    )
    f = f.replace(sp.Max, lambda *us: max(us, key=size)).replace(
        sp.Min, lambda *us: min(us, key=size)
    )
    return f.replace(lambda node: isinstance(node, sp.Rel), lambda node: node.xreplace(inside))


def tidy(expr: Any) -> sp.Expr:
    """A shorter form, where finding one is cheap."""
    expr = sp.S(expr)
    if expr.is_Rational or expr.count_ops() > 500:
        return expr
    expr = expr.replace(sp.gamma, lambda u: sp.expand_func(sp.gamma(sp.expand(u))))
    unknowns = len(expr.free_symbols) + sum(bool(f.free_symbols) for f in expr.atoms(sp.Function))
    if len(expr.atoms(sp.Function, sp.Pow)) > 40 or unknowns**2 * expr.count_ops() > 1200:
        return expr  # a greatest common divisor in many variables can take hours
    try:
        reduced = sp.cancel(expr)
        forms = (
            [reduced]
            if reduced.is_polynomial() and reduced.free_symbols
            else [sp.factor(reduced), reduced, expr]
        )
    except (sp.PolynomialError, ValueError, OverflowError):
        return expr
    return min(forms, key=sp.count_ops)


def exact_sign(value: sp.Expr) -> int | None:
    """The sign of a closed form, or None if it depends on a named shape."""
    if value.free_symbols:
        value = sp.factor(value) if value.count_ops() < 200 else value
        return 0 if value.is_zero else 1 if value.is_positive else -1 if value.is_negative else None
    try:
        return int(sp.sign(sp.re(value.evalf(5, maxn=1500, strict=True))))
    except sp.PrecisionExhausted:
        return 0
