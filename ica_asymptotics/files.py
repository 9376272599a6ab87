"""Reading text as people save it, and writing files so that a failure loses nothing."""

import codecs
import errno
import os
import re
import secrets
import sys
from contextlib import suppress
from pathlib import Path

from .errors import InputError, quoted

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + k: bytes([k]).decode("cp1252", errors="replace") for k in range(128, 256)}
_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d{1,9})")
_MOST_LINKS = 40


def read_bytes(path: PathLike, limit: int) -> bytes:
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except (OSError, TypeError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {quoted(path, 200)}: {cause}. Check the path.") from None
    if too_large or len(data) > limit:
        raise InputError(
            f"{quoted(path, 200)} is larger than the limit of {limit / 2**20:,.0f} MB."
        )
    return data


def decoded(data: bytes) -> str:
    """The text of a file in Unicode or a Western code page, with plain line ends."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:2000]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(
                "The file is cut short, or is not text. Save it again as UTF-8."
            ) from None
        # Each byte that is not UTF-8 is read as Windows-1252.
        text = data.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    return re.sub("\r\r\n|\r\n?", "\n", text.lstrip("\ufeff")).rstrip("\x1a\0")


def _cannot_write(path: PathLike, cause: str | None) -> InputError:
    return InputError(f"Cannot write {quoted(path, 200)}: {cause}. Choose another path.")


def _link_target(path: PathLike) -> str:
    """Where ``path`` leads. The links are not followed past the name of a descriptor."""
    name = os.fspath(path)
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(os.path.dirname(name))
        name = os.path.join(folder, os.path.basename(name))
        if _DESCRIPTOR.fullmatch(name) or not os.path.islink(name):
            return name
        name = os.path.join(folder, os.readlink(name))
    raise _cannot_write(path, "its links form a loop")


def _own_descriptor(path: PathLike) -> int | None:
    """The descriptor that ``path`` names, or the standard stream that is redirected to it."""
    named = _DESCRIPTOR.fullmatch(_link_target(path))
    if named and named["process"] in (None, str(os.getpid())):
        return int(named["number"])
    for standard in (1, 2):
        with suppress(OSError):
            if os.path.isfile(path) and os.path.samestat(os.stat(path), os.fstat(standard)):
                return standard
    return None


def is_stream(path: PathLike) -> bool:
    """Whether ``path`` is a pipe, a device or an open file: one to add to, and never to replace."""
    return (
        (os.path.exists(path) and not os.path.isfile(path))
        or _DESCRIPTOR.fullmatch(_link_target(path)) is not None
        or _own_descriptor(path) is not None
    )


def is_closed_pipe(error: BaseException | None) -> bool:
    """Whether ``error`` says that the reader has gone. Windows calls that an invalid argument."""
    if os.name == "nt" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)


def require_writable(path: PathLike) -> Path:
    """Refuse an output path before the work is done, and not after."""
    target = _link_target(path)
    if os.path.isdir(target):
        raise _cannot_write(path, "it is a folder")
    if not os.path.exists(path):
        if _DESCRIPTOR.fullmatch(target):
            raise _cannot_write(path, "that descriptor is not open")
        if not os.path.isdir(os.path.dirname(target)):
            raise _cannot_write(path, "its folder does not exist")
    return Path(path)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace a file all at once, or leave it as it was. A stream is added to."""
    data = content.encode("utf-8") if isinstance(content, str) else content
    try:
        if is_stream(require_writable(path)):
            _append(path, data)
        else:
            _replace(Path(_link_target(path)), data)
    except OSError as error:
        if is_closed_pipe(error):
            raise
        raise _cannot_write(path, error.strerror) from None


def _append(path: PathLike, data: bytes) -> None:
    for printed in (sys.stdout, sys.stderr):  # what was printed earlier comes first
        if printed is not None and not printed.closed:
            printed.flush()
    # Opened again by name, a file would get a position of its own, and later output would cover it.
    descriptor = _own_descriptor(path)
    with open(path, "ab") if descriptor is None else open(descriptor, "wb", closefd=False) as file:
        file.write(data)


def _replace(target: Path, data: bytes) -> None:
    # A file from the tempfile module would keep its private permissions.
    draft = target.with_name(f".ica-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            with suppress(OSError):  # there is no file yet, or the file system has no modes
                draft.chmod(target.stat().st_mode)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
