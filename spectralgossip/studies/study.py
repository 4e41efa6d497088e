"""The base class of studies. A study is one public calculation, such as `rates` or `compare`.

A study's file holds three things.

- The public function, whose body is ``return Name.call(**locals())``. Its signature declares the
  arguments, which are also the command's flags and the recipe's keys. The first paragraph of each
  entry under ``Args:`` in its docstring is that flag's help.
- A `Study` of the same name, which checks the arguments and computes the dataset.
- A module docstring, which is the command's help. It ends with a section ``Examples:``.

A study with seeds, several β or samples derives from `OuterStudy`, in `outer.py`.
"""

from __future__ import annotations

import hashlib
import inspect
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, ClassVar, Self, TextIO

import numpy as np

from spectralgossip._base.context import call_context
from spectralgossip._base.errors import InputError
from spectralgossip._base.json_data import to_json_data
from spectralgossip._base.resources import require_memory
from spectralgossip.archive.schema import PARAMETER_DIMS

if TYPE_CHECKING:
    import xarray as xr

EXECUTION_PARAMETERS = ("workers", "progress", "lazy")
"""The parameters that say how a result is computed, and not what it is."""

# An argument is stored in each archive's provenance, which this keeps to a few hundred kB.
_MOST_LISTED_VALUES = 10_000


class Arguments(SimpleNamespace):
    """A call's unchecked arguments, as attributes. Each is a Python value or a command's text."""


class Study(ABC):
    """One call of a public calculation, with its arguments checked.

    The constructor checks each of the `Arguments`, and keeps it as the attribute of the same name.
    It must be quick, since a recipe checks all its outputs before it computes any.
    """

    name: ClassVar[str]
    """The name of the public function, which is the class's name in lower case."""
    kind: ClassVar[str]
    """The attribute ``kind`` of its datasets. By default it is the name."""
    picture: ClassVar[str] = "spectralgossip.plots.layouts:CURVES"
    """Where its `Picture` is. It is named and not imported, since Matplotlib is slow to load."""
    exports: ClassVar[Mapping[str, Callable[[Any, xr.Dataset, TextIO], None]]] = {}
    """Methods that write text files, by the ending of ``--output``, or by a flag of their own."""
    output_help: ClassVar[Mapping[str, str]] = {}
    """The help of those flags, without their dashes, and of ``output`` if that is special."""
    later_keys: ClassVar[tuple[str, ...]] = ()
    """The parameters that it gained after 0.2.0. At the top of a recipe such a key reaches it only
    if no study there has always taken the key, so that old recipes keep their meaning."""
    why_no_disorder: ClassVar[str] = ""
    """If it has the parameter ``disorder`` only to refuse it, the reason and the remedy."""
    disorder: Any = None

    def __init_subclass__(cls) -> None:
        cls.name = cls.__name__.lower()
        cls.kind = vars(cls).get("kind", cls.name)

    @abstractmethod
    def __init__(self, given: Arguments) -> None:
        """Check the arguments, and raise `InputError` for a wrong one."""

    @classmethod
    def function(cls) -> Callable[..., Any]:
        """The public function, which stands in the same module as the class."""
        function: Callable[..., Any] = getattr(sys.modules[cls.__module__], cls.name)
        return function

    @classmethod
    def parameters(cls) -> dict[str, inspect.Parameter]:
        """The parameters of the public function that decide the result."""
        signature = inspect.signature(cls.function())
        return {
            name: p for name, p in signature.parameters.items() if name not in EXECUTION_PARAMETERS
        }

    @classmethod
    def of(cls, **given: Any) -> Self:
        """The study of these arguments, with the public function's defaults for the others."""
        for name, parameter in cls.parameters().items():
            if parameter.default is parameter.empty and name not in given:
                raise InputError(f"the key {name!r} is missing: add it.")
        if cls.why_no_disorder and given.get("disorder") is not None:
            raise InputError(f"{cls.name} takes no disorder: {cls.why_no_disorder}")
        call = inspect.signature(cls.function()).bind(**given)
        call.apply_defaults()
        return cls(Arguments(**call.arguments))

    @classmethod
    def call(cls, **given: Any) -> xr.Dataset:
        """Check the public function's arguments and compute, on the threads that they ask for."""
        with call_context(given.get("workers"), given.get("progress", False)):
            return cls.of(**given).compute()

    @abstractmethod
    def compute(self) -> xr.Dataset:
        """The result, in memory."""

    @property
    def arguments(self) -> dict[str, Any]:
        """The checked arguments as plain data, equal for calls that give the same result."""
        return {name: to_json_data(getattr(self, name), _abbreviated) for name in self.parameters()}

    @property
    def readings(self) -> list[str]:
        """For each network that came from a file, a line on how the file was read."""
        first = getattr(self, next(iter(self.parameters())))
        networks = first if isinstance(first, list) else [first]
        return [f"read {it.name} as {it.reading}" for it in networks if getattr(it, "reading", "")]

    @property
    def result_bytes(self) -> int:
        """Roughly the size of the result."""
        return 0

    @property
    def memory_bytes(self) -> int:
        """Roughly the most memory that `compute` takes."""
        return 4 * self.result_bytes  # The result, and an allowance for working copies.

    def require_resources(self) -> None:
        """Refuse, before any work, a call that does not fit in memory or would never end."""
        require_memory(self.memory_bytes, "the result", "ask for less at a time")

    def has_failed(self, ds: xr.Dataset) -> bool:
        """Whether the result is negative, as when a run diverges. The command then exits with 1."""
        return False

    @classmethod
    def sampled_dims(cls, ds: xr.Dataset) -> list[Hashable]:
        """The dimensions of a dataset of which `recompute` is given one label at a time."""
        if "seed" in ds.dims and "seed" not in ds.coords:
            raise InputError("its seeds have no labels. Leave out --recompute.")
        # Datasets may have been joined along a new dimension, on which their parameters then lie.
        keys = [key for key in ("seed", *PARAMETER_DIMS) if key in ds.coords or key in ds.dims]
        return list({dim: None for key in keys for dim in ds[key].dims})

    @classmethod
    def for_recomputing(cls, ds: xr.Dataset) -> xr.Dataset:
        """The dataset as `recompute` samples it.

        A study overrides this if one point needs facts about the whole, such as x_0.
        """
        return ds

    @classmethod
    def recompute(cls, point: xr.Dataset) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        """Pairs of stored and fresh values, for one n and α of a dataset, or for a part of it."""
        yield point, cls.of(**cls.arguments_in(point)).compute()

    @classmethod
    def arguments_in(cls, point: xr.Dataset) -> dict[str, Any]:
        """The arguments that made a dataset: by default its coordinates and attributes."""
        known = {**point.attrs, **{name: each.values[()] for name, each in point.coords.items()}}
        for name, parameter in cls.parameters().items():
            if parameter.default is parameter.empty and name not in known:
                raise InputError(f"it does not hold its {name}. Leave out --recompute.")
        return {name: known[name] for name in cls.parameters() if name in known}


def _abbreviated(value: Any) -> Any:
    """What stands for a checked argument in the provenance, if the argument is no plain data.

    An object may `describe` itself, or have a ``spec``. Evenly spaced integers become a range, and
    a large array its digest.

    >>> _abbreviated(np.arange(0, 50, 10))
    '0:40:10'
    """
    if hasattr(value, "describe"):
        return _abbreviated(value.describe())
    if hasattr(value, "spec"):
        return value.spec
    if not isinstance(value, np.ndarray):
        return value
    may_be_range = value.dtype.kind == "i" and value.ndim == 1 and len(value) > 3
    if may_be_range and len(set(np.diff(value))) == 1:
        return f"{value[0]}:{value[-1]}:{value[1] - value[0]}"
    if value.size > _MOST_LISTED_VALUES:
        content = repr(value.tolist()).encode() if value.dtype.hasobject else value.tobytes()
        return {"shape": list(value.shape), "sha256": hashlib.sha256(content).hexdigest()}
    return value
