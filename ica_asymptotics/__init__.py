"""The large-sample theory of independent component analysis: derived, evaluated and simulated."""

from . import plots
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
    ConvergenceWarning,
    Error,
    InputError,
)
from .estimation.data_files import read_data
from .estimation.distance import md_index
from .estimation.fitting import fit
from .paper.claims import verify
from .parsing.equations import Equation
from .reporting.document import Document
from .reporting.report import report
from .reporting.results import document
from .simulation.samplers import sample
from .simulation.studies import simulate
from .sources.reading import density
from .symbolic.derivation import derive
from .symbolic.verdicts import check

__all__ = [
    "AccuracyError",
    "AccuracyWarning",
    "AssumptionError",
    "AssumptionWarning",
    "ConvergenceWarning",
    "Document",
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
    "document",
    "fit",
    "md_index",
    "moments",
    "plots",
    "read_data",
    "report",
    "sample",
    "simulate",
    "verify",
]
