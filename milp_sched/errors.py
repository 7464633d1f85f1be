"""The errors a user can cause, each with the place and the cause."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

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


@dataclass(frozen=True)
class Answer:
    """One way to settle a `Question`.

    Attributes:
        label: The answer in a planner's words.
        keywords: The arguments of `read` that give it.
    """

    label: str
    keywords: Mapping[str, Any]

    @property
    def options(self) -> list[str]:
        """The words that give it on the command line."""
        words = []
        for key, value in self.keywords.items():
            if isinstance(value, Mapping):
                for name, meaning in value.items():
                    words += [f"--{key.removesuffix('s')}", f"{name}={meaning}"]
            else:
                words += [f"--{key.replace('_', '-')}", str(value)]
        return words

    def added_to(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Return the arguments of `read` that give both this answer and those in `keywords`."""
        merged = dict(keywords)
        for key, value in self.keywords.items():
            if isinstance(value, Mapping):
                old = merged.get(key) or {}
                value = {
                    **old,
                    **{name: f"{old[name]},{new}" if name in old else new for name, new in value.items()},
                }
            merged[key] = value
        return merged

    def spell(self, as_options: bool) -> str:
        """Return the options as they are typed in any shell, or the keywords as they are typed in Python."""
        if as_options:
            return " ".join(
                word if re.fullmatch(r"[\w=/:,.-]+", word) else f'"{word}"' for word in self.options
            )
        return ", ".join(f"{key}={value!r}" for key, value in self.keywords.items())


@dataclass(frozen=True)
class Question(Fault):
    """Something in a file that could change the plan, and is not understood.

    Attributes:
        text: The question with its place, in a planner's words and with some of the file's own values.
        answers: The answers on offer.
        table: The name of the table that it is about, or "".
        column: The heading of the column that it is about, or "".
        keyword: The argument of `read` that takes an answer which is not on offer, such as "start", or "".
    """

    answers: tuple[Answer, ...] = ()
    table: str = ""
    column: str = ""
    keyword: str = ""

    @property
    def text(self) -> str:
        return Fault.__str__(self)

    def spell(self, as_options: bool) -> str:
        """Return the question, and a line for each answer."""
        return "\n".join([self.text, *(f"    {own.label}: {own.spell(as_options)}" for own in self.answers)])

    def __str__(self) -> str:
        return self.spell(as_options=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the question as `inspect --json` lists it."""
        answers = [
            {"label": own.label, "options": own.options, "keywords": own.keywords} for own in self.answers
        ]
        return {
            "text": self.text,
            "answers": answers,
            "table": self.table,
            "column": self.column,
            "keyword": self.keyword,
        }


class InputError(ValueError):
    """Bad input. The command line prints it and exits with status 2.

    Attributes:
        faults: Each thing that is wrong, with its `message` and its place.
        questions: Those of the faults that an answer settles.
        source: The file or other input that they are in, or "" if there is none to name.
    """

    def __init__(self, faults: str | Fault | Iterable[Fault], source: str = "") -> None:
        if isinstance(faults, str):
            faults = Fault(faults)
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(faults)
        self.source = source
        super().__init__(self.faults, source)

    @property
    def questions(self) -> tuple[Question, ...]:
        return tuple(fault for fault in self.faults if isinstance(fault, Question))

    def spell(self, as_options: bool) -> str:
        """Return the message, with the answers to its questions as options or as keywords."""
        prefix = f"{self.source}: " if self.source else ""
        errors = [str(fault) for fault in self.faults if not isinstance(fault, Question)]
        questions = [question.spell(as_options) for question in self.questions]
        if len(self.faults) == 1:
            return prefix + (errors or questions)[0]
        counts = [
            f"{len(own)} {word}{'' if len(own) == 1 else 's'}"
            for own, word in ((errors, "error"), (questions, "question"))
            if own
        ]
        if len(errors) > MOST_FAULTS_SHOWN:
            errors[MOST_FAULTS_SHOWN:] = [f"and {len(errors) - MOST_FAULTS_SHOWN} more"]
        return "\n  ".join([prefix + " and ".join(counts), *errors, *questions])

    def __str__(self) -> str:
        return self.spell(as_options=False)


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
