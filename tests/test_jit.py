"""The kernel cache, seen from new processes as a small package is edited under it."""

import json
import os
import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

import milp_sched
from milp_sched.run import kernel_cache

HEAD = "from typing import NamedTuple\nimport numpy as np\nfrom milp_sched.run.jit import inner, kernel\n"
CONSTANT = "VALUE = 1", "VALUE = 2"
PAIR = tuple(f"class Pair(NamedTuple):\n    {a}: int\n    {b}: int\n" for a, b in ("ab", "ba"))
# A kernel's imports and its answer, then what its module `parts` says before and after an edit.
# The answer is 1 before the edit, and 2 after it.
CASES = {
    "plain": ("from HERE.parts import VALUE", "VALUE", CONSTANT),
    "renamed": ("from HERE.parts import (\n    VALUE as OTHER,\n)", "OTHER", CONSTANT),
    "indented": ("if True:\n    from HERE.parts import VALUE", "VALUE", CONSTANT),
    "dotted": ("import HERE.parts", "HERE.parts.VALUE", CONSTANT),
    "relative": ("from . import parts", "parts.VALUE", CONSTANT),
    "package": ("from HERE import VALUE", "VALUE", CONSTANT),
    "computed": ("import importlib\nVALUE = importlib.import_module('HERE.parts').VALUE", "VALUE", CONSTANT),
    "default": ("from .parts import VALUE\n@inner\ndef f(x=VALUE):\n    return x", "f()", CONSTANT),
    "array": ("from .parts import A", "A[1]", [f"A = np.array([0, {n}])" for n in (1, 2)]),
    "callee": ("from .parts import f", "f()", [f"@inner\ndef f():\n    return {n}" for n in (1, 2)]),
    "built": ("from HERE.parts import Pair", "Pair(1, 2).a", PAIR),
    "argument": ("", "x.a", [f"{pair}ARGUMENT = Pair(1, 2)" for pair in PAIR]),
    "nested": ("", "x[1].a", [f"{pair}ARGUMENT = 0.5, Pair(1, 2)" for pair in PAIR]),
}
PROGRAM = """
import importlib, json, sys
from milp_sched.run import jit
answers, compiled = {{}}, []
for name in sys.argv[1:]:
    answer = importlib.import_module(f"milp_sched.{{name}}.kernels").answer
    parts = importlib.import_module(f"milp_sched.{{name}}.parts")
    {before}
    answers[name] = answer(getattr(parts, "ARGUMENT", 0))
    compiled += [name] * len(answer.stats.cache_misses)
print(json.dumps([answers, compiled]))
"""


class Package:
    """A `milp_sched` of small kernels, which finds its other modules in the real one."""

    def __init__(self, folder):
        self.folder, self.root = folder, folder / "milp_sched"
        self.root.mkdir()
        (self.root / "__init__.py").write_text(f"__path__.append({str(Path(milp_sched.__file__).parent)!r})")
        for name, (imports, answer, _) in CASES.items():
            text = f"{HEAD}{imports}\n@kernel\ndef answer(x):\n    return {answer}\n"
            (self.root / name).mkdir()
            (self.root / name / "__init__.py").write_text("from .parts import *")
            (self.root / name / "kernels.py").write_text(text.replace("HERE", f"milp_sched.{name}"))
        self.edit(0)

    def edit(self, version, more=""):
        for name, (*_, parts) in CASES.items():
            head = HEAD if "@inner" in parts[0] else HEAD.rpartition("from milp_sched")[0]
            (self.root / name / "parts.py").write_text(f"{head}{parts[version]}\n{more}")

    def forbid_writing(self):
        """A file in the folder's place stops root too, which permissions would not."""
        for name in CASES:
            (self.root / name / "__pycache__").touch()

    def run(self, *names, before="", **variables):
        """The answers, and the names of the kernels that were compiled."""
        environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
        environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(self.folder / "home"))
        done = subprocess.run(
            [sys.executable, "-B", "-c", PROGRAM.format(before=before), *names],
            cwd=self.folder,
            env=environment | variables,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stderr
        self.said = done.stderr
        return tuple(json.loads(done.stdout))


@pytest.fixture
def package(tmp_path):
    return Package(tmp_path)


def test_an_edit_recompiles_a_kernel_only_if_it_depends_on_it(package):
    assert package.run(*CASES) == (dict.fromkeys(CASES, 1), list(CASES))
    package.edit(1)
    assert package.run(*CASES) == (dict.fromkeys(CASES, 2), list(CASES))
    package.edit(1, more="UNRELATED = 3")
    assert package.run(*CASES) == (dict.fromkeys(CASES, 2), [])


def test_loading_ahead_takes_fresh_code_only(package):
    names = "plain", "argument", "nested"
    package.run(*names)
    load = "jit.load_cached(answer); assert len(answer.signatures) == "
    assert package.run(*names, before=f"{load}1") == (dict.fromkeys(names, 1), [])
    package.edit(1)
    assert package.run(*names, before=f"{load}0") == (dict.fromkeys(names, 2), list(names))


def test_code_with_bounds_checks_is_kept_apart(package):
    compiled = [package.run("array", NUMBA_BOUNDSCHECK=setting)[1] for setting in "010"]
    assert compiled == [["array"], ["array"], []]


def test_a_constant_that_is_patched_for_a_while_does_not_reach_the_cache(package):
    (package.root / "callee/parts.py").write_text(
        f"{HEAD}VALUE = 1\n@inner\ndef f():\n    return VALUE\n@kernel\ndef other():\n    return f()"
    )
    assert package.run("callee", before="parts.VALUE = 2; parts.other(); parts.VALUE = 1")[0] == {"callee": 2}
    assert package.run("callee")[0] == {"callee": 1}


def test_a_damaged_file_is_replaced(package):
    package.run("plain")
    (path,) = package.root.rglob("*.nbc")
    path.write_bytes(path.read_bytes()[:-100])
    assert [package.run("plain") for _ in range(2)] == [({"plain": 1}, ["plain"]), ({"plain": 1}, [])]


@pytest.mark.skipif(sys.platform == "win32", reason="there the user's cache folder cannot be redirected")
def test_a_read_only_install_caches_in_the_users_folder(package):
    package.forbid_writing()
    assert package.run("plain") == ({"plain": 1}, ["plain"]) and not package.said
    assert list((package.folder / "home").rglob("*.nbc"))
    assert package.run("plain") == ({"plain": 1}, [])


@pytest.mark.skipif(sys.platform == "win32", reason="there the user's cache folder cannot be redirected")
def test_with_nowhere_to_write_it_works_and_says_so_once(package):
    package.forbid_writing()
    (package.folder / "home").touch()
    assert package.run("plain", "callee") == ({"plain": 1, "callee": 1}, ["plain", "callee"])
    assert package.said.count("Set NUMBA_CACHE_DIR") == 1
    folder = str(package.folder / "chosen")
    assert [package.run("plain", NUMBA_CACHE_DIR=folder)[1] for _ in range(2)] == [["plain"], []]
    assert not package.said


def test_every_kernel_can_be_cached(monkeypatch):
    """One that uses an object which the digest cannot describe would be compiled in every process."""
    monkeypatch.setattr(kernel_cache, "_states", {})
    modules = [
        import_module(module.name)
        for module in pkgutil.walk_packages(milp_sched.__path__, "milp_sched.")
        if module.name.startswith(("milp_sched.heuristics.", "milp_sched.solvers."))
    ]
    found = {value for module in modules for value in vars(module).values() if isinstance(value, Dispatcher)}
    assert len({kernel_cache._digest(function) for function in found}) > 100
