"""How much memory a job may take, and the refusal of one that is too large or too long."""

import math
import os
import sys
from pathlib import Path

from .cgroups import memory_headroom, read_statistic
from .exceptions import InputError
from .limits import MAX_OPERATIONS

_UNITS = ("bytes", "kB", "MB", "GB", "TB", "PB", "EB")
_SYSTEM_STATISTICS = Path("/proc/meminfo")
_PROCESS_STATISTICS = Path("/proc/self/status")


def available_memory() -> int:
    """The bytes that this process can still take, within its container's and its own limits.

    >>> available_memory() > 0
    True
    """
    return min([_system_memory(), *memory_headroom(), *_address_space_headroom()])


def format_bytes(n: int) -> str:
    """A size to three digits, in decimal units.

    >>> format_bytes(512), format_bytes(1_234_567), format_bytes(10**400)
    ('512 bytes', '1.23 MB', 'about 1e400 bytes')
    """
    for power, unit in enumerate(_UNITS):
        if n < 999.5 * 1000**power:
            return f"{n / 1000**power:.3g} {unit}"
    return f"about 1e{round(math.log10(n))} bytes"


def require_memory(n_bytes: int, what: str, remedy: str) -> None:
    """Refuse `what` if it needs more memory than there is, and say what would help.

    >>> require_memory(8 * 10**15, "the result", "pass a radius")
    Traceback (most recent call last):
    spectralgossip.inputs.exceptions.InputError: the result needs 8 PB ...: pass a radius.
    """
    available = available_memory()
    if n_bytes > available:
        raise InputError(
            f"{what} needs {format_bytes(n_bytes)} of memory, and {format_bytes(available)} "
            f"is available: {remedy.rstrip('.')}."
        )


def require_time(operations: int, what: str, remedy: str) -> None:
    """Refuse `what` if it would never end, and say what would help."""
    if operations > MAX_OPERATIONS:
        raise InputError(
            f"{what} takes about 1e{math.log10(operations):.0f} operations, which is a day or "
            f"more of work: {remedy}."
        )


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
        """What Linux reports as available. Elsewhere all of it: macOS frees memory on demand."""
        available = 1024 * read_statistic(_SYSTEM_STATISTICS, "MemAvailable:")
        return available or os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")

    def _address_space_headroom() -> list[int]:
        """What is left under ``ulimit -v``, if that is set."""
        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        if limit == resource.RLIM_INFINITY:
            return []
        return [max(0, limit - 1024 * read_statistic(_PROCESS_STATISTICS, "VmSize:"))]
