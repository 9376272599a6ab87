"""A computation in closed form."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from ..model.sources import Named, Source
from .attempts import Attempt
from .closed_forms import closed_forms, exact_sign, tidy
from .expectations import Expectations


class ExactAttempt(Attempt):
    def settle(
        self, source: Source, compute: Callable[[Expectations], dict[str, Any]]
    ) -> dict[str, Any]:
        values = {name: tidy(value) for name, value in compute(closed_forms(source)).items()}
        if (
            isinstance(source, Named)
            and sp.S(index := source.family.tail_index(*source.shapes)).free_symbols
        ):
            self.notes[
                f"The formulas hold where {index} exceeds the order of every moment in them."
            ] = None
        elif source.parameters and not isinstance(source, Named):
            self.notes[
                f"The formulas hold where {source} is a distribution with the moments in them."
            ] = None
        return {
            name: sp.S.Zero if exact_sign(value) == 0 else value for name, value in values.items()
        }

    def number(self, value: Any) -> Any:
        return value.astype(object) * sp.S.One if isinstance(value, np.ndarray) else sp.S(value)

    def stack(self, values: Sequence[Any]) -> np.ndarray:
        return np.array([sp.S(value) for value in values], dtype=object)


def exactly(compute: Callable[[Attempt], dict[str, Any]]) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The values that ``compute`` returns as closed forms, and the notes on them."""
    attempt = ExactAttempt()
    values = {name: np.frompyfunc(tidy, 1, 1)(value) for name, value in compute(attempt).items()}
    return values, tuple(attempt.notes)
