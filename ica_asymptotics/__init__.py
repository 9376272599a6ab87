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
from .model.equations import Equation
from .paper.claims import verify
from .symbolic.derivation import derive
from .symbolic.verdicts import check

__all__ = [
    "AccuracyError",
    "AccuracyWarning",
    "AssumptionError",
    "AssumptionWarning",
    "Equation",
    "Error",
    "InputError",
    "__version__",
    "are",
    "asv",
    "check",
    "density",
    "derive",
    "moments",
    "verify",
]
