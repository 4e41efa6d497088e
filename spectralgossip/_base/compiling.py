"""Plain functions become machine code, which is kept on disk. Only here is Numba loaded."""

import hashlib
import inspect
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

# The functions make no arrays, so they need not count references, which would cost more than all
# else. They release the GIL, and divide by zero as NumPy does.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}

_lock = threading.Lock()


@cache
def compiled(function: Callable[..., Any], *, reorders_sums: bool = False) -> Callable[..., Any]:
    """A function as Numba compiles it, with the plain functions that it calls or closes over.

    One that `reorders_sums` may add several terms at once, in an order that the processor decides.

    Numba's cache notices changes only in the function's own file, and keeps all closures of one
    function in one index. So the function is renamed after all the source that goes into it.
    """
    options = {"nogil": True, "fastmath": {"reassoc"} if reorders_sums else False, **_OPTIONS}
    parts = _reached_from(function, [])
    with _lock:
        import numba

        from spectralgossip._base.code_cache import ForgivingCache

        for part in parts[1:]:
            _make_callable(part)
    try:
        digest = hashlib.sha256(repr([part.__qualname__ for part in parts]).encode())
        for name in sorted({inspect.getfile(part) for part in parts}):
            digest.update(Path(name).read_bytes())
        renamed = FunctionType(
            function.__code__, function.__globals__, closure=function.__closure__
        )
        renamed.__qualname__ = f"{function.__name__}_{digest.hexdigest()[:16]}"
        dispatcher: Callable[..., Any] = numba.njit(renamed, **options)
        # ``cache=True`` would put Numba's own cache here, which raises if a file is damaged.
        vars(dispatcher)["_cache"] = ForgivingCache(renamed)
    except (OSError, RuntimeError):
        # It has no source file, or neither its folder nor the user's cache can be written.
        return numba.njit(function, **options)
    return dispatcher


@cache
def _make_callable(function: Callable[..., Any]) -> None:
    """Let compiled code call a plain function, which is then inlined."""
    from numba.extending import register_jitable

    register_jitable(forceinline=True, **_OPTIONS)(function)


def _reached_from(function: Any, found: list[Any]) -> list[Any]:
    """`found`, with this function and all those that it names."""
    found.append(function)
    named = [function.__globals__.get(name) for name in function.__code__.co_names]
    for each in [*(cell.cell_contents for cell in function.__closure__ or ()), *named]:
        if isinstance(each, FunctionType) and each not in found:
            _reached_from(each, found)
    return found
