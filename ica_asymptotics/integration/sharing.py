"""A process-wide setting that several threads may need at the same time."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack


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
