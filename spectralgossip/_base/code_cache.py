"""Numba's cache of machine code on disk, changed so that a damaged or full cache is no error."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core.caching import FunctionCache


class ForgivingCache(FunctionCache):
    """A cache that recompiles what it can't read, and drops what it can't write."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with self._emptied_on_failure():
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with self._emptied_on_failure():
            super().save_overload(sig, data)

    @contextmanager
    def _emptied_on_failure(self) -> Iterator[None]:
        """Empty the index on an error. It may be damaged, or name the code for other types."""
        try:
            yield
        except Exception:  # A damaged pickle can raise anything.
            with suppress(OSError):
                self.flush()
