"""Adaptive quadrature of several integrands at once, with an estimate of every error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...analysis.rationals import Fraction
from ...runtime.deadline import check_time
from ..numbers.arithmetic import Arithmetic, Hardware, rough
from ..numbers.balls import Ball
from ..numbers.panels import LOPSIDED, Panel

MAX_EXTRA_REACH = 30
_HIGH_PASS = np.array([(-1) ** k * math.comb(16, k) for k in range(17)]) / 2**16


class NotFinite(Exception):
    """The arithmetic overflowed, or an integrand is undefined at a node."""


class Sample(NamedTuple):
    """Integrands times weights at the nodes of some panels, with one row per integrand."""

    terms: np.ndarray
    noise: np.ndarray
    """The rounding error of each term, in units of the arithmetic's eps."""
    offsets: np.ndarray
    counts: np.ndarray


@dataclass(frozen=True)
class Integral:
    values: Ball
    panels: list[Panel]
    converged: bool


class _Estimate(NamedTuple):
    """What one panel contributes to each row."""

    panel: Panel
    value: np.ndarray
    size: np.ndarray
    rounding: np.ndarray
    step_error: np.ndarray
    end_errors: np.ndarray
    terms: np.ndarray
    offsets: np.ndarray
    middle: int


def integrate(
    m: Arithmetic,
    sample: Callable[[Sequence[Panel]], Sample],
    panels: Sequence[Panel],
    budget: int,
) -> Integral:
    """Refine ``panels`` until every row is as accurate as ``m`` allows, or until ``budget``
    more panels are spent. The radii say what was reached either way."""
    estimates = _estimate(m, sample, panels)
    history, spent = list[float](), 0
    while True:
        value = np.sum([e.value for e in estimates], axis=0)
        size = np.sum([e.size for e in estimates], axis=0)
        rounding = np.sum([e.rounding for e in estimates], axis=0)
        errors = np.array([e.step_error + e.end_errors.sum(axis=1) for e in estimates])
        allowed = rounding + size * m.tolerance(m.digits)
        error = errors.sum(axis=0)
        unmet = error > 2 * allowed
        if not unmet.any():
            break
        share = allowed / len(estimates)
        failing = (errors[:, unmet] > share[unmet]).any(axis=1)
        worst = [e for e, fails in zip(estimates, failing, strict=True) if fails]
        reach = max(arm.extra for e in worst for arm in e.panel)
        history.append(float(np.max(rough(error[unmet] / (allowed[unmet] + m.eps * error[unmet])))))
        stalled = len(history) > 5 and history[-6] / 2 < history[-1] < 1e-5 / m.eps
        if budget < spent + len(worst) or reach >= MAX_EXTRA_REACH or stalled:
            break
        finer = [piece for e in worst for piece in _refine(m, e, share)]
        spent += len(finer)
        try:
            fresh = _estimate(m, sample, finer)
        except NotFinite:
            break
        estimates = [e for e, fails in zip(estimates, failing, strict=True) if not fails] + fresh
    balls = Ball(m, value, error + rounding + m.tiny)
    return Integral(balls, [e.panel for e in estimates], not unmet.any())


def _estimate(
    m: Arithmetic, sample: Callable[[Sequence[Panel]], Sample], panels: Sequence[Panel]
) -> list[_Estimate]:
    check_time()
    terms, noise, offsets, counts = sample(panels)
    ends = np.cumsum(counts)
    starts = (ends - counts)[::2]
    even = np.add.reduceat(terms[:, ::2], starts // 2, axis=1)
    odd = np.add.reduceat(terms[:, 1::2], starts // 2, axis=1)
    value = even + odd
    if not m.isfinite(value).all():
        raise NotFinite
    coarse = terms if isinstance(m, Hardware) else np.nan_to_num(rough(terms), posinf=0, neginf=0)
    size = np.maximum(np.add.reduceat(abs(coarse), starts, axis=1) * m.number(1), abs(value))
    noise = np.add.reduceat(np.where(np.isfinite(noise), noise, 0), starts, axis=1)
    rounding = (noise + 2 * size) * m.eps
    # The terms of a convergent integral end by falling faster than a geometric series.
    last, before = abs(terms[:, ends - 1]), abs(terms[:, ends - 2])
    falling = last < before * 0.9
    beyond = last * last / np.where(falling, before - last, 1)
    end_errors = np.where(falling | (last <= m.tiny), beyond, m.number(math.inf))
    step_errors = abs(even - odd)
    return [
        _Estimate(
            panel,
            value[:, i],
            size[:, i],
            rounding[:, i],
            step_errors[:, i],
            end_errors[:, 2 * i : 2 * i + 2],
            coarse[:, start:stop],
            offsets[start:stop],
            counts[2 * i],
        )
        for i, (panel, start, stop) in enumerate(zip(panels, starts, ends[1::2], strict=True))
    ]


def _refine(m: Arithmetic, e: _Estimate, allowed: np.ndarray) -> list[Panel]:
    """Make a panel reach further if its ends still matter, and otherwise split it."""
    short = (e.end_errors > allowed[:, None] / 4).any(axis=0)
    if short.any():
        return [
            Panel(
                *(
                    arm._replace(extra=arm.extra + int(s))
                    for arm, s in zip(e.panel, short, strict=True)
                )
            )
        ]
    start, length = e.panel.first.anchor, e.panel.first.length
    places = [Fraction(3) if e.panel.second.kind == "far" else Fraction(1, 2)]
    unresolved = (e.step_error > allowed / 2) & (e.step_error > e.size * 1e-9)
    if unresolved.any():
        spot = _roughest_place(m, e, int(np.argmax(unresolved)))
        if not 0.7 < spot / places[0] < 1.3:
            places.append(spot)
    return e.panel.split(start + length * place for place in places)


def _roughest_place(m: Arithmetic, e: _Estimate, row: int) -> Fraction:
    """Where the terms vary most from node to node, in lengths from the panel's start."""
    terms, n = rough(e.terms[row]), e.middle
    places = rough(e.offsets / m.number(e.panel.first.length))
    is_tail = e.panel.second.kind == "far"
    places = np.concatenate([places[n - 1 : 0 : -1], places[n:] + (not is_tail)])
    line = np.concatenate([terms[n - 1 : 0 : -1], [terms[0] + terms[n]], terms[n + 1 :]])
    place = places[np.argmax(abs(np.convolve(line, _HIGH_PASS, mode="same")))]
    place = np.clip(place, 1 / LOPSIDED, LOPSIDED if is_tail else 1 - 1 / LOPSIDED)
    return Fraction(round(place * 2**20), 2**20)
