"""What the machine, or the container, lets this process use."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

_SAFE_SHARE = 0.6
_CGROUPS = Path("/sys/fs/cgroup")


@cache
def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [cores or 1]
    for text in _cgroup_values("cpu.max"):
        with suppress(ValueError):
            quota, period = map(int, text.split())
            quotas.append(-(-quota // period))
    return min(quotas)


@cache
def default_memory_limit() -> int:
    limits = _cgroup_values("memory.max") + _cgroup_values("memory.limit_in_bytes", "memory")
    allowed = [psutil.virtual_memory().total, *(int(text) for text in limits if text.isdigit())]
    return int(_SAFE_SHARE * min(allowed))


def memory_in_use(process_id: int | None = None) -> int:
    try:
        return psutil.Process(process_id).memory_info().rss
    except psutil.Error:
        return 0


def _cgroup_values(name: str, controller: str = "") -> list[str]:
    """A limit may stand on this process's own group or on any group above it."""
    folders, values = {_CGROUPS / controller}, []
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            own = _CGROUPS / controller / line.rpartition(":")[2].lstrip("/")
            folders |= {own, *own.parents}
    for folder in folders:
        with suppress(OSError):
            values.append((folder / name).read_text().strip())
    return values
