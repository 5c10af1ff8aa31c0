"""The cores and the memory that this process may use, under a container's or a job's limits."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil


@cache
def _cpu_quota(root: Path) -> float:
    quotas = [math.inf]
    for folder in _control_groups("cpu", root):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:  # versions 2 and 1
            with suppress(OSError, ValueError):  # "max" is no number, and no limit
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0 and period > 0:
                    quotas.append(quota / period)
    return min(quotas)


def usable_cores(root: Path = Path("/")) -> int:
    """A part of a core counts as one, so that none of a quota goes unused."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return math.ceil(min(cores, _cpu_quota(root)))


def total_memory(root: Path = Path("/")) -> int:
    """In bytes."""
    limits: list[int] = [psutil.virtual_memory().total]
    for folder in _control_groups("memory", root):
        for name in "memory.max", "memory.limit_in_bytes":  # versions 2 and 1
            with suppress(OSError, ValueError):
                limits.append(int((folder / name).read_text()))
    return min(limit for limit in limits if limit > 0)


def _control_groups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of this process's Linux control group, and of each group that holds it."""
    own = {}
    for line in _lines(root / "proc/self/cgroup"):
        with suppress(ValueError):
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _lines(root / "proc/self/mountinfo"):
        mount, _, system = (side.split() for side in line.partition(" - "))
        if len(mount) < 5 or not system or system[0] not in own:
            continue
        if system[0] == "cgroup2" or controller in system[-1].split(","):
            # A container mounts its own group as the top, and may still name it as its host does.
            group, shown = own[system[0]], mount[3]
            inside = group.relative_to(shown) if group.is_relative_to(shown) else PurePosixPath()
            top = root / mount[4].lstrip("/")
            yield from (top / level for level in (inside, *inside.parents))


def _lines(file: Path) -> list[str]:
    try:
        return file.read_text(errors="replace").splitlines()
    except OSError:
        return []
