"""Reading text as people save it, and writing files so that a failure loses nothing."""

import codecs
import os
import tempfile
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
    return (
        text.lstrip("\ufeff")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .rstrip("\x1a\0")
    )


def require_writable(path: PathLike) -> Path:
    """Refuse an output path before the work is done, and not after."""
    target = Path(path)
    if target.is_dir() or not target.resolve().parent.is_dir():
        cause = "it is a folder" if target.is_dir() else "its folder does not exist"
        raise InputError(f"Cannot write {quoted(path, 200)}: {cause}. Choose another path.")
    return target


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace a file all at once, or leave it as it was."""
    data = content.encode("utf-8") if isinstance(content, str) else content
    if require_writable(path).exists() and not Path(path).is_file():
        Path(path).write_bytes(data)  # a pipe or a device must not be replaced
        return
    target = Path(path).resolve()
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".ica-") as folder:
            draft = Path(folder, "draft")
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {quoted(path, 200)}: {error.strerror}. Choose another path."
        ) from None
