"""The term in 1/n, and the bias, for given sources.

If a centred equation has no sums and is zero for all independent sources, each part of the term
belongs to one pair or to one triple. So the expansions for two and for three sources give it for
any number, in O(p³) operations. Any other equation is expanded for all the sources at once.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from ..errors import AssumptionError, InputError, quoted
from ..integration.numbers.balls import Ball, Value, as_ball
from ..integration.numbers.enclosures import Enclosure
from ..integration.numbers.piecewise import Cases, given, where_sign
from ..integration.numbers.shape_conditions import all_of
from ..integration.numbers.tidying import tidy
from ..integration.routes.evaluators import Evaluator
from ..integration.routes.exact import ExactEvaluator
from ..parsing.equations import Equation
from ..symbolic.first_order import GENERIC_P, unknowns_of
from ..symbolic.higher.program import Node
from ..symbolic.higher.terms import Terms, terms_of
from ..symbolic.influence import expand
from ..symbolic.moment_values import evaluate
from ..symbolic.notation import text
from ..symbolic.systems import pair_equations
from .derived_limit import DerivedLimit, moments_for
from .normal_limit import HasEquation, NormalLimit

MAX_P, MAX_P_AT_ONCE = 20, 3
_AT_A_TIME = 200
"""So many triples are worked on together."""


def is_in_triples(equation: Equation) -> bool:
    return equation.centre and equation.whiten != "known" and not equation.depends_on_p


def require_a_second_order(method: HasEquation) -> None:
    equation = method.equation
    is_gmm = len(pair_equations(equation, 2)) > len(unknowns_of(equation.frame))
    if is_gmm or not method.solves_its_equation:
        raise AssumptionError(
            f"The second order is not derived for {quoted(method)}, as it depends on how "
            + ("its weights are estimated" if is_gmm else "the method approximates its equation")
            + ". Use simulate."
        )


def _exactly(terms: Terms, result: Node, leaves: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """In a ring of polynomials, where what cancels does so at once."""
    cases = Cases.of(sp.Function("all")(*leaves.values()))

    def value(call: sp.Expr) -> sp.Expr:
        _, polynomials = sp.sring(call.args)
        return terms.run(result, dict(zip(leaves, polynomials, strict=True)).__getitem__).as_expr()

    return cases.map(value)


class Correction:
    """``law`` is a limit that holds."""

    def __init__(self, law: NormalLimit) -> None:
        self.law, self.population, self.equation = law, law.population, law.method.equation
        self.p = p = len(self.population)
        if p > (most := MAX_P if is_in_triples(self.equation) else MAX_P_AT_ONCE):
            raise InputError(
                f"For {law.method}, the term in 1/n is given for up to {most} sources."
            )
        require_a_second_order(law.method)
        expansion = expand(self.equation, p if self.equation.depends_on_p else GENERIC_P)
        if law.has_a_random_choice:
            raise AssumptionError(
                f"Two sources tie for their turn in {law.method}, or two nonlinearities for a "
                "source. Each sample then decides, and the next term is in 1/√n. Use the method "
                "def, with order=[...] (--order)."
            )
        self.order = np.array(law.order or range(p))
        self.domain = all_of(law.domain, *self._for_fixed_signs(expansion.kinks))

    def _sets(self, size: int) -> np.ndarray:
        """Each set of so many sources as a column, in their order."""
        return np.array(list(combinations(self.order, size))).T

    def _for_fixed_signs(self, kinks: tuple[tuple[sp.Expr, sp.Expr], ...]) -> Iterator[Boolean]:
        derived = DerivedLimit(self.population, self.law.method, None, False) if kinks else None
        for argument, limit in kinks:
            assert derived is not None
            signs = derived.signs(limit, *self._sets(2))
            if any(signs == 0):
                raise AssumptionError(
                    f"In {self.law.method}, {text(argument)} tends to 0 for these sources, so a "
                    "sign stays random, and the next term is in 1/√n. Choose another method."
                )
            if None in signs:
                values = np.asarray(derived.value(limit, ExactEvaluator(), *self._sets(2)))
                yield from (where_sign(tidy(value), -1, 1) for value in values)

    def _values(self, terms: Terms, result: Node, roles: np.ndarray, evaluator: Evaluator) -> Value:
        """A result for each column of ``roles``."""
        if isinstance(evaluator, ExactEvaluator):  # in the shapes, and not in names for moments
            evaluator = ExactEvaluator()
        exprs, ones = terms.leaves(result), evaluator.number(np.ones(roles.shape[1], dtype=int))
        known = moments_for(self.population, sp.Tuple(*exprs), evaluator, roles)
        leaves = {expr: evaluate(expr, known, evaluator) * ones for expr in exprs}
        if isinstance(ones, Ball):
            if roles.shape[1] == 1:  # scalars are several times as quick as arrays of one
                return evaluator.stack([terms.estimate(result, lambda u: as_ball(leaves[u])[0])])
            return terms.estimate(result, lambda leaf: as_ball(leaves[leaf]))
        if isinstance(ones, Enclosure):
            return terms.run(result, leaves.__getitem__)
        columns = ({u: values[k] for u, values in leaves.items()} for k in range(len(ones)))
        return evaluator.stack([_exactly(terms, result, column) for column in columns])

    def _sum(self, size: int, evaluator: Evaluator) -> Value:
        terms, sets = terms_of(self.equation, size), self._sets(size)
        parts = np.split(sets, range(_AT_A_TIME, sets.shape[1], _AT_A_TIME), axis=1)
        sums = [self._values(terms, terms.correction, part, evaluator).sum() for part in parts]
        return evaluator.stack(sums).sum()

    def total(self, evaluator: Evaluator) -> Value:
        """Each pair is in p - 2 triples, and is to count once."""
        total = self._sum(min(self.p, 3), evaluator)
        if self.p > 3:
            total = total - self._sum(2, evaluator) * (self.p - 3)
        return given(self.domain, total)

    def bias(self, evaluator: Evaluator) -> Value:
        """Row after row. Off the diagonal it belongs to the pair. On it, each other source adds
        to what a source has by itself."""
        p, size = self.p, 2 if is_in_triples(self.equation) else self.p
        parts: dict[tuple[int, int], list[Value]] = {at: [] for at in np.ndindex(p, p)}
        terms, sets = terms_of(self.equation, size), self._sets(size)
        for a, b in np.ndindex(size, size):
            values = self._values(terms, terms.bias(a, b), sets, evaluator)
            for k, at in enumerate(zip(sets[a], sets[b], strict=True)):
                parts[at].append(values[k])
        if size < p:
            alone = terms_of(self.equation, 1)
            values = self._values(alone, alone.bias(0, 0), np.arange(p)[None], evaluator)
            for j in range(p):
                parts[j, j].append(values[j] * (2 - p))
        sums = [evaluator.stack(values).sum() for values in parts.values()]
        return given(self.domain, evaluator.stack(sums))
