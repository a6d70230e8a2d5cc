"""From a path, a stream or standard input to bytes, and from any common encoding to UTF-8."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from exactrisk.errors import ExactRiskError, InputError, LimitError
from exactrisk.io.files import require_not_output
from exactrisk.numbers.exact import shorten

LARGEST_FILE = 4 * 10**9
_PIECE = 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1252",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
]


def _require_small(size: int, name: str) -> None:
    if size > LARGEST_FILE:
        raise LimitError(f"{name} is larger than {LARGEST_FILE:,} bytes, which is the limit")


def _status(stream: Any) -> os.stat_result | None:
    try:
        return os.fstat(stream.fileno())
    except (AttributeError, OSError, TypeError):
        return None


def _pieces(stream: Any) -> Iterator[Any]:
    """A pipe has no size and may never end, and `read(n)` takes n bytes of memory however few come."""
    read = stream.read
    if not isinstance(stream, io.IOBase):
        # Its `read` may take no size.
        yield read()
        return
    while (piece := read(_PIECE)) not in (b"", ""):
        yield piece


def _content(stream: Any, name: str) -> bytes:
    """Every file is read here, so its size is limited and no output can replace it."""
    if (status := _status(stream)) is not None:
        require_not_output(status, name)
        _require_small(status.st_size, name)
    with io.BytesIO() as content:
        for piece in _pieces(stream):
            if piece is None:
                raise InputError(f"cannot read {name} to its end: it is in non-blocking mode")
            content.write(piece.encode() if isinstance(piece, str) else piece)
            _require_small(content.tell(), name)
        return content.getvalue()


@contextmanager
def _naming_failures(name: str) -> Iterator[None]:
    try:
        yield
    except ExactRiskError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None
    except MemoryError:
        raise LimitError(f"out of memory: {name} is too large to hold") from None


def read_bytes(source: Any) -> tuple[bytes, str]:
    """The content, and a name for messages. The path "-" is standard input."""
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError('"-" reads a file from standard input, but none is piped in')
        stream, name = getattr(sys.stdin, "buffer", sys.stdin), "standard input"
    elif hasattr(source, "read"):
        stream, name = source, str(getattr(source, "name", "the stream"))
    elif isinstance(source, str | os.PathLike):
        name = shorten(os.fsdecode(source), 200)
        with _naming_failures(name), open(os.path.expanduser(source), "rb") as file:
            return _content(file, name), name
    else:
        raise InputError(f"expected a path, an open file or a data frame, not {shorten(repr(source))}")
    with _naming_failures(name):
        return _content(stream, name), name


def _unmarked(data: bytes) -> str:
    start = data[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) * 2 > len(zeros):
            return encoding
    try:
        data.decode()
    except UnicodeDecodeError:
        # Digits are the same in every code page, so a wrong guess can spoil a name but not a number.
        if re.search(rb"[\x80-\xff]{3}", data[:100_000]):
            from charset_normalizer import from_bytes

            if best := from_bytes(data[:100_000], cp_isolation=_CODE_PAGES).best():
                return best.encoding
        return "cp1252"
    return "utf-8"


def to_utf8(data: bytes, name: str, encoding: str | None) -> bytes:
    """UTF-8 with no byte-order mark, and with a line feed at the end of each line."""
    if encoding or not data.isascii() or b"\0" in data[:400]:
        marked = next((found for mark, found in _MARKS if data.startswith(mark)), None)
        chosen = encoding or marked or _unmarked(data)
        try:
            # A byte that is no character can only sit in a label, or make its cell fail as a number.
            data = data.decode(chosen, "strict" if encoding else "replace").lstrip("\ufeff").encode()
        except (LookupError, ValueError, TypeError) as error:
            raise InputError(f"{name} cannot be read as {shorten(str(chosen))}: {error}") from None
    if b"\0" in data:
        raise InputError(f"{name} is not a table: it holds binary data")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")
