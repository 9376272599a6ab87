"""The law of a user's equation, from the formulas that the symbolic engine derives for it."""

from itertools import permutations, product
from typing import Any

import numpy as np
import sympy as sp

from ..errors import AssumptionError, quoted
from ..integration.balls import Ball
from ..integration.precision import Attempt, sign
from ..model.methods import Method
from ..symbolic.algebra import LABELS, MOMENTS, moments_in
from ..symbolic.derivation import JL, LJ
from ..symbolic.influence import GENERIC_P, expand
from ..symbolic.notation import text
from ..symbolic.numbers import evaluate, spelled_out, wanted
from .laws import Indices, Law
from .population import Population


class DerivedLaw(Law):
    def __init__(self, population: Population, method: Method, *arguments: Any) -> None:
        super().__init__(population, method, *arguments)
        self.correlated = method.equation.depends_on_p
        self.p = GENERIC_P if not self.correlated else 2 if self.in_pairs else len(population)
        self.expansion = expand(method.equation, self.p)
        self._reasons: dict[tuple[int, int], str] = {}

    def value(self, expr: sp.Expr, attempt: Attempt, *roles: Indices, sign_of_zero: int = 1) -> Any:
        """``expr`` with the sources in ``roles`` as j, l, ..., and the rest in their order."""
        population, symbols = self.population, moments_in(spelled_out(expr))
        if any(LABELS.index(MOMENTS[s].label) >= len(roles) for s in symbols):
            rest = np.array(
                [np.setdiff1d(np.arange(self.p), taken) for taken in zip(*roles, strict=True)]
            )
            roles = (*roles, *rest.T)
        values: dict[sp.Symbol, Any] = {}
        for label, role in zip(LABELS, roles, strict=False):
            if own := [s for s in symbols if MOMENTS[s].label == label]:
                members, positions = np.unique(role, return_inverse=True)
                each = [
                    attempt.settle(population.sources[j], wanted(expr, label, population.gs[j]))
                    for j in members
                ]
                values |= {
                    s: attempt.stack([one[MOMENTS[s].name] for one in each])[positions] for s in own
                }
        return evaluate(expr, values, attempt, sign_of_zero) * attempt.number(
            np.ones(len(roles[0]), dtype=int)
        )

    def _estimates(self, compute: Any) -> list[int | None]:
        symbolic = any(source.parameters for source in self.population.sources)
        values = self.population.precision.estimate(compute, symbolic)
        count = len(values.mid if isinstance(values, Ball) else values)
        return [sign(values[k]) for k in range(count)]

    def conflicts(self, J: Indices, L: Indices) -> np.ndarray:
        J, L = np.minimum(J, L), np.maximum(J, L)
        expansion = self.expansion
        variances = expansion.variance(JL) + 2 * expansion.variance(LJ)
        in_signs = {s.args[0] for s in spelled_out(variances + expansion.jacobian).atoms(sp.sign)}
        needed = sorted(expansion.linearised.nonzero - in_signs, key=str)
        tests = {
            u: f"{text(u)} = 0, where the equation has no derivative"
            for u in needed
            if not u.is_number
        }
        tests[expansion.jacobian] = f"its Jacobian {text(expansion.jacobian)} is 0"
        bad = np.zeros(len(J), dtype=bool)

        def mark(failing: list[bool], reason: str) -> None:
            for k in np.flatnonzero(failing):
                bad[k], self._reasons[J[k], L[k]] = True, reason

        for u, reason in tests.items():
            if not bad.any():
                mark(
                    [s == 0 for s in self._estimates(lambda a, u=u: self.value(u, a, J, L))], reason
                )
        for u in in_signs:
            if not bad.any() and 0 in self._estimates(lambda a, u=u: self.value(u, a, J, L)):
                gaps = self._estimates(
                    lambda a: (
                        self.value(variances, a, J, L)
                        - self.value(variances, a, J, L, sign_of_zero=-1)
                    )
                )
                mark([s in (1, -1) for s in gaps], f"{text(u)} = 0, so its sign stays random")
        return bad

    def refusal(self, j: int, l: int) -> AssumptionError:
        return AssumptionError(
            f"The equation {quoted(self.method)} does not identify the pair "
            f"{self.population.name(j)} and {self.population.name(l)}: "
            f"{self._reasons[min(j, l), max(j, l)]}."
        )

    def variance(self, attempt: Attempt, J: Indices, L: Indices) -> Any:
        first, second, upper = np.minimum(J, L), np.maximum(J, L), (J < L).astype(int)
        forward, reverse = (
            self.value(self.expansion.variance(e), attempt, first, second) for e in (JL, LJ)
        )
        return forward * attempt.number(upper) + reverse * attempt.number(1 - upper)

    def covariance(self, attempt: Attempt, J: Indices, L: Indices) -> Any:
        return self.value(
            self.expansion.covariance(JL, LJ), attempt, np.minimum(J, L), np.maximum(J, L)
        )

    def every_covariance(self, attempt: Attempt) -> Any:
        """The covariances of all off-diagonal entries, row by row, for an equation with sums."""
        entries = list(permutations(LABELS[: self.p], 2))
        roles = np.arange(self.p)[:, None]
        pairs = (sorted(pair) for pair in product(entries, repeat=2))
        return attempt.stack(
            [self.value(self.expansion.covariance(*pair), attempt, *roles)[0] for pair in pairs]
        )
