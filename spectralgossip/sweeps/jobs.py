"""One output to be made: what it holds, what it costs, and what tells it from any other."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import __version__
from ..archive.formats import format_of
from ..inputs.memory import require_memory
from .catalogue import Checked

if TYPE_CHECKING:
    from ..studies.parts import Cut

RECIPE = "recipe"
"""The attribute that holds a recipe's text."""

_QUICK_BYTES = 128 * 10**6
_QUICK_OPERATIONS = 3 * 10**9
_PROGRAM_BYTES = 200 * 10**6
_COPIES_OF_A_PART = 3
_COPIES_OF_A_MULTIPLIER = 4
# What is on disk at the end, in units of the result: the parts, and the output if it has a copy.
_DISK_OF_A_SWEEP = {"zarr": 1, "netcdf": 2, "csv": 8}


@dataclass(frozen=True, eq=False)
class Job:
    """A study with checked arguments, and the file that it goes to.

    >>> from spectralgossip.sweeps.catalogue import STUDIES
    >>> job = Job("fields", STUDIES["fields"].check(lattice="cubic", n=400), Path("cubic.nc"))
    >>> job.is_quick, job.checked.result_bytes // 10**9, job.memory_bytes // 10**9
    (False, 20, 1)
    """

    study: str
    checked: Checked
    path: Path
    compress: bool = True
    attrs: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def work_key(self) -> str:
        """Equal for jobs that compute the same values, and so may take up each other's parts."""
        return _fingerprint(__version__, self.study, self.checked.arguments)

    @cached_property
    def output_key(self) -> str:
        """Equal for jobs that write the same dataset, though their recipes may differ elsewhere."""
        attrs = {name: value for name, value in self.attrs.items() if name != RECIPE}
        return _fingerprint(self.work_key, self.compress, attrs)

    @cached_property
    def is_quick(self) -> bool:
        """Whether it is computed whole, in memory: it is small and short, or it has no parts."""
        plan = self.checked.simulation
        if plan is None or plan.result_bytes > _QUICK_BYTES:
            return plan is None
        from ..studies.parts import count_operations

        return count_operations(plan) <= _QUICK_OPERATIONS

    @cached_property
    def cuts(self) -> list[Cut]:
        """How each field of a simulation is cut into parts."""
        from ..studies.parts import cut_field

        plan = self.checked.simulation
        return [cut_field(plan, field) for field in plan.fields] if plan else []

    @property
    def disk_bytes(self) -> int:
        """Roughly the most that its values take on disk while it runs, if nothing compresses."""
        form = format_of(self.path)
        copies = 1 if self.is_quick and form != "csv" else _DISK_OF_A_SWEEP[form]
        return copies * self.checked.result_bytes

    @property
    def memory_bytes(self) -> int:
        """Roughly the peak memory of a process that runs it."""
        from ..studies.budget import working_cost

        if self.checked.simulation is None:
            return _PROGRAM_BYTES + _COPIES_OF_A_MULTIPLIER * self.checked.result_bytes
        plans = [self.checked.simulation] if self.is_quick else [c.costliest() for c in self.cuts]
        copies = 1 if self.is_quick else _COPIES_OF_A_PART
        return _PROGRAM_BYTES + max(copies * p.result_bytes + working_cost(p)[0] for p in plans)

    def require_feasible(self) -> None:
        """Refuse a job of which even one part does not fit in memory, or would never end."""
        if self.checked.simulation is None:
            size = _COPIES_OF_A_MULTIPLIER * self.checked.result_bytes
            require_memory(size, "the result", "give fewer n, alpha or frequencies")
        elif self.is_quick:
            self.checked.simulation.require_memory()
        else:
            from ..studies.parts import require_feasible

            require_feasible(self.cuts)


def _fingerprint(*facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:24]
