"""The default number of threads, under made-up control groups on a machine of 16 cores."""

import os

import pytest

from milp_sched.run.cores import available_threads

V2 = "30 23 0:26 {} /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "35 32 0:32 {0} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
    "33 32 0:30 {0} /sys/fs/cgroup/cpu,cpuacct rw master:9 - cgroup cgroup rw,cpu,cpuacct\n"
    "42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n"
)


@pytest.fixture
def threads(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)

    def count(groups, mounts, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return available_threads(tmp_path)

    return count


def v1_quota(folder, quota):
    return {f"cpu,cpuacct/{folder}/cpu.cfs_{name}_us": n for name, n in (("quota", quota), ("period", 50000))}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("200000 100000", 2),
        ("250000 100000", 3),
        ("1000 100000", 1),
        ("6400000 100000", 16),
        ("max 100000", 16),
        ("100000 0", 16),
        ("nonsense", 16),
    ],
)
def test_a_quota_is_rounded_up_and_never_adds_cores(threads, text, expected):
    assert threads("0::/", V2.format("/"), {"cpu.max": text}) == expected


@pytest.mark.parametrize(("outer", "own", "expected"), [(3, 5, 3), (5, 3, 3), (3, "max", 3)])
def test_the_least_quota_of_nested_groups_holds(threads, outer, own, expected):
    files = {"a/cpu.max": f"{outer} 1", "a/b/c:d/cpu.max": f"{own} 1", "other/cpu.max": "1 1"}
    assert threads("0::/a/b/c:d", V2.format("/"), files) == expected


@pytest.mark.parametrize(("outer", "own", "expected"), [(-1, -1, 16), (-1, 200000, 4), (100000, -1, 2)])
def test_version_1_beside_version_2(threads, outer, own, expected):
    files = v1_quota("a", outer) | v1_quota("a/b", own) | v1_quota("other", 1)
    assert threads("3:cpuset:/other\n2:cpu,cpuacct:/a/b\n1:memory:/\n0::/", V1.format("/"), files) == expected


def test_a_container_that_sees_only_its_part_of_the_tree(threads):
    files = v1_quota(".", 200000) | v1_quota("job", 150000)
    assert threads("2:cpu,cpuacct:/pods/my pod/job", V1.format(r"/pods/my\040pod"), files) == 3


@pytest.mark.parametrize(("group", "top"), [("/elsewhere", "/pod"), ("/../elsewhere", "/")])
def test_the_quota_of_a_group_that_we_are_not_in_is_ignored(threads, group, top):
    assert threads(f"0::{group}", V2.format(top), {"cpu.max": "1 1"}) == 16


def test_without_control_groups_all_cores_count(threads, tmp_path, monkeypatch):
    assert available_threads(tmp_path) == 16
    assert threads("nonsense", "nonsense", {}) == 16
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: None)
    assert available_threads(tmp_path) == 1
