"""Ignoring warnings in one thread. ``warnings.catch_warnings`` would ignore those of every thread,
and can leave them ignored for good."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from .threads import Shared

_categories: ContextVar[tuple[type[Warning], ...]] = ContextVar("muted", default=())


class _AsksTheThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return issubclass(category, _categories.get())


class _Muted(Warning, metaclass=_AsksTheThread):
    """To a filter, the base of just those categories that the current thread has muted."""


_FILTER = ("ignore", None, _Muted, None, 0)


@contextmanager
def _removing_the_filter() -> Iterator[None]:
    try:
        yield
    finally:
        with suppress(ValueError):  # the caller has reset the filters
            warnings.filters.remove(_FILTER)  # type: ignore[attr-defined]


_IN_USE, _INSERTING = Shared(_removing_the_filter), threading.Lock()


@contextmanager
def muted(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore the warnings of ``category`` that this thread issues."""
    token = _categories.set((*_categories.get(), category))
    try:
        with _IN_USE:
            with _INSERTING:
                if _FILTER not in warnings.filters[:1]:
                    warnings.simplefilter("ignore", _Muted)
            yield
    finally:
        _categories.reset(token)
