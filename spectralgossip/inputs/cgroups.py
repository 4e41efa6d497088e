"""The limits that Linux control groups (containers, batch schedulers) set on this process."""

import functools
import math
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_MOUNT = Path("/sys/fs/cgroup")
_NO_LIMIT = 2**60
# The limit, the usage, and the key of the reclaimable file cache, in versions 2 and 1.
_MEMORY_NAMES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def memory_headroom() -> list[int]:
    """The bytes left under each memory limit that applies. Idle file cache counts as free.

    >>> all(size >= 0 for size in memory_headroom())
    True
    """
    return [
        max(0, limit - _integer(usage) + read_statistic(statistics, cache))
        for limit, usage, statistics, cache in _memory_limits()
    ]


@functools.cache
def core_quotas() -> tuple[int, ...]:
    """Each CPU quota that applies, rounded up to whole cores.

    >>> all(cores >= 1 for cores in core_quotas())
    True
    """
    quotas = []
    for folder in _folders("cpu"):
        words = _read(folder / "cpu.max").split() or [
            _read(folder / name).strip() for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        ]
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
            quotas.append(math.ceil(int(words[0]) / int(words[1])))
    return tuple(quotas)


def read_statistic(path: Path, key: str) -> int:
    """The number after `key` in one of the kernel's tables, or 0 where there is none.

    >>> _ = Path("memory.stat").write_text("anon 10 inactive_file 4096")
    >>> read_statistic(Path("memory.stat"), "inactive_file")
    4096
    """
    words = _read(path).split()
    return int(words[words.index(key) + 1]) if key in words else 0


@functools.cache
def _memory_limits() -> tuple[tuple[int, Path, Path, str], ...]:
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


def _integer(path: Path) -> int:
    text = _read(path).strip()
    return int(text) if text.isdigit() else 0


def _read(path: Path) -> str:
    try:
        with path.open("rb", buffering=0) as stream:
            return stream.read().decode(errors="replace")
    except OSError:
        return ""
