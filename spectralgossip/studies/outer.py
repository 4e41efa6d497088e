"""Outer dimensions: ``seed``, ``beta`` and a user's samples, along which a study only repeats.

A study that derives from `OuterStudy` says which it has, and how to compute one *block*. It is then
looped over them, written to disk in parts, resumed, run on a cluster, made lazy and recomputed.

1. The constructor declares them, in the order in which they lead the result::

       self.seed = self.along("seed", check_seeds(given.seed))
       self.beta = self.along("beta", check_betas(given.beta))

   One value adds no dimension. Several are kept in `outer`, and the attribute is the first of them.
   ``beta`` does not lead: it stands after ``alpha``, or else after ``n``.

2. `compute_block` computes. It runs on a copy of the study, whose ``seed`` and ``beta`` are one
   label each, and returns the dataset that a call with these would give. `block_bytes`,
   `block_memory_bytes` and `require_block_resources` also speak of that one block.

3. `depends_on` says which variables lack a dimension. They are taken from the first block, so
   `compute_block` may leave out any variable unless it `needs` it.

A study that does better with many samples at once declares the dimension with ``batched=True``, as
in ``self.along("sample", labels, batched=True)``. Then a block has a run of its labels, which are
``self.outer["sample"]``, and each variable of `compute_block` that depends on it has it as a
leading axis, without coordinates. If all are batched, a result in memory is one block, and is not
copied. A sample's values must not depend on the others in its block. Such a study may also override

- `at`, to keep only the block's share of a large input, since a block is sent to another process;
- `outer_coordinates`, to give a user's own coordinates, or none.

If all are batched, a study whose runs end at different rounds may name that dimension as `ragged`.

`dtype` is how real floats are stored. A block is converted unless it has that type already.

``check --recompute`` selects single labels, and so hands `recompute` a dataset in which ``seed``
and ``beta`` are scalar coordinates.
"""

from __future__ import annotations

import copy
import itertools
import math
from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from spectralgossip._base.context import advance_progress, progress_bar
from spectralgossip._base.errors import GossipWarning, InputError, quoted, silencing
from spectralgossip._base.resources import require_memory
from spectralgossip.archive.blocks import Box, box_shape, placeholder, shape_of, tile
from spectralgossip.archive.schema import default_long_name
from spectralgossip.studies.parts import MOST_PARTS, QUICK_BYTES, Splittable, Task

if TYPE_CHECKING:
    import xarray as xr

Selection = Mapping[str, slice]
"""The positions of a block's labels along each outer dimension."""

# The values in a part of batched samples: enough to hide the cost of starting a block, and few
# enough that the working copies of several workers fit in any memory.
_BATCH_BYTES = 64 * 10**6
_FEWER = "give fewer seeds, samples, beta, n or alpha"


class OuterStudy(Splittable):
    """A study that may have outer dimensions. The module's docstring says how to write one."""

    without_beta: ClassVar[tuple[str, ...]] = ()
    """The variables that do not depend on β."""
    least_batches: ClassVar[int] = 32
    """Small samples may still be slow, so they too are shared among so many parts."""
    outer: Mapping[str, np.ndarray] = {}
    """The labels along each outer dimension. In a block, only its own."""
    batched: tuple[str, ...] = ()
    """The outer dimensions of which a block has many labels."""
    dtype: str = "float64"
    """The type in which real floats are stored."""
    _later: frozenset[str] = frozenset()  # Those along which a block is not the first.

    def along(self, dim: str, labels: Any, *, batched: bool = False) -> Any:
        """Make an array of `labels` an outer dimension, and return the first or the only one."""
        if np.ndim(labels) == 0:
            return labels
        self.outer = {**self.outer, dim: np.asarray(labels)}
        if batched:
            self.batched += (dim,)
        return self.outer[dim][:1].tolist()[0]

    @abstractmethod
    def compute_block(self) -> xr.Dataset:
        """The result for one block of labels."""

    @property
    def block_bytes(self) -> int:
        """Roughly the size of the result for one block, with all its batched samples."""
        return 0

    @property
    def block_memory_bytes(self) -> int:
        """Roughly the most memory that `compute_block` takes."""
        return 4 * self.block_bytes  # The result, and an allowance for working copies.

    def require_block_resources(self) -> None:
        """Refuse a block that does not fit in memory, or would never end."""
        require_memory(self.block_memory_bytes, "the result", "ask for less at a time")

    def depends_on(self, variable: str, dim: str) -> bool:
        """Whether a variable has an outer dimension. By default only `without_beta` lack one."""
        return dim != "beta" or variable not in self.without_beta

    def needs(self, variable: str) -> bool:
        """Whether this block has to compute a variable, since no earlier block has."""
        return all(self.depends_on(variable, dim) for dim in self._later)

    def outer_coordinates(self) -> dict[Hashable, Any]:
        """The coordinates along the outer dimensions, in a form that xarray takes."""
        return {
            dim: (dim, labels, {"long_name": default_long_name(dim)})
            for dim, labels in self.outer.items()
        }

    def at(self, selection: Selection) -> Self:
        """A copy of the study for one block. Its cached properties are computed anew."""
        block = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(block, name)
        block.outer = {dim: labels[selection[dim]] for dim, labels in self.outer.items()}
        block._later = frozenset(dim for dim in self.outer if selection[dim].start)
        for dim in self.outer.keys() - set(self.batched):
            setattr(block, dim, block.outer[dim].item())
        return block

    def block_layout(self) -> xr.Dataset:
        """The dataset of one block. A study that overrides `block_tasks` need not compute it."""
        return self._stored_block()

    def block_tasks(self) -> list[Task] | None:
        """The parts of a block that is itself too large or too long, or None to keep it whole."""
        return None

    @property
    def arguments(self) -> dict[str, Any]:
        whole = copy.copy(self)
        vars(whole).update({dim: self.outer[dim] for dim in ("seed", "beta") if dim in self.outer})
        return super(OuterStudy, whole).arguments

    @property
    def result_bytes(self) -> int:
        looped = {dim: len(self.outer[dim]) for dim in self.outer if dim not in self.batched}
        if not looped:
            return self.block_bytes
        # The blocks differ only in the variables that they need: count the first, and a later one.
        whole = {dim: slice(0, len(labels)) for dim, labels in self.outer.items()}
        last = self.at(whole | {dim: slice(size - 1, size) for dim, size in looped.items()})
        return self.block_bytes + (math.prod(looped.values()) - 1) * last.block_bytes

    @property
    def memory_bytes(self) -> int:
        return (
            self.block_memory_bytes if self._is_one_block else self.result_bytes + self.part_bytes
        )

    @property
    def part_bytes(self) -> int:
        return self._first_block.block_memory_bytes

    @property
    def has_parts(self) -> bool:
        return bool(self.outer)

    @property
    def is_quick(self) -> bool:
        # How long a block takes is not known, so a loop over several is worth resuming.
        return not self.outer or (self._is_one_block and self.result_bytes <= QUICK_BYTES)

    def require_resources(self) -> None:
        if self._is_one_block:
            self.require_block_resources()
        else:
            self._first_block.require_block_resources()
            remedy = f"{_FEWER}, or write it to an archive in parts"
            require_memory(self.memory_bytes, "the result", remedy)

    def require_resources_in_parts(self) -> None:
        if self.block_count > MOST_PARTS:
            raise InputError(f"the sweep has more than {MOST_PARTS:,} parts: {_FEWER}.")
        self._first_block.require_block_resources()

    @property
    def block_count(self) -> int:
        """The number of blocks into which it is cut."""
        sides = zip(self.outer.values(), self._block_shape, strict=True)
        return math.prod(-(-len(labels) // side) for labels, side in sides)

    def compute(self) -> xr.Dataset:
        self.require_resources()
        if self._is_one_block:
            return self.completed(self._with_outer_coordinates(self._stored_block()))
        ds = None
        with progress_bar(self.block_count, "block"):
            for selection in self._selections():
                block = self.at(selection)
                if ds is None or block._boxes(ds, selection):
                    found = block._stored_block()
                    ds = self._laid_out(found, np.zeros) if ds is None else ds
                    for name, box in block._boxes(ds, selection).items():
                        whole, part = ds.variables[name], found.variables[name].values
                        # A later block's text may be longer than any so far.
                        whole.values = np.asarray(whole.values, np.result_type(whole.dtype, part))
                        whole.values[(*box, ...)] = part.reshape(shape_of(box))
                advance_progress()
        assert ds is not None
        return self.completed(ds)

    def cut(self) -> tuple[xr.Dataset, list[Task]]:
        # A batched sample is computed again with the others of its block, which then warns of all.
        with progress_bar(1, "block"), silencing(GossipWarning) if self.batched else nullcontext():
            first = self.at(dict.fromkeys(self.outer, slice(0, 1))).block_layout()
        layout, tasks = self._laid_out(first, placeholder), list[Task]()
        for selection in self._selections():
            block = self.at(selection)
            if (own := block.block_tasks()) is not None:
                tasks += (_placed(task, layout, selection) for task in own)
            elif boxes := block._boxes(layout, selection):
                is_known = not (tasks or self.batched)
                compute = partial(dict, _arrays(first)) if is_known else block._stored_arrays
                tasks.append(Task(boxes, compute))
        return layout, tasks

    @property
    def _is_one_block(self) -> bool:
        return len(self.batched) == len(self.outer)

    @property
    def _first_block(self) -> Self:
        return self.at(next(self._selections())) if self.outer else self

    @cached_property
    def _block_shape(self) -> tuple[int, ...]:
        """How many labels a block has along each outer dimension."""
        sizes = [len(labels) if dim in self.batched else 1 for dim, labels in self.outer.items()]
        sample_bytes = max(1, self.block_bytes // math.prod(sizes))
        share = -(-math.prod(sizes) // self.least_batches)
        return box_shape(sizes, min(share, _BATCH_BYTES // sample_bytes))

    def _selections(self) -> Iterator[Selection]:
        for box in tile([len(labels) for labels in self.outer.values()], self._block_shape):
            yield dict(zip(self.outer, box, strict=True))

    def _stored_block(self) -> xr.Dataset:
        ds = self.compute_block()
        for name, variable in ds.data_vars.variables.items():
            if variable.dtype.kind == "f" and variable.dtype != self.dtype:
                variable.values = stored_as(variable.values, self.dtype, str(name))
        return ds

    def _stored_arrays(self) -> dict[str, np.ndarray]:
        return _arrays(self._stored_block())

    def _boxes(self, whole: xr.Dataset, selection: Selection) -> dict[str, Box]:
        """Where this block lies in each variable that it needs."""
        return {
            str(name): tuple(
                selection.get(str(dim), slice(0, size)) for dim, size in variable.sizes.items()
            )
            for name, variable in whole.data_vars.variables.items()
            if self.needs(str(name))
        }

    def _laid_out(self, first: xr.Dataset, allocate: Any) -> xr.Dataset:
        """The whole dataset without its values, from that of the first block."""
        variables = {}
        for name, variable in first.data_vars.variables.items():
            sizes = dict(variable.sizes) | {dim: len(each) for dim, each in self.outer.items()}
            outer = [dim for dim in self.outer if self.depends_on(str(name), dim)]
            dims = with_outer_dims([dim for dim in variable.dims if dim not in self.outer], outer)
            values = allocate([sizes[dim] for dim in dims], variable.dtype)
            variables[name] = (dims, values, variable.attrs)
        rest = first.drop_vars([*variables, *self.outer], errors="ignore")
        return self._with_outer_coordinates(rest.assign(variables))

    def _with_outer_coordinates(self, ds: xr.Dataset) -> xr.Dataset:
        if not self.outer:
            return ds
        if clashes := self.outer.keys() & ds.data_vars.keys():
            raise InputError(
                f"{quoted(min(clashes))} names a variable and a dimension: rename one."
            )
        outdated = self.outer.keys() & {"seed", "beta"}
        ds.attrs = {name: value for name, value in ds.attrs.items() if name not in outdated}
        return ds.assign_coords(self.outer_coordinates())


def stored_as(values: np.ndarray, dtype: str, name: str) -> np.ndarray:
    """The floats of the variable `name` in the type `dtype`. They must not overflow it."""
    try:
        with np.errstate(over="raise", under="ignore"):
            return values.astype(dtype, copy=False)
    except FloatingPointError:
        raise InputError(f"{name} has values that overflow {dtype}: use float64.") from None


def with_outer_dims(inner: Sequence[Any], outer: Sequence[str]) -> list[str]:
    """A variable's dimensions. The outer ones lead, except that β follows n and α.

    >>> with_outer_dims(["n", "alpha", "v"], ["seed", "beta"])
    ['seed', 'n', 'alpha', 'beta', 'v']
    """
    dims = [*(dim for dim in outer if dim != "beta"), *inner]
    if "beta" in outer:
        after = len(list(itertools.takewhile(("n", "alpha").__contains__, inner)))
        dims.insert(len(outer) - 1 + after, "beta")
    return dims


def _placed(task: Task, whole: xr.Dataset, selection: Selection) -> Task:
    """A task within one block, as a task within the whole result."""

    def widened(name: str, inner: Sequence[Any], outer: Mapping[Any, Any]) -> tuple[Any, ...]:
        sides = iter(inner)
        return tuple(outer[dim] if dim in outer else next(sides) for dim in whole[name].dims)

    single = dict.fromkeys(selection, 1)
    return Task(
        {name: widened(name, box, selection) for name, box in task.boxes.items()},
        task.compute,
        {name: widened(name, chunks, single) for name, chunks in task.chunks.items()},
    )


def _arrays(ds: xr.Dataset) -> dict[str, np.ndarray]:
    return {str(name): variable.values for name, variable in ds.data_vars.variables.items()}
