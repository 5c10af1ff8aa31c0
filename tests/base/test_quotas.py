"""Control groups, as folders laid out like those of Docker, Kubernetes and Slurm."""

import os
from types import SimpleNamespace

import psutil
import pytest

from mesa_behavior.base import quotas

GB = 10**9
UNIFIED = "30 25 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw"
SEPARATE = """\
31 25 0:27 {0} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct
32 25 0:28 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory
33 25 0:29 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw"""
CASES = {
    "no limit": ("0::/", UNIFIED, {"cpu.max": "max 100000", "memory.max": "max"}, 64, 256),
    "version 2": ("0::/", UNIFIED, {"cpu.max": "250000 100000", "memory.max": 4 * GB}, 3, 4),
    "more than there is": ("0::/", UNIFIED, {"cpu.max": "99 1", "memory.max": 999 * GB}, 64, 256),
    "nested": (
        "0::/job/step/task",
        UNIFIED,
        {
            "job/cpu.max": "50000 100000",
            "job/step/cpu.max": "800000 100000",
            "job/step/memory.max": 8 * GB,
            "job/step/task/memory.max": "max",
            "neighbor/memory.max": GB,
        },
        1,
        8,
    ),
    "version 1, in a container": (
        "5:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f\n2:cpuset:/\n0::/",
        SEPARATE.format("/docker/1f"),
        {
            "cpu,cpuacct/cpu.cfs_quota_us": 200000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": 2 * GB,
        },
        2,
        2,
    ),
    "version 1, nested": (
        "5:memory:/slurm/job/step\n3:cpu,cpuacct:/",
        SEPARATE.format("/"),
        {
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "memory/slurm/job/memory.limit_in_bytes": 16 * GB,
            "memory/slurm/job/step/memory.limit_in_bytes": 9223372036854771712,
        },
        64,
        16,
    ),
    "unreadable": ("?\n0::/", f"?\n - \n{UNIFIED}", {"cpu.max": "", "memory.max": "?"}, 64, 256),
}


@pytest.fixture(autouse=True)
def large_machine(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=256 * GB))


@pytest.mark.parametrize(("own", "mounts", "limits", "cores", "memory"), CASES.values(), ids=CASES)
def test_the_tightest_limit_holds(tmp_path, own, mounts, limits, cores, memory):
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, content in (files | {"proc/self/cgroup": own, "proc/self/mountinfo": mounts}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert (quotas.usable_cores(tmp_path), quotas.total_memory(tmp_path)) == (cores, memory * GB)


def test_a_system_without_control_groups_has_its_whole_machine(tmp_path):
    assert (quotas.usable_cores(tmp_path), quotas.total_memory(tmp_path)) == (64, 256 * GB)
