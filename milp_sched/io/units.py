"""Units as people write them in headings and cells: of time, of rates, and of amounts."""

from __future__ import annotations

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

from milp_sched.problems.wall_clock import SECONDS

_TIME_WORDS = {
    "s": "s sec secs second seconds sek sekunden",
    "min": "min mins minute minutes minuten minutos minuti minuty mn mm:ss m:ss",
    "h": "h hr hrs hour hours std stunde stunden heure heures hora horas ore godz hod hh:mm h:mm hh:mm:ss",
    "d": "d day days tag tage jour jours dia dias",
}
TIME_UNITS = {word: unit for unit, words in _TIME_WORDS.items() for word in words.split()}
UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}
_MEASURES: dict[str, dict[str, float]] = {
    "mass": {"g": 1, "kg": 1e3, "kilo": 1e3, "t": 1e6, "ton": 1e6, "tonne": 1e6, "lb": 453.59237},
    "length": {"m": 1, "metre": 1, "meter": 1, "km": 1e3, "ft": 0.3048, "feet": 0.3048},
    "volume": {"l": 1, "litre": 1, "liter": 1, "ltr": 1, "hl": 100, "m3": 1e3},
    "area": {"m2": 1, "sqm": 1},
}
_SIZES = {word: (kind, size) for kind, sizes in _MEASURES.items() for word, size in sizes.items()}
_ANYTHING = {"", "unit", "qty", "quantity", "u"}
_PIECES = {"pc", "piece", "ea", "each", "item", "part", "stk", "stuck", "st", "szt", "ud"}
PACKS = {"pallet", "case", "box", "carton", "crate", "batch", "tray"}
_OCCASIONS = {"order", "job", "changeover", "change", "setup", "run", "task"}
_LOOSE_PERIODS = {"time", "shift", "week", "wk", "schicht"}
_THOUSANDS = re.compile(r"^(?:x ?)?(?:'?000'?s?|1[,. ]?000s?|k|thousands?|tsd)(?: |$)")
_PER = re.compile(r"\s*/\s*|(?:^|\s+)(?:per|pro|an|a|je)\s+")
_BRACKETS = re.compile(r"\s*[(\[（]([^()\[\]（）]*)[)\]）]")
_DURATION = re.compile(r"([0-9]+(?:[.,][0-9]+)?|[.,][0-9]+)\s*([^\W\d]+)\.?\s*")
_DAYS_AND_CLOCK = re.compile(r"([0-9]{1,4}) days?,? ([0-9]{1,2}):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)")
_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?(?: ?h)?")


class Unit(NamedTuple):
    """A `rate` is so many things in a time, and a `pace` the time for so many things."""

    kind: Literal["time", "rate", "pace", "amount", "date"]
    time: str = ""
    """Empty for an amount, and for a rate whose time is not known or is that of the bare numbers."""
    thing: str = ""
    size: float = 1
    """How many things are counted as one, as in "min/1000 pcs"."""


DATES = Unit("date")
"""For a column in which even a bare number is a date."""
_WITHOUT_NAME = {"date": DATES, "whole": Unit("time"), "each": Unit("pace")}
"""The last two are in the unit of the bare numbers: the time for a whole job, and that for each piece."""


@lru_cache(maxsize=20_000)
def plain_words(text: str) -> str:
    """In lower case and without accents, with one space between words."""
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold())
    return " ".join(re.findall(r"[^\W_]+", "".join(c for c in text if not unicodedata.combining(c))))


def amount_unit(text: str) -> Unit:
    """Any words, such as "1000 bottles", as a count of things."""
    text, count = unicodedata.normalize("NFKC", text).casefold().strip(), 1.0
    text = text.removeprefix("in ")
    if _THOUSANDS.match(text):
        text, count = _THOUSANDS.sub("", text), 1000.0
    elif number := re.match(r"[1-9][0-9]{0,8}(?![0-9])", text):
        text, count = text[number.end() :], float(number[0])
    last = plain_words(text).rpartition(" ")[2]
    return Unit("amount", "", re.sub(r"(?<=x|h)es$|(?<=\w[^s])s$", "", last), count)


def is_bulk(unit: Unit) -> bool:
    """A mass, a length, an area or a volume."""
    return unit.thing in _SIZES


def is_measure(unit: Unit) -> bool:
    return unit.thing in _SIZES or unit.thing in _PIECES | PACKS or unit.size != 1


def conversion(amount: Unit, rate: Unit) -> float | None:
    """How many of the things of a rate or pace make one of an amount. None if they are unlike."""
    one, other = (_SIZES.get(unit.thing, (unit.thing, 1.0)) for unit in (amount, rate))
    things = {amount.thing, rate.thing}
    if one[0] == other[0]:
        return amount.size * one[1] / (rate.size * other[1])
    is_alike = things & _ANYTHING or (things & _PIECES and not things & (PACKS | _SIZES.keys()))
    return amount.size / rate.size if is_alike else None


def parse_unit(text: str) -> Unit | None:
    """A time, a rate or a pace, if that is all that `text` holds."""
    text = re.sub(r"^(in|unit:?) |\.(?=$|/| )", "", text.casefold().strip())
    if text in TIME_UNITS:
        return Unit("time", TIME_UNITS[text])
    if re.fullmatch(r"[bucpsi]p[hm]|kph|tph", text):
        thing = {"k": "kg", "t": "t"}.get(text[0], "")
        return Unit("rate", "h" if text[-1] == "h" else "min", thing)
    if len(parts := _PER.split(text)) != 2 or len(text.split()) > 5:
        return None
    top, bottom = parts
    if top in TIME_UNITS and bottom not in TIME_UNITS:
        _, _, thing, count = amount_unit(bottom)
        return (
            Unit("time", TIME_UNITS[top])
            if thing in _OCCASIONS
            else Unit("pace", TIME_UNITS[top], thing, count)
        )
    period = re.fullmatch(r"([1-9][0-9]{0,3}(?:\.[0-9]+)?) ?(\w+)", bottom)
    if top not in TIME_UNITS and period and period[2] in TIME_UNITS:  # as in "units/8 h"
        amount = amount_unit(top)
        return Unit("rate", TIME_UNITS[period[2]], amount.thing, amount.size / float(period[1]))
    if top not in TIME_UNITS and (bottom in TIME_UNITS or bottom in _LOOSE_PERIODS):
        return amount_unit(top)._replace(kind="rate", time=TIME_UNITS.get(bottom, ""))
    return None


def read_unit(text: str, is_amount: bool = False) -> Unit | None:
    """Return a unit as options and mappings spell it, or None if the text is none."""
    if not text:
        return None
    return amount_unit(text) if is_amount else _WITHOUT_NAME.get(text) or parse_unit(text)


def spell_unit(unit: Unit | None) -> str:
    """Return the text that `read_unit` takes, and "" for no unit."""
    if unit is None or unit in _WITHOUT_NAME.values() or unit.kind == "time":
        return next((word for word, own in _WITHOUT_NAME.items() if own == unit), unit.time if unit else "")
    thing, time = unit.thing or "unit", unit.time or "time"
    if unit.kind == "rate" and unit.size % 1:
        return f"{thing}/{1 / unit.size:.12g} {time}"
    things = thing if unit.size == 1 else f"{unit.size:.0f} {thing}"
    return {"rate": f"{things}/{time}", "pace": f"{time}/{things}"}.get(unit.kind, things)


def split_unit(heading: str) -> tuple[str, Unit | None]:
    """A heading without its unit, and the unit. A capital letter, as in "Press (S)", is part of a name."""
    for bracket in _BRACKETS.finditer(heading):
        unit = parse_unit(bracket[1]) or parse_unit(re.split("[,;]", bracket[1])[0])
        if unit and bracket[1] not in ("S", "D"):
            return (heading[: bracket.start()] + heading[bracket.end() :]).strip(), unit
    if rate := re.fullmatch(r"(?i)(.+)_(kg|t|l|m|units|pcs)_(h|hr|hour|min)", heading):
        return rate[1], parse_unit(f"{rate[2]}/{rate[3]}")
    words = list(re.finditer(r"[^\s_]+", heading))[-12:]
    found: tuple[str, Unit | None] = heading, None
    for word in reversed(words[-4:]):
        tail, name = heading[word.start() :].replace("_", " "), heading[: word.start()].rstrip(" _,:-–")
        if (unit := parse_unit(tail)) and tail not in ("H", "S", "D", "s", "d"):
            is_thing = re.match(r"(per|pro|an|a|/) ", tail) and not name[-1:].isdigit()
            found = re.sub(r"\s+in$", "", name), unit
            if unit.kind != "time" and not is_thing and not _THOUSANDS.match(name.rpartition(" ")[2]):
                break
    return found


def unit_in_sentence(text: str) -> Unit | None:
    """As in a title: "All times in minutes". An amount, as in "16 hours a day", is no unit."""
    units = {parse_unit(bracket[1]) for bracket in _BRACKETS.finditer(text) if bracket[1] not in "SD"} - {
        None
    }
    for clause in () if units else re.split(r"[.;,:()]\s|[()]| [-–—] ", text):
        words = clause.split()[:40]
        spans = [(first, size) for size in (4, 3, 2, 1) for first in range(len(words) - size + 1)]
        for first, size in spans:
            phrase = " ".join(words[first : first + size]).rstrip(".")
            unit = parse_unit(phrase) if len(phrase) > 1 or words[first - 1] == "in" else None
            is_amount = first and words[first - 1][-1].isdigit()
            if unit and not is_amount and (unit[:2] != ("time", "d") or phrase.startswith("in ")):
                units.add(unit)
                break
    return units.pop() if len(units) == 1 else None


def duration_of(cell: object, unit: str | None = None) -> tuple[float, str | None] | None:
    """A cell that brings its own unit, in that unit; or in minutes, with None, if it has the form of a clock.

    `unit` is its column's: under minutes, 1:30 is a minute and a half.
    """
    if isinstance(cell, datetime.datetime) and cell.year <= 1900:  # a spreadsheet's time of over a day
        cell = cell - datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 60, None
    text = cell if isinstance(cell, str) else getattr(cell, "shown", "")
    if days := _DAYS_AND_CLOCK.fullmatch(text):  # as pandas writes
        return int(days[1]) * 1440 + int(days[2]) * 60 + int(days[3]) + float(days[4]) / 60, None
    if clock := _CLOCK.fullmatch(text):
        minutes = int(clock[1]) * 60 + int(clock[2]) + float(clock[3] or 0) / 60
        return minutes / 60 if unit in ("min", "s") and not clock[3] else minutes, None
    text = re.sub(r"(?<=[0-9]h)([0-5][0-9])$", r" \1 min", text.casefold())
    if not text[:1].isdigit() or _DURATION.sub("", text):
        return None
    found = _DURATION.findall(text)
    words = [TIME_UNITS.get("min" if word == "m" and len(found) > 1 else word) for _, word in found]
    numbers = [float(number.replace(",", ".")) for number, _ in found]
    if None in words or any(re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", number) for number, _ in found):
        return None
    if len(found) == 1:
        return float(cell) if isinstance(cell, int | float) else numbers[0], words[0]
    return sum(number * SECONDS[word or ""] for number, word in zip(numbers, words)) / 60, None
