"""Numba's cache of machine code, made so that its failure costs time and nothing else."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core.caching import FunctionCache


class ForgivingCache(FunctionCache):
    """What can't be read is compiled afresh, and what can't be written is not kept."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with self._emptied_on_failure():
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with self._emptied_on_failure():
            super().save_overload(sig, data)

    @contextmanager
    def _emptied_on_failure(self) -> Iterator[None]:
        """Else the index may stay damaged, or name a file that holds the code for other types."""
        try:
            yield
        except Exception:  # A damaged pickle can raise anything.
            with suppress(OSError):
                self.flush()
