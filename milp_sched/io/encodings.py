"""From bytes to text."""

from __future__ import annotations

import re
from collections.abc import Callable

from milp_sched.errors import InputError

_NO_TEXT = "is not text; give a JSON, CSV, .xlsx, Vallada or Rabadi file"
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"


def decode(data: bytes, encoding: str | None, note: Callable[[str], object]) -> str:
    """The text of a file, with `\\n` for every kind of line end.

    Args:
        data: The file's contents.
        encoding: The user's `--encoding`. Without it, chardet names the encoding.
        note: Is told when a code page was guessed, since a table has few words to tell one by.

    Raises:
        InputError: The file is empty, is not text, or is not in the encoding.
    """
    import chardet

    era = chardet.EncodingEra.MODERN_WEB
    name = encoding or chardet.detect(data, encoding_era=era, max_bytes=len(data) + 1)["encoding"]
    if name is None:
        raise InputError(_NO_TEXT)
    try:
        text = data.decode(name)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line}: is not {name} text; give the file's own --encoding") from None
    text = text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
    if "\0" in text:
        raise InputError(_NO_TEXT)
    if not text or text.isspace():
        raise InputError("is empty")
    if encoding is None and not text.isascii() and not name.lower().startswith("utf"):
        word = next(word for word in re.split(r'[,;\t|"\r\n]', text) if not word.isascii())
        note(f"it is not UTF-8; read as {name}, it has {word[:30]!r}. If that is wrong, give --encoding")
    return text.replace("\r\n", "\n").replace("\r", "\n")
