"""From a path to bytes, and from bytes to text."""

from __future__ import annotations

import codecs
import gzip
import logging
import os
import re
import zlib
from io import BytesIO
from pathlib import Path

from milp_sched.errors import InputError
from milp_sched.io.limits import MOST_BYTES

FilePath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_TOO_LARGE = f"is larger than the limit of {MOST_BYTES >> 20} MB"


def notice(message: str) -> None:
    """Say how something was read. It goes to standard error unless the program sets up logging."""
    logging.getLogger("milp_sched").warning("Note: %s", message)


def base_name(path: FilePath) -> str:
    """The file's name without its extension and `.gz`."""
    name = Path(path).name
    return Path(name[:-3] if name.lower().endswith(".gz") else name).stem


def read_bytes(path: FilePath) -> bytes:
    """The file's contents, unpacked if it is gzipped."""
    if os.path.isdir(path):
        raise InputError("is a folder; give a file")
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            data = file.read((size or MOST_BYTES) + 1) if size <= MOST_BYTES else b""
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if max(size, len(data)) > MOST_BYTES:
        raise InputError(_TOO_LARGE)
    return _unpack(data) if data.startswith(b"\x1f\x8b") else data


def _unpack(data: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=BytesIO(data)) as file:
            if file.seek(MOST_BYTES + 1) > MOST_BYTES:  # measures without keeping anything
                raise InputError(f"{_TOO_LARGE} when unpacked")
            file.seek(0)
            return file.read()
    except (OSError, EOFError, zlib.error):
        raise InputError("the gzip data is cut short or damaged") from None


def decode(data: bytes, path: FilePath) -> str:
    """Text with `\\n` for every kind of line end."""
    marked = _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"is cut short or damaged: byte {error.start} is not {marked.upper()}") from None
        text = _code_page(data, path, error.start)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("is not text; give a JSON, CSV, .xlsx, Vallada or Rabadi file")
    if not text or text.isspace():
        raise InputError("is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes, path: FilePath, first_odd_byte: int) -> str:
    """No file says which code page it is in. Only the spelling of names depends on it."""
    line = data.count(b"\n", 0, first_odd_byte) + 1
    lenient = data.decode(errors="replace")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) >= 2 * lenient.count("\ufffd"):
        raise InputError(f"line {line}: has a character that is not UTF-8 like the others; type it again")
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise InputError(f"line {line}: is neither UTF-8 nor Windows-1252 text; save it as UTF-8") from None
    if "\0" not in text:
        if re.search(r"[^\x00-\x7f\xa0]{4}", text):  # Western words have no such run of accented letters
            raise InputError(f"line {line}: is in a code page that cannot be told; save it as UTF-8")
        notice(f"{path}: line {line} is not UTF-8; read as Windows-1252. If names look wrong, save as UTF-8.")
    return text
