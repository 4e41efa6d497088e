"""The memory and the cores that this process may use, and the refusal of a job beyond them."""

import functools
import math
import os
import sys
from pathlib import Path

from spectralgossip._base.errors import InputError
from spectralgossip._base.limits import MAX_OPERATIONS

# Linux limits a container through control groups. This file lists those of the process.
_MEMBERSHIP = Path("/proc/self/cgroup")
_MOUNT = Path("/sys/fs/cgroup")
_NO_LIMIT = 2**60  # Version 1 writes a number near 2**63 where there is no limit.
# Versions 2 and 1 of control groups name the limit, the usage and the file cache differently.
# Past memory.high a process is not killed, but is slowed almost to a halt.
_MEMORY_NAMES = (
    ("memory.max", "memory.current", ("active_file", "inactive_file")),
    ("memory.high", "memory.current", ("active_file", "inactive_file")),
    (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
)

_UNITS = ("bytes", "kB", "MB", "GB", "TB", "PB", "EB")
_SYSTEM_STATISTICS = Path("/proc/meminfo")
_PROCESS_STATISTICS = Path("/proc/self/status")


def require_time(operations: int, what: str, remedy: str) -> None:
    """Refuse `what` if it would take a day or more, and say what would help."""
    if operations > MAX_OPERATIONS:
        raise InputError(
            f"{what} takes about 1e{math.log10(operations):.0f} operations, which is a day or "
            f"more of work: {remedy}."
        )


def require_memory(n_bytes: int, what: str, remedy: str) -> None:
    """Refuse `what` if it needs more memory than there is, and say what would help."""
    available = available_memory()
    if n_bytes > available:
        raise InputError(
            f"{what} needs {format_bytes(n_bytes)} of memory, and {format_bytes(available)} "
            f"is available: {remedy.rstrip('.')}."
        )


def format_bytes(n: int) -> str:
    """A size to three digits, in decimal units.

    >>> format_bytes(512), format_bytes(1_234_567), format_bytes(10**400)
    ('512 bytes', '1.23 MB', 'about 1e400 bytes')
    """
    for power, unit in enumerate(_UNITS):
        if n < 999.5 * 1000**power:
            return f"{n / 1000**power:.3g} {unit}"
    return f"about 1e{round(math.log10(n))} bytes"


def available_memory() -> int:
    """The bytes that this process can still take, within its container's and its own limits."""
    # File cache counts as free, since the kernel gives it up on demand. Shared memory does not.
    under_limits = [
        max(0, limit - max(0, _integer(usage) - _read_statistic(statistics, *cache)))
        for limit, usage, statistics, cache in _memory_limits()
    ]
    return min([_system_memory(), *under_limits, *_address_space_headroom()])


@functools.cache
def core_quotas() -> tuple[int, ...]:
    """Each CPU quota that applies, rounded up to whole cores."""
    quotas = []
    for folder in _folders("cpu"):
        words = _read(folder / "cpu.max").split() or [
            _read(folder / name).strip() for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        ]
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
            quotas.append(math.ceil(int(words[0]) / int(words[1])))
    return tuple(quotas)


@functools.cache
def _memory_limits() -> tuple[tuple[int, Path, Path, tuple[str, ...]], ...]:
    return tuple(
        (size, folder / usage, folder / "memory.stat", cache)
        for folder in _folders("memory")
        for limit, usage, cache in _MEMORY_NAMES
        if 0 < (size := _integer(folder / limit)) < _NO_LIMIT
    )


def _folders(controller: str) -> list[Path]:
    """The process's own group and its ancestors: a limit on any of them applies."""
    folders = []
    for line in _read(_MEMBERSHIP).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            root = _MOUNT / controller if controllers else _MOUNT
            own = Path(group.lstrip("/"))
            folders += [root / part for part in (own, *own.parents)]
    return folders


def _read_statistic(path: Path, *keys: str) -> int:
    """The sum of the numbers after those of the `keys` that one of the kernel's tables has."""
    words = _read(path).split()
    return sum(int(words[words.index(key) + 1]) for key in keys if key in words)


def _integer(path: Path) -> int:
    text = _read(path).strip()
    return int(text) if text.isdigit() else 0


def _read(path: Path) -> str:
    try:
        with path.open("rb", buffering=0) as stream:
            return stream.read().decode(errors="replace")
    except OSError:
        return ""


if sys.platform == "win32":
    import ctypes

    def _system_memory() -> int:
        # MEMORYSTATUSEX, as eight 64-bit words: its own size, total memory, available memory, …
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[2])

    def _address_space_headroom() -> list[int]:
        return []

else:
    import resource

    def _system_memory() -> int:
        """What Linux reports as available, or all memory on macOS, which frees it on demand."""
        available = 1024 * _read_statistic(_SYSTEM_STATISTICS, "MemAvailable:")
        return available or os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")

    def _address_space_headroom() -> list[int]:
        """What is left under ``ulimit -v``, if that is set."""
        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        if limit == resource.RLIM_INFINITY:
            return []
        return [max(0, limit - 1024 * _read_statistic(_PROCESS_STATISTICS, "VmSize:"))]
