"""Imports that wait for their first use, and are safe when that comes from several threads.

If one thread imports a package while another imports a module of it, Python may hand either of them
a half-made module. Libraries do so among themselves: xarray imports ``dask.base`` when it makes its
first dataset. So where there are several threads, one of them imports the libraries first.
"""

import importlib
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import lazy_loader

_SCIPY = ("linalg", "special", "fft", "sparse.linalg", "sparse.csgraph", "spatial", "optimize")
_LIBRARIES = ("numpy", *(f"scipy.{name}" for name in _SCIPY), "xarray", "dask.array")

_lock = threading.RLock()


def load_libraries(*further: str) -> None:
    """Import the common libraries and `further` ones under a lock, if other threads exist."""
    if threading.active_count() > 1:
        with _lock:
            for name in (*_LIBRARIES, *further):
                _load(name)


@cache
def _load(name: str) -> None:
    # One that is missing is reported by the code that needs it.
    with suppress(ImportError):
        importlib.import_module(name)


def lazy_names(
    package: str, file: str, *, libraries: Sequence[str] = (), light: Sequence[str] = ()
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """A package's ``__getattr__``, ``__dir__`` and ``__all__``, for the names in its stub.

    Args:
        package: Its ``__name__``.
        file: Its ``__file__``, beside which the ``.pyi`` stub lies.
        libraries: What its names need beyond the common libraries of `load_libraries`.
        light: Names that need none of them.
    """
    find, listing, names = lazy_loader.attach_stub(package, file)

    def find_safely(name: str) -> Any:
        if name in names and name not in light:
            load_libraries(*libraries)
        return find(name)

    return find_safely, listing, names
