"""Figures of efficiency over shapes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..efficiency.grids import Grid
from ..errors import AssumptionError, InputError
from .axes import COLOURS, finish, given_or_new, literal, plain_logarithmic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.contour import ContourSet
    from matplotlib.figure import FigureBase

_FACTORS = (1.001, 1.002, 1.005, 1.01, 1.02, 1.05, 1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100)
_BANDS = 6
"""The colours on each side of 1."""
_FEW = 12
"""Up to this many undefined points get a cross each, as a hatch would not show."""
_UNDEFINED = {"facecolor": "0.85", "edgecolor": "0.45", "hatch": "////", "linewidth": 0}


def are_levels(values: np.ndarray) -> list[float]:
    """Levels that hold nearly all of ``values``, and in which r and 1/r are equally far from 1."""
    reach = np.exp(np.nanquantile(abs(np.log(values)), 0.98))
    last = int(np.clip(np.searchsorted(_FACTORS, reach), _BANDS - 1, len(_FACTORS) - 1))
    above = _FACTORS[last + 1 - _BANDS : last + 1]
    return [*(1 / factor for factor in reversed(above)), 1, *above]


def _require_values(grid: Grid) -> None:
    if grid.mask.all():
        raise AssumptionError(f"No point of the grid has a value. {grid.reasons.flat[0]}")


def bands(
    ax: "Axes",
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    levels: Sequence[float],
    colours: str,
) -> "ContourSet":
    """Filled contours of ``values[i, k]``, one colour to a band, over a hatch where it is nan."""
    from matplotlib import colormaps
    from matplotlib.patches import Rectangle

    missing = np.isnan(values)
    if missing.sum() > _FEW:
        ax.add_patch(Rectangle((0, 0), 1, 1, transform=ax.transAxes, zorder=0, **_UNDEFINED))  # type: ignore[arg-type]
    elif missing.any():
        I, K = np.nonzero(missing)
        ax.plot(x[I], y[K], "x", color="black", markersize=4, zorder=5, clip_on=False)
    shades = colormaps[colours](np.linspace(0.04, 0.96, len(levels) + 1))
    return ax.contourf(x, y, np.ma.masked_invalid(values.T), levels, colors=shades, extend="both")


def colour_bar(
    figure: "FigureBase", filled: "ContourSet", axes: "Axes | np.ndarray", label: str
) -> None:
    labels = [
        f"{level:.4g}" if level >= 1 else f"{level:.{3 if level > 0.99 else 2}g}"
        for level in filled.levels
    ]
    figure.colorbar(filled, ax=axes, label=label, aspect=30).set_ticks(
        [*filled.levels], labels=labels
    )


def are_bands(ax: "Axes", grid: Grid, levels: Sequence[float]) -> "ContourSet":
    filled = bands(ax, grid.x, grid.y, grid.values, levels, "RdBu")
    # Where an ARE touches 1 without crossing it, rounding must not draw a line.
    if np.nanmin(grid.values) < 1 - 1e-8 and np.nanmax(grid.values) > 1:
        values = np.ma.masked_invalid(grid.values.T)
        ax.contour(grid.x, grid.y, values, [1 - 1e-8], colors="black", linewidths=0.8)
    return filled


def total_levels(values: np.ndarray) -> list[float]:
    low, high = np.nanquantile(values, [0.02, 0.95])
    ladder = np.outer(10.0 ** np.arange(-3, 30), [1, 1.5, 2, 3, 5, 7]).ravel()
    first, last = np.clip(np.searchsorted(ladder, [low, high]), 1, len(ladder) - 2)
    return ladder[first - 1 : last + 1 : (last - first) // 12 + 1].tolist()


def are_map(grid: Grid, ax: "Axes | None" = None) -> "Axes":
    """A contour map of a result of ``are_grid``.

    Blue is where the method wins, red where it loses, and the black line is equal efficiency.
    Where the theory does not apply there is a hatch or a cross. Totals get a sequential scale.
    """
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch
    from matplotlib.transforms import offset_copy

    if min(grid.values.shape) < 2:
        raise InputError("A map needs a range for each source. For one range, use are_curve.")
    _require_values(grid)
    ax, keys = given_or_new(ax), dict[str, Line2D | Patch]()
    if grid.versus:
        filled = are_bands(ax, grid, are_levels(grid.values))
        keys["equal efficiency"] = Line2D([], [], color="black", linewidth=0.8)
    else:
        filled = bands(ax, grid.x, grid.y, grid.values, total_levels(grid.values), "viridis")
    if grid.mask.any():
        cross = Line2D([], [], color="black", marker="x", markersize=4, linestyle="")
        keys["undefined"] = Patch(**_UNDEFINED) if grid.mask.sum() > _FEW else cross  # type: ignore[arg-type]
    colour_bar(ax.figure, filled, ax, "ARE" if grid.versus else "total")
    ax.set(xlabel=literal(grid.first), ylabel=literal(grid.second), title=literal(grid.title, 70))
    if keys:
        ax.legend(
            list(keys.values()),
            list(keys),
            ncols=2,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=offset_copy(ax.transAxes, ax.figure.figure, y=-28, units="points"),
            frameon=False,
        )
    return ax


def are_curve(grid: Grid, ax: "Axes | None" = None) -> "Axes":
    """The ARE along one shape: a result of ``are_grid`` in which one source is fixed."""
    if (len(grid.x) > 1) == (len(grid.y) > 1):
        raise InputError(
            "A curve needs a range for one source, such as 'gamma(1..10)', and one fixed source."
        )
    _require_values(grid)
    ax, values = given_or_new(ax), grid.values.ravel()
    shapes, moving, fixed = (
        (grid.x, grid.first, grid.second) if len(grid.x) > 1 else (grid.y, grid.second, grid.first)
    )
    ax.plot(shapes, values, color=COLOURS[0])
    if grid.versus:
        ax.axhline(1, color="black", linewidth=0.6)
    if grid.mask.any():
        edges = np.concatenate([shapes[:1], (shapes[1:] + shapes[:-1]) / 2, shapes[-1:]])
        where = {"where": grid.mask.ravel().repeat(2), "transform": ax.get_xaxis_transform()}
        hatch = ax.fill_between(edges.repeat(2)[1:-1], 0, 1, **where, **_UNDEFINED)  # type: ignore[arg-type]
        ax.legend([hatch], ["undefined"])
    plain_logarithmic(ax, "y")
    ax.set(xlim=(shapes.min(), shapes.max()), title=literal(f"{grid.title}, beside {fixed}", 70))
    return finish(ax, literal(moving), "ARE" if grid.versus else "total")
