"""The errors a user can cause, each with the place and the cause."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

KeyPath = tuple[str | int, ...]
"""The keys and indices that lead to a value in JSON data."""
MOST_FAULTS_SHOWN = 30
"""An error lists so many faults, and counts the rest."""
MOST_CHOICES_SHOWN = 16
"""A message about an unknown word lists so many of the known ones."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input.

    `path` leads to it in the JSON form of the data. `place`, when set, says where that is in the
    user's own terms ("line 7", "sheet jobs, row 3") and is shown instead.
    """

    message: str
    path: KeyPath = ()
    place: str = ""

    def __str__(self) -> str:
        place = self.place or spell_path(self.path)
        return f"{place}: {self.message}" if place else self.message


class InputError(ValueError):
    """Bad input. The command line prints it and exits with status 2.

    Attributes:
        faults: Each thing that is wrong, with its `message` and its place.
        source: The file or other input that they are in, or "" if there is none to name.
    """

    def __init__(self, faults: str | Fault | Iterable[Fault], source: str = "") -> None:
        if isinstance(faults, str):
            faults = Fault(faults)
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(faults)
        self.source = source
        super().__init__(self.faults, source)

    def __str__(self) -> str:
        prefix = f"{self.source}: " if self.source else ""
        if len(self.faults) == 1:
            return f"{prefix}{self.faults[0]}"
        lines = [f"  {fault}" for fault in self.faults[:MOST_FAULTS_SHOWN]]
        if len(self.faults) > len(lines):
            lines.append(f"  and {len(self.faults) - len(lines)} more")
        return "\n".join([f"{prefix}{len(self.faults)} errors", *lines])


class ModelTooLargeError(InputError):
    """A model would take too much time or memory to build."""


def spell_path(path: KeyPath) -> str:
    """Spell the path `("jobs", 2, "due")` as `jobs[2].due`."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


def suggest(word: object, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown word: its likely spelling, or what is allowed."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(str(word).casefold(), by_folded, n=1)
    if close:
        return f"did you mean {by_folded[close[0]]!r}?"
    names = list(by_folded.values())
    if not names:
        return "none exist"
    more = ", ..." if len(names) > MOST_CHOICES_SHOWN else ""
    return f"choose from {', '.join(names[:MOST_CHOICES_SHOWN])}{more}"
