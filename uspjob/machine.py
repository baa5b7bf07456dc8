"""The memory and the cores that this process may use. Slurm and containers limit them through control groups."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator


@functools.cache
def memory_bytes(process: str = "/proc/self") -> int:
    limits = [*_numbers(process, "", "memory.max"), *_numbers(process, "memory", "memory.limit_in_bytes")]
    return min([os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *(each[0] for each in limits)])


def usable_cores(process: str = "/proc/self") -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_core_quotas(process)])


@functools.cache
def _core_quotas(process: str) -> list[int]:
    quotas = [*_numbers(process, "", "cpu.max"), *_numbers(process, "cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return [math.ceil(each[0] / each[1]) for each in quotas if len(each) == 2]


def _numbers(process: str, controller: str, *names: str) -> Iterator[list[int]]:
    """Those in these files, for the process's group and each above it that has a limit. Version 2 has no controller."""
    for folder in _folders(process, controller):
        with contextlib.suppress(ValueError):
            if (found := [int(word) for name in names for word in _text(folder, name).split()]) and min(found) > 0:
                yield found


def _folders(process: str, controller: str) -> Iterator[str]:
    groups = (line.split(":", 2) for line in _text(process, "cgroup").splitlines() if line.count(":") > 1)
    for group in [path for _, controllers, path in groups if controller in controllers.split(",")]:
        for line in _text(process, "mountinfo").splitlines():
            mount, system = (part.split() for part in line.partition(" - ")[::2])
            if system[:1] == ["cgroup" if controller else "cgroup2"] and controller in ["", *system[-1].split(",")]:
                # In a container, the mount starts at some group on the way to this one.
                steps = os.path.relpath(group, mount[3]).split("/")
                yield from (os.path.join(mount[4], *steps[:n]) for n in range(1 + len(steps) * (".." not in steps)))


def _text(folder: str, name: str) -> str:
    with contextlib.suppress(OSError), open(os.path.join(folder, name), errors="replace") as file:
        return file.read()
    return ""
