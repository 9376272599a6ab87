"""Methods and nonlinearities ranked by their total variance, as estimated from fitted sources."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from ..efficiency.ranking import Ranking, choice, combinations, ranked
from ..errors import AssumptionError
from ..estimation.estimated_limit import moments_of, plug_in
from ..estimation.estimators import Estimator
from ..model.methods import IN_TURN, Method, as_method
from ..nonlinearities import Nonlinearity
from ..theory import pair_formulas
from .inference import Inference, component_names


def _best_nonlinearities(
    y: np.ndarray, candidates: tuple[Nonlinearity, ...]
) -> tuple[Nonlinearity, ...]:
    alphas = np.array([pair_formulas.alpha(moments_of(y, (g,) * len(y))) for g in candidates])
    return tuple(candidates[k] for k in np.nan_to_num(alphas, nan=np.inf).argmin(axis=0))


def _total(
    y: np.ndarray, method: Method, gs: tuple[Nonlinearity, ...], is_robust: bool
) -> tuple[float, Iterable[str]]:
    labels = [g.label for g in gs if method.takes_g or method.name == "adaptive"]
    if method.name in IN_TURN:
        c = moments_of(y, gs)
        order = np.argsort(-abs(c.nu) if method.name == "def" else pair_formulas.alpha(c))
        y, gs = y[order], tuple(gs[j] for j in order)
    inference = Inference(plug_in(y, Estimator(method, gs)), is_robust)
    if inference.lost.any():
        raise AssumptionError("Some components would not be identified.")
    c = inference.law.c
    if method.name in ("sym", "sym2") and np.any(
        (c.nu * c.d < 0) & (inference.law.strengths() > 4)
    ):
        raise AssumptionError("The sign condition ν(λ - δ) ≥ 0 fails.")
    return float(inference.n * (inference.variances.sum() - inference.variances.trace())), labels


def advice(y: np.ndarray, is_robust: bool, g: Any = None, methods: Any = None) -> Ranking:
    with np.errstate(all="ignore"):
        plans = [
            (
                method,
                _best_nonlinearities(y, method.parameter)
                if method.name == "adaptive"
                else (one,) * len(y),
            )
            for method, one in combinations(g, methods)
        ]
        if g is None and methods is None:
            plans += [
                (as_method("optimal"), gs) for method, gs in plans if method.name == "adaptive"
            ]
        rows = [
            choice(method, gs[0].label, partial(_total, y, method, gs, is_robust))
            for method, gs in plans
        ]
    note = "These are estimates, and too small where a nonlinearity is chosen for each source."
    return Ranking(
        tuple(component_names([j]) for j in range(len(y))),
        ranked(dict.fromkeys(rows)),
        notes=(note,),
    )
