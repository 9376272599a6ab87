"""Figures. Each function draws on the Matplotlib axes ``ax``, or on new ones, and returns them."""

from .reporting.curves import convergence, densities, fitted_sources, intervals, objectives
from .reporting.maps import are_curve, are_map

__all__ = [
    "are_curve",
    "are_map",
    "convergence",
    "densities",
    "fitted_sources",
    "intervals",
    "objectives",
]
