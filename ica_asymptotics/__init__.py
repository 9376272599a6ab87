"""The large-sample theory of independent component analysis: derived, evaluated and simulated."""

from ._version import __version__
from .efficiency.moments import moments
from .efficiency.variances import are, asv
from .errors import (
    AccuracyError,
    AccuracyWarning,
    AssumptionError,
    AssumptionWarning,
    Error,
    InputError,
)
from .model.catalogue import density

__all__ = [
    "AccuracyError",
    "AccuracyWarning",
    "AssumptionError",
    "AssumptionWarning",
    "Error",
    "InputError",
    "__version__",
    "are",
    "asv",
    "density",
    "moments",
]
