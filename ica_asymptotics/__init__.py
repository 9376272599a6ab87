"""The large-sample theory of independent component analysis: derived, evaluated and simulated."""

from ._version import __version__
from .efficiency.bounds import cramer_rao
from .efficiency.consistency import consistency
from .efficiency.grids import are_grid
from .efficiency.moments import moments
from .efficiency.ranking import compare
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
    "are_grid",
    "asv",
    "check",
    "compare",
    "consistency",
    "cramer_rao",
    "density",
    "derive",
    "moments",
    "verify",
]
