"""See how a file is understood, and which questions are open, without solving it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from milp_sched.api.inputs import FilePath, InstanceLike, Source
from milp_sched.errors import InputError, Question

if TYPE_CHECKING:
    from milp_sched.io.account import Account, TableUse
    from milp_sched.problems.schema import Instance


@dataclass(frozen=True)
class Inspection:
    """How a file is understood."""

    instance: Instance | None = field(repr=False)
    """The instance, or None while there are questions or errors."""
    questions: tuple[Question, ...]
    """What could change the plan and is in doubt. An answer may bring a further question."""
    errors: tuple[str, ...]
    """The faults in cells, such as a missing changeover. They are looked for once no question is open."""
    account: Account = field(repr=False)

    @property
    def tables(self) -> list[TableUse]:
        """Each table's `name`, `place`, `used_as`, number of `rows`, `columns` and `first_rows`."""
        return self.account.tables

    @property
    def unused(self) -> list[str]:
        """The tables, columns and rows that are not used, each with its place."""
        return self.account.unused

    @property
    def notes(self) -> list[str]:
        """Remarks on what was not read as it stands."""
        return self.account.notes

    @property
    def mapping(self) -> dict[str, Any] | None:
        """The JSON form of the mapping, with "?" for what is open, or None if the source has no tables."""
        return self.account.mapping

    def save_mapping(self, path: FilePath) -> None:
        """Keep the meanings of the tables, columns and codes, for `mapping=` to read the next export with.

        Args:
            path: A name that ends in .json. A file there is replaced only if it is a mapping.

        Raises:
            InputError: The source has no tables, or the path cannot be written or has another file.
        """
        from milp_sched.io.writing import write_mapping

        if self.mapping is None:
            raise InputError("only tables have a mapping, and this is none", str(path))
        write_mapping(path, self.mapping)

    def to_dict(self) -> dict[str, Any]:
        """Return what `inspect --json` prints."""
        questions = [question.to_dict() for question in self.questions]
        return {**self.account.to_dict(self.instance), "questions": questions, "errors": list(self.errors)}


def inspect(source: InstanceLike, **options: Any) -> Inspection:
    """See how a file is understood: what each table and column is taken for, and what is in doubt.

    Args:
        source: Anything that `read` takes.
        **options: The keywords of `read`. `Answer.added_to` adds an answer to them.

    Returns:
        The tables, the open questions, the mapping and, once all is settled, the instance.

    Raises:
        InputError: The source cannot be opened, has no table of jobs or is no table and not valid, or an
            option is wrong.
    """
    given = Source.of(source)
    return inspect_source(Source(given.given, {**given.arguments, **options}))


def inspect_source(source: Source) -> Inspection:
    """Return the inspection of a source, or raise an `InputError` as `inspect` does."""
    from milp_sched.io.account import Account

    account = Account()
    try:
        return Inspection(source.understand(account=account)[0], (), (), account)
    except InputError as error:
        if account.mapping is None:
            raise
        errors = tuple(str(fault) for fault in error.faults if not isinstance(fault, Question))
        return Inspection(None, error.questions, errors, account)
