"""Calls that run on other cores or machines. Their results come back in order, as they finish."""

import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from itertools import islice
from typing import TypeVar

from ..errors import InputError, missing_extra, quoted
from ..runtime.muting import muted

T = TypeVar("T")

_CALLS_PER_WORKER = 4
"""Enough to keep a worker busy, and few enough that little is lost in an interruption."""
_SECONDS_TO_CONNECT = 10


def _say_waiting() -> None:
    message = "waiting: The Dask cluster has no workers yet. Start some, or stop with Ctrl-C."
    print(message, file=sys.stderr, flush=True)


def _worker_count(n_jobs: int) -> int:
    """The workers of joblib's backend, once it has any."""
    from joblib import effective_n_jobs

    has_waited = False
    while True:
        try:
            return int(effective_n_jobs(n_jobs))
        except TimeoutError:  # only the Dask backend raises it
            if not has_waited:
                _say_waiting()
            has_waited = True


def by_joblib(calls: Sequence[Callable[[], T]], n_jobs: int) -> Generator[T, None, None]:
    """Run on the backend that ``joblib.parallel_config`` has set, or else in processes."""
    from joblib import Parallel, delayed, wrap_non_picklable_objects

    workers = _worker_count(n_jobs)
    try:
        pool = Parallel(n_jobs, return_as="generator")
    except ValueError:  # this backend returns results only all at once, so it gets a few at a time
        size = _CALLS_PER_WORKER * max(workers, 1)
        with Parallel(n_jobs) as pool:
            for start in range(0, len(calls), size):
                wave = map(wrap_non_picklable_objects, calls[start : start + size])
                yield from pool(delayed(call)() for call in wave)
        return
    results = pool(delayed(call)() for call in calls)
    try:
        for result in results:  # noqa: UP028  ("yield from" would close it before it is muted)
            yield result
    finally:
        with muted():  # joblib reports the calls left undone
            results.close()


def on_cluster(calls: Sequence[Callable[[], T]], scheduler: str) -> Generator[T, None, None]:
    """Run on a Dask cluster. Workers may join at any time, which joblib would not notice."""
    try:
        from distributed import Client, Future
    except ImportError:
        raise missing_extra("A cluster", "dask") from None
    try:
        client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the Dask scheduler {quoted(scheduler)}: {error}") from None
    with client:
        waiting, running = iter(calls), deque[Future]()
        for _ in calls:
            if not (workers := sum(client.nthreads().values())):
                _say_waiting()  # calls are submitted all the same: they make a cluster grow
            room = _CALLS_PER_WORKER * max(workers, 1) - len(running)
            running.extend(client.submit(c, pure=False) for c in islice(waiting, max(room, 0)))
            yield running.popleft().result()
