"""The command line: argument handling and printing, and nothing else."""

from . import efficiency, fitting, paper, reporting, simulation, symbolic  # noqa: F401  (each adds its commands)
from .app import main

__all__ = ["main"]
