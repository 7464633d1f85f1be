"""Dates, weekdays and times of day as people type them. What could be read in two ways is not guessed."""

from __future__ import annotations

import datetime as dt
import re
from functools import cache, lru_cache
from typing import NamedTuple

from milp_sched.io.units import plain_words

DAY = dt.timedelta(days=1)
FAR_BACK = 730 * DAY
"""A date so long before the plan's start is taken for a slip."""
LEAP_YEAR = 2028
_LANGUAGES = ("en", "de", "fr", "es")
"""Those in which months and weekdays are known. An abbreviation that fits two goes to the earlier one."""
_TWO_LETTER_DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su", "di", "mi", "do", "so")
_DAY_SETS = {
    "m f|weekdays?|work(ing)? ?days|werktags|wochentags": range(5),
    "weekends?|wochenende": range(5, 7),
    "daily|every ?day|all days|all week|7 days|taglich": range(7),
}
_TIME = (
    r"([01]?\d|2[0-4])(?:[:h]([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?)? ?([ap])?(?:\.?m\.?)?(?: ?(?:uhr|hrs|h))?"
)
_ENDING_TIME = re.compile(rf"(?:^|[ ,]+(?:at |by )?|(?<=\d)t)(?=\d\d?(?:[:h]\d| ?[ap]\.?m| ?uhr)){_TIME}$")
_LOOSE_TIME = re.compile(_TIME.replace("[:h]", "[:h.]?"))
_UNTIL = re.compile(r" ?(?:[-–—]|\.\.) ?| (?:to|till|until|through|thru|bis|a|au) ")
_NUMBERS = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)(?:\2 ?(\d{4}|\d\d?)?)?")


def _abbreviations(kind: str, shortest: int) -> dict[str, int]:
    """Each start of a name in Arrow's "month_names" or "day_names", with the name's place from 0."""
    from arrow.locales import get_locale

    found: dict[str, int] = {}
    for language in _LANGUAGES:
        for index, name in enumerate(map(plain_words, getattr(get_locale(language), kind)[1:])):
            for length in range(shortest, len(name) + 1):
                found.setdefault(name[:length], index)
    return found


@cache
def _months() -> dict[str, int]:
    """By name or abbreviation, with January as 0. "Mrz" is how German Excel shortens March."""
    return {**_abbreviations("month_names", shortest=3), "mrz": 2}


@cache
def _weekdays() -> dict[str, int]:
    """By name or abbreviation, with Monday as 0."""
    return {
        word: day
        for word, day in {**_abbreviations("day_names", shortest=2), "weds": 2}.items()
        if (len(word) > 2 or word in _TWO_LETTER_DAYS) and word != "frei"  # a day off, not a Friday
    }


class Moment(NamedTuple):
    """Any part may be missing."""

    dates: tuple[tuple[int | None, int, int], ...] = ()
    """Year, month and day. Where there are two readings, the first has the day first."""
    weekday: int | None = None
    time: dt.timedelta | None = None
    order: str = ""
    """"day" or "month", if the form could have either first and only that one fits."""


def moment_of(cell: object) -> Moment | None:
    if isinstance(cell, dt.datetime):
        if cell.year <= 1900:
            return Moment(time=cell - dt.datetime(1899, 12, 31))
        midnight = cell.replace(hour=0, minute=0, second=0, microsecond=0)
        return Moment(((cell.year, cell.month, cell.day),), time=cell - midnight)
    if isinstance(cell, dt.date):
        return Moment(((cell.year, cell.month, cell.day),))
    if isinstance(cell, dt.time):
        return Moment(time=dt.datetime.combine(dt.date.min, cell) - dt.datetime.min)
    if isinstance(cell, dt.timedelta):
        return Moment(time=cell) if cell <= DAY else None
    return _typed(cell) if isinstance(cell, str) and len(cell) < 60 else None


def serial_moment(cell: object) -> Moment | None:
    """Read a date that has lost its format: 20270105, or a spreadsheet's count of days from 1982 to 2118."""
    text = str(cell).replace(",", ".")
    if re.fullmatch(r"20[0-9]{6}", text):
        return moment_of(f"{text[:4]}-{text[4:6]}-{text[6:]}")
    if not re.fullmatch(r"[3-7][0-9]{4}(\.[0-9]+)?", text):
        return None
    when = dt.datetime(1899, 12, 30) + dt.timedelta(seconds=round(float(text) * 86400))
    return moment_of(when if float(text) % 1 else when.date())


@lru_cache(maxsize=20_000)
def _typed(text: str) -> Moment | None:
    text, time, weekday = " ".join(text.casefold().split()), None, None
    text = re.sub(r"(?<![\d.])(\d\d?)\.(\d\d) ?uhr$", r"\1:\2", text)
    if clock := _ENDING_TIME.search(text):
        text, time = text[: clock.start()], _time_of(clock)
        if time is None:
            return None
    word = re.match(r"([^\W\d]+)\.?(?:,? |,|$)", text)
    if (
        word
        and plain_words(word[1]) in _weekdays()
        and (len(word[1]) > 2 or not text[word.end() :].isdigit())
    ):
        if dates := _dates(text) if plain_words(word[1]) in _months() else ():
            return Moment(dates, None, time)
        text, weekday = text[word.end() :], _weekdays()[plain_words(word[1])]
    if not text:
        return Moment((), weekday, time)
    if not (dates := _dates(text)):
        return None
    if weekday is not None and dates[0][0] is not None:
        dates = tuple(date for date in dates if dt.date(date[0] or 1, *date[1:]).weekday() == weekday)
    numbers = _NUMBERS.fullmatch(text)
    is_telling = numbers and len(numbers[1]) < 3 and numbers[2] != "." and int(numbers[1]) != int(numbers[3])
    order = ("day" if dates[0][2] == int(numbers[1]) else "month") if numbers and len(dates) == 1 else ""
    return Moment(dates, weekday, time, order * bool(is_telling)) if dates else None


def _dates(text: str) -> tuple[tuple[int | None, int, int], ...]:
    readings: list[tuple[str | None, int, int]] = []
    if numbers := _NUMBERS.fullmatch(text):
        first, mark, second, last = numbers.groups()
        if len(first) == 4:
            readings = [(first, int(second), int(last))] if last else []
        elif mark != "." or last or text.endswith("."):
            readings = [(last, int(second), int(first)), (last, int(first), int(second))][: 1 + (mark != ".")]
    else:
        parts = re.findall(r"\d+|[^\W\d]+", plain_words(re.sub(r"(?<=\d)(st|nd|rd|th)\b| of\b", "", text)))
        months = [_months().get(part) for part in parts if not part.isdigit()]
        digits = [part for part in parts if part.isdigit()]
        if len(months) == 1 and months[0] is not None and 1 <= len(digits) <= 2:
            day, *year = digits[::-1] if len(digits[0]) == 4 else digits
            readings = [(year[0] if year else None, months[0] + 1, int(day))]
    dates = [
        (int(year) + 2000 * (len(year) < 3) if year else None, month, day) for year, month, day in readings
    ]
    return tuple(dict.fromkeys(date for date in dates if _exists(date[0] or LEAP_YEAR, *date[1:])))


def _exists(year: int, month: int, day: int) -> bool:
    try:
        return dt.date(year, month, day).year > 1900
    except (ValueError, OverflowError):
        return False


def _time_of(clock: re.Match[str]) -> dt.timedelta | None:
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "p") if 0 < hour <= 12 else 99
    time = dt.timedelta(hours=hour, minutes=minute, seconds=second)
    return time if time <= DAY else None


def time_of_day(cell: object) -> dt.timedelta | None:
    """Where nothing else could stand, so that 6, 6.30 and 0630 will do too."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        if 0 <= cell <= 24 and cell % 1 in (0, 0.25, 0.5, 0.75):
            return dt.timedelta(hours=cell)
        cell = f"{cell:04d}" if isinstance(cell, int) else f"{cell:.2f}"
    if isinstance(cell, str) and (clock := _LOOSE_TIME.fullmatch(cell.casefold().strip())):
        return _time_of(clock)
    moment = moment_of(cell)
    return moment.time if moment and not moment.dates and moment.weekday is None else None


def hours_of(cell: object) -> list[tuple[dt.timedelta, dt.timedelta]]:
    """The spans in "06:00-12:00, 12:30-14:00" and the like."""
    if not isinstance(cell, str) or len(cell) > 200:
        return []
    spans = []
    for part in re.split(r" ?(?:[,;&+/\n]| and | und ) ?", re.sub(r" *\(.*\)", "", cell).casefold()):
        times = [time_of_day(time) for time in _UNTIL.split(" ".join(part.split()))]
        if len(times) != 2 or times[0] is None or times[1] is None:
            return []
        spans.append((times[0], times[1]))
    return spans


def weekdays_of(cell: object) -> list[int]:
    """The days in "Mon-Thu, Sat" and the like, with Monday as 0."""
    if not isinstance(cell, str) or len(cell) > 100:
        return []
    text, days = re.sub(r"^(every|each|on|jeden) (?!day)", "", " ".join(cell.casefold().split())), list[int]()
    for part in re.split(r"[,;&+/]| and | und ", text):
        if named := [span for words, span in _DAY_SETS.items() if re.fullmatch(words, plain_words(part))]:
            days += named[0]
            continue
        ends = _UNTIL.split(part.strip())
        words = [plain_words(end) for end in ends] if len(ends) > 1 else plain_words(part).split()
        found = [_weekdays().get(word, _weekdays().get(word.removesuffix("s"), -1)) for word in words]
        if not found or -1 in found:
            return []
        is_span = len(ends) == 2
        days += [(found[0] + step) % 7 for step in range((found[1] - found[0]) % 7 + 1)] if is_span else found
    return days


def to_date(moment: Moment, order: str | None, near: dt.datetime | None) -> dt.date:
    """Raises ValueError with the cause. A missing year is the one nearest to `near`."""
    if len(moment.dates) > 1 and order is None:
        one, other = (f"{dt.date(LEAP_YEAR, month, day):%d %B}".lstrip("0") for _, month, day in moment.dates)
        raise ValueError(f"may be {one} or {other}; give --date-order day or month, for which comes first")
    year, month, day = moment.dates[-1 if order == "month" else 0]
    if year is not None:
        return dt.date(year, month, day)
    if near is None:
        raise ValueError("needs its year")
    dates = [
        dt.date(year, month, day) for year in range(near.year - 4, near.year + 5) if _exists(year, month, day)
    ]
    return min(dates, key=lambda date: abs(date - near.date()))


def to_datetime(moment: Moment, order: str | None, near: dt.datetime | None) -> dt.datetime:
    """A day alone is its start. A weekday or a time alone is the first such from `near` on."""
    time = moment.time or dt.timedelta()
    if moment.dates:
        return dt.datetime.combine(to_date(moment, order, near), dt.time()) + time
    if near is None:
        raise ValueError("needs its date")
    step = DAY if moment.weekday is None else 7 * DAY
    ahead = 0 if moment.weekday is None else (moment.weekday - near.weekday()) % 7
    first = dt.datetime.combine(near.date(), dt.time()) + ahead * DAY + time
    return first + step if first < near and moment.time is not None else first
