"""One run of a computation, whatever its kind of number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from ...sources.kinds import Source
from ..numbers.balls import Value
from .expectations import Expectations

Quantities = Callable[[Expectations], dict[str, Value]]
"""Some named values, from the means of one source."""


@dataclass
class Evaluator:
    """One run of a computation. Its values are SymPy expressions, unless it is numeric."""

    notes: dict[str, None] = field(default_factory=dict, init=False)

    def settle(self, source: Source, compute: Quantities) -> dict[str, Value]:
        """Quantities of one source, each as accurate as this run needs."""
        raise NotImplementedError

    def number(self, value: Value | int) -> Value:
        return value.astype(object) * sp.S.One if isinstance(value, np.ndarray) else sp.S(value)

    def stack(self, values: Sequence[Value | int]) -> Value:
        """A vector that supports arithmetic, indexing and ``sum``."""
        return np.array([sp.S(value) for value in values], dtype=object)


Computation = Callable[[Evaluator], dict[str, Value]]
"""Some named values, from the quantities of any sources."""
