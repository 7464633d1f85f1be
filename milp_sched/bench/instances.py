"""Finding a campaign's instances, and giving each a key."""

from __future__ import annotations

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from milp_sched import api
from milp_sched.errors import InputError
from milp_sched.io.neighbours import companions
from milp_sched.io.text import base_name
from milp_sched.problems.fingerprint import fingerprint

MANIFEST = "campaign.json"
"""The file that makes a folder a campaign's. Such a folder holds results, and is not searched."""
_IN_FOLDERS = (".json", ".txt", ".dat", ".fjs", ".jsp", ".xlsx")
"""CSV files are left out: in a folder they are as likely to be references, plans or parts of a set."""


@dataclass(frozen=True)
class Entry:
    """An instance in a campaign.

    Attributes:
        name: Its file's name, without the extension.
        problem: The problem's name.
        jobs: The number of jobs.
        machines: The number of machines, which is 1 for batch.
        fingerprint: A digest of its data, which is the same in every file format.
        digest: A digest of its files' bytes and the options for reading. While it holds, they are not parsed.
    """

    name: str
    problem: str
    jobs: int
    machines: int
    fingerprint: str
    digest: str


def natural_order(text: str) -> list[object]:
    """A sort key by which 50 comes before 100."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", text))]


def find_files(sources: Sequence[str]) -> list[Path]:
    """The files themselves, and the instance files at any depth in the folders."""
    files: list[Path] = []
    for source in map(Path, sources):
        if not source.exists():
            raise InputError("there is no such file or folder", str(source))
        found = list(_files_in(source)) if source.is_dir() else [source]
        if not found:
            raise InputError(f"has no instance files ({', '.join(_IN_FOLDERS)})", str(source))
        files += found
    return list(dict.fromkeys(files))


def _files_in(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir(), key=lambda path: natural_order(path.name)):
        if path.name.startswith((".", "~$")):
            continue
        if path.is_dir():
            if not (path / MANIFEST).exists():
                yield from _files_in(path)
        elif path.name.lower().removesuffix(".gz").endswith(_IN_FOLDERS):
            yield path


def file_digest(path: Path, reading: Mapping[str, Any]) -> str:
    """Of all that decides how it is read."""
    given = {key: value for key, value in reading.items() if value is not None}
    parts = [path, *(companions(path, any_name=True).values() if ".csv" in path.name.lower() else ())]
    parts += [Path(given[key]) for key in ("setups", "mapping") if key in given]
    try:
        contents = [part.read_bytes() for part in parts]
        if given:
            contents.append(repr(given).encode())
        return hashlib.sha256(b"\0".join(contents)).hexdigest()[:32]
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", str(path)) from None


def survey(
    files: Sequence[Path], known: Mapping[str, Entry], reading: Mapping[str, Any]
) -> dict[str, tuple[Path, Entry]]:
    """The instances by key. Copies count once; different instances of one name get their folders in front."""
    unchanged = {(entry.name, entry.digest): entry for entry in known.values()}
    old_keys = {(entry.name, entry.fingerprint): key for key, entry in known.items()}
    namesakes: dict[str, dict[str, tuple[Path, Entry]]] = defaultdict(dict)
    for path in files:
        name, digest = base_name(path), file_digest(path, reading)
        entry = unchanged.get((name, digest)) or _describe(path, digest, reading)
        namesakes[name].setdefault(entry.fingerprint, (path, entry))
    names_in_use = {entry.name for entry in known.values()}
    found = {}
    for name, versions in namesakes.items():
        keys = _distinct_keys(name, [path for path, _ in versions.values()])
        for fresh, (path, entry) in zip(keys, versions.values()):
            key = old_keys.get((name, entry.fingerprint))
            if key is None and (fresh in known or (fresh == name and name in names_in_use)):
                raise InputError(
                    f"differs from the campaign's instance {name!r}; rename it or use another --out",
                    str(path),
                )
            found[key or fresh] = (path, entry)
    return found


def _describe(path: Path, digest: str, reading: Mapping[str, Any]) -> Entry:
    instance = api.read(path, **reading)
    machines = getattr(instance, "machines", 1)
    count = machines if isinstance(machines, int) else len(machines)
    return Entry(base_name(path), instance.problem, len(instance.jobs), count, fingerprint(instance), digest)


def _distinct_keys(name: str, paths: Sequence[Path]) -> list[str]:
    folders = [path.resolve().parent.parts[1:] for path in paths]
    for depth in range(max(map(len, folders)) + 1):
        keys = ["/".join((*(parts[-depth:] if depth else ()), name)) for parts in folders]
        if len(set(keys)) == len(keys):
            return keys
    raise InputError(f"{' and '.join(map(str, paths))} are different instances of one name; rename one")
