"""One run of a computation, whatever its kind of number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...sources.kinds import Source
from .expectations import Expectations


@dataclass
class Evaluator:
    """One run of a computation. Its values are balls, or SymPy expressions if it is exact."""

    notes: dict[str, None] = field(default_factory=dict, init=False)

    def settle(
        self, source: Source, compute: Callable[[Expectations], dict[str, Any]]
    ) -> dict[str, Any]:
        """Quantities of one source, each as accurate as this evaluator needs."""
        raise NotImplementedError

    def number(self, value: Any) -> Any:
        raise NotImplementedError

    def stack(self, values: Sequence[Any]) -> Any:
        """A vector that supports arithmetic, indexing and ``sum``."""
        raise NotImplementedError
