"""The one door to every integral: E[h(z)] for a source, by quadrature."""

import math
from collections.abc import Iterable
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..errors import AssumptionError, InputError, quoted
from ..model.catalogue import as_source
from ..model.formulas import X
from ..model.nonlinearities import Nonlinearity
from ..model.sources import Source, cached_by_source
from ..model.specs import show
from .arithmetic import WIDEST, Arithmetic, multiprecision
from .balls import Ball
from .composite import measure
from .evaluation import value_at
from .integrands import Points, Term, derivative_of
from .landmarks import Landmark
from .measures import Continuous, Divergent, Integrands
from .panels import Nodes

NORMAL = as_source("normal")


class MissingMoment(AssumptionError):
    """A moment is infinite, or has no value."""


class Expectations:
    """The means of functions of one standardised source, by one route."""

    source: Source

    @cached_property
    def by_nonlinearity(self) -> dict[Any, Any]:
        """What has been worked out from these means, kept for as long as they are."""
        return {}

    def __call__(self, term: Term) -> Any:
        raise NotImplementedError

    def prepare(self, terms: Iterable[Term]) -> None:
        """Say what is about to be asked for, so that it can be had in one pass."""

    def number(self, value: Any) -> Any:
        """An exact constant, as the kind of value that this route gives."""
        raise NotImplementedError

    def of(self, source: Source) -> "Expectations":
        """The same route for another source."""
        raise NotImplementedError

    def location_and_scale(self) -> tuple[Any, Any]:
        """The mean and the standard deviation of a density in its own coordinates."""
        raise NotImplementedError

    def missing(self, term: Term) -> MissingMoment:
        shown = show(term.formula.xreplace({X: sp.Symbol("z", real=True)}))
        return MissingMoment(
            f"Assumption A3 fails for {quoted(self.source)}: E[{shown[:120]}] is not finite."
        )


class Quadrature(Expectations):
    def __init__(self, source: Source, m: Arithmetic) -> None:
        if source.parameters:
            names = ", ".join(sorted(map(str, source.parameters)))
            raise InputError(
                f"{quoted(source)} needs a value for {names}. Put a number in its place, "
                "or ask for a formula with exact=True (--exact)."
            )
        self.source, self.m = source, m
        self.measure = measure(NORMAL if source.is_gaussian else source, m)
        self._known: dict[Term, Ball | None] = {
            Term(k): Ball.of(m, value) for k, value in enumerate((1, 0, 1))
        }

    def number(self, value: Any) -> Ball:
        return Ball.of(self.m, value)

    def of(self, source: Source) -> "Quadrature":
        return quadrature(source, self.m)

    def location_and_scale(self) -> tuple[Ball, Ball]:
        assert isinstance(self.measure, Continuous)
        profile = self.measure.profile
        return self.measure.mean * profile.spread + profile.centre, self.measure.sd * profile.spread

    def __call__(self, term: Term) -> Ball:
        if term not in self._known:
            self.prepare([term])
        if (value := self._known[term]) is None:
            raise self.missing(term)
        return value

    def prepare(self, terms: Iterable[Term]) -> None:
        new = {term: term.polynomial for term in terms if term not in self._known}
        basic = [
            part
            for term, poly in new.items()
            for part in ([term] if poly is None else map(Term, poly))
        ]
        self._integrate([term for term in dict.fromkeys(basic) if self._needs_quadrature(term)])
        for term, polynomial in new.items():
            if polynomial is not None and term.factors:
                parts = [(self._known[Term(k)], c) for k, c in polynomial.items()]
                values = [value * c for value, c in parts if value is not None]
                self._known[term] = (
                    sum(values[1:], values[0]) if len(values) == len(parts) else None
                )

    def _needs_quadrature(self, term: Term) -> bool:
        """Settle a term by its growth or its symmetry, if that can be done."""
        if term in self._known:
            return False
        if self.measure.tail_index <= term.growth < math.inf:
            self._known[term] = None
        elif self.measure.symmetric and term.parity == -1 and term.growth < math.inf:
            self._known[term] = Ball.of(self.m, 0)
        return term not in self._known

    def _integrate(self, terms: list[Term]) -> None:
        if not terms:
            return
        m, digits = self.m, 2 * math.ceil(self.m.digits) + 20
        factors = dict.fromkeys(factor for term in terms for factor in term.factors)

        def rows(z: np.ndarray, nodes: Nodes | None) -> list[np.ndarray]:
            at = Points(m, z, nodes)
            return [term.values(at) for term in terms]

        kinks = sorted({kink for factor in factors for kink in factor.kinks(digits)})
        even, growth = all(term.parity == 1 for term in terms), max(term.growth for term in terms)
        try:
            values = self.measure.expect(Integrands(rows, kinks, even, growth))
        except Divergent as divergent:
            self._known |= {
                term: None for term, bad in zip(terms, divergent.rows, strict=True) if bad
            }
            return self._integrate([term for term in terms if term not in self._known])
        for jump in (mark.position(digits) for factor in factors for mark in factor.jumps()):
            if self.measure.has_atom_at(m.number(jump)):
                raise AssumptionError(
                    f"{quoted(self.source)} has an atom at z = {float(jump):.6g}, where the "
                    "nonlinearity is not differentiable. Choose a smooth nonlinearity."
                )
        for row, term in enumerate(terms):
            self._known[term] = sum((self._spike(*spike) for spike in term.spikes()), values[row])

    def _spike(self, mark: Landmark, mass: sp.Expr) -> Ball:
        place = mark.position(2 * math.ceil(self.m.digits) + 20)
        height = value_at(mass, place, multiprecision(24).number(0), self.m.digits + 2)
        return self.measure.density_at(self.m.number(place)) * height


@cached_by_source(maxsize=8192)
def quadrature(source: Source, m: Arithmetic) -> Quadrature:
    return Quadrature(source, m)


@cache
def normal_mean(g: Nonlinearity) -> float:
    """The mean of G under the standard normal, which G is shifted by, as a float."""
    with np.errstate(all="ignore"):
        return float(quadrature(NORMAL, WIDEST)(Term(0, (derivative_of(g, 0),))).mid)
