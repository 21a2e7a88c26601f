"""The cores and memory that this process may really use, inside a container or a `ulimit` too."""

import contextlib
import ctypes
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")
# The file cache is given back on demand, but for the part that is shared memory or tmpfs.
_TAKEN = ("anon", "shmem")
_TAKEN_IN_VERSION_1 = ("total_rss", "total_shmem")
_MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")  # past `high`, a process is nearly halted


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_core_quotas()])


def memory_in_use() -> int:
    return _process(os.getpid()).memory_info().rss


def release_freed_memory() -> None:
    """glibc keeps freed memory for later, where it counts as in use. This hands it back to the system."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))


def memory_available() -> int:
    """How much more this process can allocate."""
    available = psutil.virtual_memory().available
    for folder, limit in _memory_limits():
        words = _words(folder / "memory.stat")
        usage = dict(zip(words[::2], words[1::2], strict=False))
        taken = _TAKEN_IN_VERSION_1 if "total_rss" in usage else _TAKEN
        available = min(available, limit - sum(int(usage.get(kind, 0)) for kind in taken))
    return max(min(available, address_space_left()), 0)


def address_space_left() -> int:
    """What `ulimit -v` leaves. It counts memory that is reserved and never touched, too."""
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            return limit - _process(os.getpid()).memory_info().vms
    return sys.maxsize


@functools.cache
def _process(pid: int) -> psutil.Process:
    return psutil.Process(pid)


@functools.cache
def _core_quotas() -> list[int]:
    quotas = [
        _words(folder / "cpu.max") or _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        for folder in _cgroup_folders("cpu")
    ]
    return [math.ceil(int(words[0]) / int(words[1])) for words in quotas if len(words) == 2 and words[0].isdigit()]


@functools.cache
def _memory_limits() -> list[tuple[Path, int]]:
    """The control groups that allow less than the machine has, with their limits."""
    limits = [
        (folder, word)
        for folder in _cgroup_folders("memory")
        for name in _MEMORY_LIMITS
        for word in _words(folder / name)
    ]
    total = psutil.virtual_memory().total
    return [(folder, int(word)) for folder, word in limits if word.isdigit() and int(word) < total]


def _words(path: Path) -> list[str]:
    with contextlib.suppress(OSError):
        return path.read_text().split()
    return []


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's control group and those above it, in version 1 or 2."""
    for line in _words(Path("/proc/self/cgroup")):
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            relative = Path(group.lstrip("/"))
            yield from (_CGROUPS / controllers / folder for folder in (relative, *relative.parents))
