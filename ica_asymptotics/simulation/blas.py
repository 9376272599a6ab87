"""One BLAS thread, which leaves the cores to the workers and makes every sum run in one order."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import TYPE_CHECKING

from ..runtime.threads import Shared

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _limit() -> AbstractContextManager[object]:
    return _libraries().limit(limits=1)


@contextmanager
def _limit_in_a_thread_of_its_own() -> Iterator[None]:
    """Only the thread that set OpenBLAS's limit may lift it, and any other could end too soon."""
    is_set, is_over = threading.Event(), threading.Event()

    def hold() -> None:
        try:
            with _limit():
                is_set.set()
                is_over.wait()
        finally:
            is_set.set()

    holder = threading.Thread(target=hold, name="BLAS limit", daemon=True)
    holder.start()
    try:
        is_set.wait()
        yield
    finally:
        is_over.set()
        holder.join()


_PROCESS_LIMIT = Shared(_limit_in_a_thread_of_its_own)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Some libraries have one limit for the process, and others have one for each thread."""
    with _PROCESS_LIMIT, _limit():
        yield
