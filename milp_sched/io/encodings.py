"""From bytes to text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable

from milp_sched.errors import InputError

WESTERN = "cp1252"
CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 850, 852, 866)),
    *("cp932", "euc-jp", "gb18030", "cp949", "big5", "iso8859-2", "koi8-r", "mac-roman"),
)
"""The commonest first."""
NEAR_TIE = 0.9
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ODD_WORD = re.compile(rb"[@-~]{0,30}[\x80-\xff][@-~\x80-\xff]*")
_NO_TEXT = "is not text; give a JSON, CSV, .xlsx, Vallada or Rabadi file"


def decode(data: bytes, encoding: str | None, note: Callable[[str], object]) -> str:
    """Text with `\\n` for every kind of line end. A byte-order mark outranks `encoding`."""
    known = _marked_encoding(data) or encoding
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if known and known == encoding:
            raise InputError(f"line {line}: is not {known} text; try another --encoding") from None
        if known:
            raise InputError(f"is cut short or damaged: line {line} is not {known.upper()}") from None
        text = _in_code_page(data, line, note)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(_NO_TEXT)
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


def _in_code_page(data: bytes, line: int, note: Callable[[str], object]) -> str:
    """No file says which it is in, and a table has few words to tell by.

    So the detector is asked twice, about the text and about its odd words alone, and must agree with itself
    to overrule the commonest code page.
    """
    if b"\0" in data:
        raise InputError(_NO_TEXT)
    lenient = data.decode(errors="replace")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) >= 2 * lenient.count("\ufffd"):
        raise InputError(
            f"line {line}: has a character that is not UTF-8 like the others; type it again, or "
            "give --encoding"
        )
    odd_rows = [row[:2_000] for row in data.splitlines() if not row.isascii()]
    lines = b"\n".join(odd_rows[:1_000])
    words = b" " + b" ".join(dict.fromkeys(_ODD_WORD.findall(lines))) + b" "
    western = _decoded(data, WESTERN)
    guesses = [_likeliest(sample, data) for sample in (data[:200] + lines, words)]
    texts = [_decoded(data, guess) for guess in guesses]
    page = WESTERN if western is not None and western in texts else guesses[0]
    if (text := _decoded(data, page)) is None or (page != WESTERN and texts[0] != texts[1]):
        likely = " or ".join(dict.fromkeys(filter(None, guesses))) or "cp1250"
        raise InputError(f"line {line}: is not UTF-8; save it as UTF-8, or give --encoding, perhaps {likely}")
    odd = next(word for word in re.split(r'[,;\t|"\r\n]', text) if not word.isascii())
    note(f"line {line} is not UTF-8; read as {page}, it has {odd[:30]!r}. If that is wrong, give --encoding")
    return text


def _likeliest(sample: bytes, data: bytes) -> str:
    """Of near ties: the Western one, then the one with the fewest odd symbols, then the commoner."""
    import chardet

    ranked = chardet.detect_all(sample, ignore_threshold=True, include_encodings=CODE_PAGES)
    close = [
        guess["encoding"] for guess in ranked if guess["confidence"] >= NEAR_TIE * ranked[0]["confidence"]
    ]
    texts = {_decoded(data, name or "") for name in close} - {None}
    pages = {page: text for page in CODE_PAGES if (text := _decoded(data, page)) and text in texts}

    def symbols(page: str) -> int:
        return -1 if page == WESTERN else sum(not (c.isascii() or c.isalpha()) for c in set(pages[page]))

    return min(pages, key=symbols, default="")


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError):
        return None
