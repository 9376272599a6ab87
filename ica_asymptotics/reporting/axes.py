"""What all figures share. Matplotlib is imported when the first is drawn."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

from ..display import printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's, which readers with a colour-vision deficiency can tell apart."""
_DASHES = ("-", "--", "-.", ":")


def styles() -> Iterator[dict[str, Any]]:
    return ({"color": c, "linestyle": d} for c, d in zip(cycle(COLOURS), cycle(_DASHES)))


def given_or_new(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    import matplotlib.pyplot

    return matplotlib.pyplot.subplots(layout="constrained")[1]


def literal(text: str, width: int = 44) -> str:
    """A user's text, short enough for a label, and not taken for Matplotlib's mathematics."""
    text = printable(text)
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


def finish(
    ax: "Axes", x: str, y: str, lines: Sequence["Artist"] = (), labels: Sequence[str] = ()
) -> "Axes":
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    if len(lines) > 1:
        columns = max(1, min(4, 90 // (8 + min(44, max(map(len, labels))))))
        names = list(map(literal, labels))
        ax.legend(lines, names, ncols=columns, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax


def plain_logarithmic(ax: "Axes", which: str) -> None:
    from matplotlib import ticker

    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 20 * low else (1, 1.5, 2, 3, 5, 7)
    is_wide = high > 3 * low
    axis.set_major_locator(
        ticker.LogLocator(subs=steps) if is_wide else ticker.MaxNLocator(6, steps=[1, 2, 5])
    )
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_locator(ticker.NullLocator())
