"""Figures 1 to 4. The paper gives no ranges, so ours hold the distributions of Table 1."""

from functools import partial
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np

from ..efficiency.consistency import consistency
from ..efficiency.grids import Grid, are_grid, axis
from ..methods.registry import as_method
from ..nonlinearities import as_nonlinearity
from ..reporting import curves, maps
from ..reporting.blocks import Figure, joined, prose
from ..simulation.running import Resources, run
from ..simulation.studies import design
from ..simulation.summary import mean_and_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

MIXTURES = (
    "gaussian_mixture([0.09,0.43,0.43,0.04],[-1.76,-0.34,0.54,1.79],[0.13,0.5,0.28,0.13])",
    "gaussian_mixture([0.15,0.31,0.45,0.09],[-1.71,-0.36,0.48,1.66],[0.11,0.26,0.11,0.11])",
)
"""The two sources of the paper's appendix, with its rounded parameters."""
N, REPS = 1000, 200
_EP, _GAMMA = "exp_power(0.5..6)", "gamma(1..10)"
_AXES = {_EP: r"exponential power $\beta$", _GAMMA: r"gamma $\alpha$"}
_POINTS, _SIMULATED_POINTS = 166, 23
"""Both put a point on the Gaussian."""
_METHODS = ("def", "sym", "sym2")
_RANGES = (
    "The paper does not give its ranges. These hold every distribution of Table 1 but the uniform, "
    "which is the limit as $β$ grows."
)


def figure1() -> Figure:
    def draw(canvas: "Canvas") -> None:
        *sides, last = canvas.subplots(1, 3, width_ratios=[1, 1, 1.5])
        for j, (ax, source) in enumerate(zip(sides, MIXTURES, strict=True), 1):
            curves.densities([source], ax).set(xlabel=f"$z_{j}$", ylabel="density" * (j == 1))
        curves.objectives(MIXTURES, "gaus", last)

    factors = [
        f"{c.ratio:.4f} ({name}, at {c.angle:.1f}°)"
        for name, c in consistency(MIXTURES, "gaus").items()
    ]
    caption = prose(
        "Figure 1. The two Gaussian mixtures of the paper's appendix, normalised and standardised. "
        "The third panel is ours: with gaus, the best rotation beats the truth by factors of {}.",
        joined(factors),
    )
    return Figure("fig1", caption, draw, (6.4, 2.5))


def _draw_efficiencies(grids: list[Grid], canvas: "Canvas") -> None:
    axes = canvas.subplots(2, 3)
    levels = maps.are_levels(np.array([grid.values for grid in grids]))
    for ax, grid in zip(axes.flat, grids, strict=True):
        filled = maps.are_bands(ax, grid, levels)
        ax.set(xlabel=_AXES[grid.first], ylabel=_AXES[grid.second], title=grid.g)
        ax.locator_params(nbins=6, integer=True)
    maps.colour_bar(canvas, filled, axes, f"ARE of sym2 against {grids[0].versus}")


def efficiency_figure(number: int, versus: str) -> Figure:
    grids = [
        are_grid(first, second, g, "sym2", versus, points=_POINTS)
        for g in ("pow3", "tanh")
        for first, second in combinations_with_replacement(_AXES, 2)
    ]
    caption = prose(
        "Figure {}. The ARE of sym2 against {} over the shapes of two sources. In blue sym2 is the "
        "better, and on the black line the two are equal. A cross marks a pair without an ARE, "
        "such as two Gaussians. " + _RANGES,
        str(number),
        versus,
    )
    return Figure(f"fig{number}", caption, partial(_draw_efficiencies, grids), (6.4, 4.0))


def figure4(reps: int = REPS, seed: int = 0, resources: Resources | None = None) -> Figure:
    shapes = axis(_EP, _SIMULATED_POINTS)
    arms = [(as_method(method), [as_nonlinearity("tanh")] * 2) for method in _METHODS]
    pairs = list(combinations_with_replacement(range(_SIMULATED_POINTS), 2))
    designs = [
        design([shapes.sources[k] for k in pair], arms, N, reps, (seed, *pair)) for pair in pairs
    ]
    blocks = run(designs, resources or Resources())
    means = np.empty((len(arms), _SIMULATED_POINTS, _SIMULATED_POINTS))
    for (i, k), block in zip(pairs, blocks, strict=True):
        means[:, i, k] = means[:, k, i] = [mean_and_error(row)[0] for row in block.distances]
    limits = [are_grid(_EP, _EP, "tanh", method, None, points=_POINTS) for method in _METHODS]

    def draw(canvas: "Canvas") -> None:
        axes, levels = canvas.subplots(2, 3, sharex=True, sharey=True), maps.total_levels(means)
        for (top, bottom), mean, limit in zip(axes.T, means, limits, strict=True):
            maps.bands(top, shapes.values, shapes.values, mean, levels, "viridis")
            filled = maps.bands(bottom, limit.x, limit.y, limit.values, levels, "viridis")
            top.set_title(f"{limit.method}, simulated")
            bottom.set(title=f"{limit.method}, limit", xlabel=_AXES[_EP])
        for ax in axes[:, 0]:
            ax.set_ylabel(_AXES[_EP])
            ax.locator_params(nbins=6, integer=True)
        maps.colour_bar(canvas, filled, axes, "mean of $n(p-1)D^2$")

    caption = prose(
        "Figure 4. The mean of $n(p-1)D^2$ with tanh for two exponential power sources, over {} "
        "samples of size {} at each of {} pairs of shapes (top), and its limit (bottom). {} of {} "
        "fits did not converge, and stay in the means. " + _RANGES,
        *(f"{count:,}" for count in (reps, N, len(pairs))),
        f"{sum(int((~block.converged).sum()) for block in blocks):,}",
        f"{len(pairs) * len(arms) * reps:,}",
    )
    return Figure("fig4", caption, draw, (6.4, 4.1))
