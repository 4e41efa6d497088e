"""A result cut into parts that are computed apart: for a sweep, on a cluster, or on demand.

The last bits of a value can depend on what is computed together. So the parts depend on the
arguments alone, and never on the machine, the number of workers or what is already done.
"""

from __future__ import annotations

import operator
import uuid
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from spectralgossip._base.context import call_context, thread_count
from spectralgossip.archive.blocks import Box, shape_of
from spectralgossip.archive.destinations import require_extra
from spectralgossip.studies.study import Study

if TYPE_CHECKING:
    import xarray as xr

MOST_PARTS = 10**6
"""Each part is a file or two in one folder, and an entry in several lists."""

QUICK_BYTES = 128 * 10**6
"""A result of this size is worth writing in parts, however quick it is to compute."""


@dataclass(frozen=True)
class Task:
    """The work for one part. It can be sent to another process.

    Attributes:
        boxes: Where the part lies in each variable that it has values of.
        compute: Gives those values, by variable. They may lack axes of length 1.
        chunks: A shape for storage, for any variable that has a better one than its box.
    """

    boxes: Mapping[str, Box]
    compute: Callable[[], Mapping[str, np.ndarray]]
    chunks: Mapping[str, tuple[int, ...]] = field(default_factory=dict)

    @property
    def reach(self) -> int:
        """Where it ends along the first axis. If that is n, a later end costs more."""
        return max((box[0].stop for box in self.boxes.values() if box), default=0)

    def values(self) -> dict[str, np.ndarray]:
        """The values of each variable, with an axis for each side of its box."""
        found = self.compute()
        return {
            name: found[name]
            if found[name].ndim == len(box)
            else found[name].reshape(shape_of(box))
            for name, box in self.boxes.items()
        }


class Splittable(Study):
    """A study whose result may outgrow memory, and is then made part by part."""

    ragged: ClassVar[str | None] = None
    """A dimension that counts from 0 to wherever a part ends, such as the rounds of runs that stop
    at a tolerance. The result is as long as the longest part, and NaN pads the others."""

    @property
    @abstractmethod
    def has_parts(self) -> bool:
        """Whether these arguments leave anything to cut along."""

    @property
    @abstractmethod
    def is_quick(self) -> bool:
        """Whether it is small and short enough to be computed whole."""

    @property
    @abstractmethod
    def part_bytes(self) -> int:
        """Roughly the most memory that one part takes."""

    @abstractmethod
    def require_resources_in_parts(self) -> None:
        """Refuse a call of which even one part does not fit in memory, or would never end."""

    @abstractmethod
    def cut(self) -> tuple[xr.Dataset, list[Task]]:
        """The dataset with placeholders for values, and tasks whose boxes tile each variable."""

    def completed(self, ds: xr.Dataset) -> xr.Dataset:
        """The result with what is known only from all its parts. Its floats may be placeholders."""
        return ds

    @classmethod
    def call(cls, **given: Any) -> xr.Dataset:
        if not given.get("lazy"):
            return super().call(**given)
        # Dask runs its tasks side by side, so by default each has one thread.
        with call_context(1 if given.get("workers") is None else given["workers"]):
            return cls.of(**given).compute_lazily()

    def compute_lazily(self) -> xr.Dataset:
        """The result as Dask arrays, with a chunk for each part.

        >>> from spectralgossip.studies.simulate import Simulate
        >>> ds = Simulate.of(lattice="cubic", n=[2, 400], fields="simple").compute_lazily()
        >>> ds.nbytes // 10**9, round(float(ds.simple.sel(n=2, v1=0, v2=0, v3=0)), 4)
        (8, 0.1667)
        """
        require_extra("lazy=True", "dask")
        self.require_resources_in_parts()
        layout, tasks = self.cut()
        token = uuid.uuid4().hex
        arrays = {
            name: _lazy_array(str(name), each.dtype, tasks, token)
            for name, each in layout.data_vars.items()
        }
        return layout.copy(deep=False, data=arrays)


def _lazy_array(name: str, dtype: np.dtype, tasks: Sequence[Task], token: str) -> Any:
    """One variable as a Dask array. Variables with the same `token` share their tasks."""
    import dask.array

    boxes = {number: task.boxes[name] for number, task in enumerate(tasks) if name in task.boxes}
    cuts = [
        sorted({(side.start, side.stop) for side in axis})
        for axis in zip(*boxes.values(), strict=True)
    ]
    places = [{start: place for place, (start, _) in enumerate(axis)} for axis in cuts]
    graph: dict[Any, Any] = {}
    for number, box in boxes.items():
        part = (f"part-{token}", number)
        graph[part] = (partial(_values_on_threads, tasks[number], thread_count()),)
        chunk = (place[side.start] for place, side in zip(places, box, strict=True))
        graph[f"{name}-{token}", *chunk] = (operator.itemgetter(name), part)
    chunks = tuple(tuple(stop - start for start, stop in axis) for axis in cuts)
    return dask.array.Array(graph, f"{name}-{token}", chunks, dtype)


def _values_on_threads(task: Task, threads: int) -> dict[str, np.ndarray]:
    with call_context(threads):
        return task.values()
