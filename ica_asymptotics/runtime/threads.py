"""Process-wide settings that several threads may need at the same time."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import wraps
from typing import ParamSpec, TypeVar

ONE_THREAD = threading.RLock()
"""Held while integrating. Contexts and cached nodes are shared, and mpmath's special functions
change the precision of their context while they run."""
P = ParamSpec("P")
T = TypeVar("T")


def one_at_a_time(function: Callable[P, T]) -> Callable[P, T]:
    """For a function that reaches SymPy, which sets and restores mpmath's global precision even to
    find a sign. Two threads that did so at once would leave it changed."""

    @wraps(function)
    def locked(*args: P.args, **kwargs: P.kwargs) -> T:
        with ONE_THREAD:
            return function(*args, **kwargs)

    return locked


class Shared:
    """A context that the first thread to come enters, and that the last to go leaves.

    If each thread saved and restored the setting for itself, one would restore it under another's
    feet, and the last would "restore" what the first had set.
    """

    def __init__(self, setting: Callable[[], AbstractContextManager[object]]) -> None:
        self._setting, self._users = setting, 0
        self._lock, self._entered = threading.Lock(), ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._entered.enter_context(self._setting())
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._entered.close()
