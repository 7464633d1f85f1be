"""From a path to bytes."""

from __future__ import annotations

import gzip
import logging
import os
import zlib
from io import BytesIO
from pathlib import Path

from milp_sched.errors import InputError
from milp_sched.io.limits import MOST_BYTES

FilePath = str | os.PathLike[str]

_TOO_LARGE = f"is larger than the limit of {MOST_BYTES >> 20} MB"


def notice(message: str) -> None:
    """Say how something was read. It goes to standard error unless the program sets up logging."""
    logging.getLogger("milp_sched").warning("Note: %s", message)


def base_name(path: FilePath) -> str:
    """The file's name without its extension and `.gz`."""
    name = Path(path).name
    return Path(name[:-3] if name.lower().endswith(".gz") else name).stem


def extension(path: FilePath) -> str:
    """In lower case, and without `.gz`."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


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
