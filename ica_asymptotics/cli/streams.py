"""Standard output and standard error, whatever they are connected to."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import TextIO


class _Messages(io.TextIOBase):
    """Standard error. A message that cannot be delivered is lost, and the work goes on."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self.stream.encoding

    def isatty(self) -> bool:
        return self.stream.isatty()

    def fileno(self) -> int:
        return self.stream.fileno()

    def write(self, text: str) -> int:
        try:
            self.stream.write(text)
            self.stream.flush()
        except OSError:
            _discard(self.stream)
        return len(text)


def _discard(stream: TextIO) -> None:
    """Send a stream nowhere. Python would otherwise flush it at exit, fail, and say so."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def _prepared(stream: TextIO | None) -> Iterator[TextIO]:
    if stream is None:  # the process was started without it
        with open(os.devnull, "w", encoding="utf-8", errors="replace") as nowhere:
            yield nowhere
        return
    if isinstance(stream, io.TextIOWrapper):
        encoding = stream.encoding if stream.isatty() else "utf-8"
        stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        yield stream
    finally:
        try:
            stream.flush()
        except OSError:
            _discard(stream)


@contextmanager
def standard_streams() -> Iterator[None]:
    """Files and pipes get UTF-8, and a terminal gets escapes for the characters that it lacks."""
    with ExitStack() as stack:
        output, messages = (stack.enter_context(_prepared(s)) for s in (sys.stdout, sys.stderr))
        with redirect_stdout(output), redirect_stderr(_Messages(messages)):
            yield
