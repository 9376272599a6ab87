"""The large-sample theory of independent component analysis: derived, evaluated and simulated."""

from . import plots
from ._version import __version__
from .claims.verdicts import check
from .derivation import derive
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
from .estimation.distance import md_index
from .fitting.fit import fit
from .paper.verification import verify
from .parsing.equations import Equation
from .readers.data_files import read_data
from .reporting.document import Document
from .reporting.on_results import document
from .reporting.report import report
from .simulation.samplers import sample
from .simulation.studies import simulate
from .sources.reading import density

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
