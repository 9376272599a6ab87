"""Figures as image files. The same figure gives the same bytes, whatever the user's settings."""

import io
from pathlib import Path

from ..errors import InputError, quoted
from ..files import PathLike, require_writable
from ..runtime.threads import one_at_a_time
from .blocks import Figure

_STYLE = {
    "font.family": "serif",
    "font.serif": ["STIXGeneral", "DejaVu Serif"],
    "font.size": 10,
    "mathtext.fontset": "stix",
    "axes.titlesize": "medium",
    "axes.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": "small",
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,
    "svg.hashsalt": "ica-asymptotics",
}
_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def image_kind(path: PathLike) -> str:
    kind = require_writable(path).suffix.lower()[1:]
    if kind not in _UNDATED:
        raise InputError(f"End {quoted(Path(path).name)} in .png, .svg or .pdf.")
    return kind


@one_at_a_time
def image(figure: Figure, kind: str) -> bytes:
    import matplotlib.figure
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE]):
        canvas = matplotlib.figure.Figure(figure.inches, layout="constrained")
        figure.draw(canvas)
        canvas.savefig(buffer := io.BytesIO(), format=kind, dpi=200, metadata=_UNDATED[kind])
    return buffer.getvalue()
