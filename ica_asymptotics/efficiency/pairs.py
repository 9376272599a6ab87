"""The totals of many two-source models at once, from one set of moments for each source."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import AccuracyError, AssumptionError
from ..integration.numbers.balls import Value
from ..integration.routes.evaluators import Evaluator
from ..integration.routes.precision import Accuracy, Precision
from ..methods.registry import MethodLike, as_method
from ..nonlinearities import Nonlinearity
from ..runtime.deadline import reason
from ..sources.kinds import Source
from ..theory.population import Population


@dataclass(frozen=True)
class Pairwise:
    values: np.ndarray
    """One value for each row and column source, and nan where there is a reason for none."""
    reasons: np.ndarray
    accuracy: Accuracy


def pairwise(
    rows: Sequence[Source],
    columns: Sequence[Source],
    g: Nonlinearity,
    method: MethodLike,
    versus: MethodLike | None,
    precision: Precision,
) -> Pairwise:
    """total(versus) / total(method) for each pair, or total(method) if there is no ``versus``."""
    precision = replace(precision, margin=2)
    methods = [as_method(m) for m in (method, versus) if m is not None]
    everyone = Population([*rows, *columns], [g] * (len(rows) + len(columns)), precision)
    refused = np.full(len(everyone), "", dtype=object)
    for law in (m.limit(everyone, in_pairs=True) for m in methods):
        for j in np.flatnonzero(refused == ""):
            try:
                law.admit(int(j))
            except (AssumptionError, AccuracyError) as error:
                refused[j] = reason(error)
    of_row, of_column = refused[: len(rows), None], refused[None, len(rows) :]
    reasons = np.where(of_row != "", of_row, of_column)

    admitted = everyone.only(np.flatnonzero(refused == "").tolist())
    laws = [m.limit(admitted, in_pairs=True) for m in methods]
    index = np.cumsum(refused == "") - 1
    for law in laws:
        R, C = np.nonzero(reasons == "")
        J, L = index[R], index[len(rows) + C]
        for k in np.flatnonzero(law.conflicts(J, L)) if len(R) else ():
            reasons[R[k], C[k]] = str(law.refusal(J[k], L[k]))
    R, C = np.nonzero(reasons == "")
    J, L = index[R], index[len(rows) + C]
    values = np.full(reasons.shape, np.nan, dtype=object if precision.digits else float)
    if not len(R):
        return Pairwise(values, reasons, Accuracy("no quadrature", 0))

    def compute(evaluator: Evaluator) -> dict[str, Value]:
        ours, *theirs = (law.pair_total(evaluator, J, L) for law in laws)
        return {"the grid": theirs[0] / ours if theirs else ours}

    resolved, accuracy = precision.resolve(compute)
    values[R, C] = resolved["the grid"]
    return Pairwise(values, reasons, accuracy)
