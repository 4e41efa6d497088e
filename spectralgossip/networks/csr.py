"""A large W as compiled loops take it: in plain arrays, and in blocks of rows for the threads."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LARGE_NETWORK = 10**5
"""With more nodes than this, compiled loops can repay the half second that Numba takes to load."""

# A block is work enough to hide the cost of handing it to a thread, and a large network still has
# several. Sums go by block, so another size would change their last bits.
_ROWS_PER_BLOCK = 2**16


class CsrArrays(NamedTuple):
    """A sparse matrix in CSR form. Row i has the entries from `starts[i]` to `starts[i + 1]`.

    The indices are unsigned, which spares compiled code a test for negative ones.
    """

    starts: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    weights: Floats

    @classmethod
    def of(cls, matrix: csr_array) -> CsrArrays:
        """The arrays of a SciPy matrix, which are not copied if its indices have 32 bits."""
        starts, columns = (
            each.astype(np.int32, copy=False).view(np.uint32)
            for each in (matrix.indptr, matrix.indices)
        )
        return cls(starts, columns, matrix.data)

    def tasks(self, loop: Callable[..., Any], *arguments: object) -> list[Callable[[], Any]]:
        """A call of ``loop(start, stop, *arguments)`` for each block of rows.

        The blocks are fixed, so sums that go by block are the same on any number of threads.
        """
        count = len(self.starts) - 1
        blocks = -(-count // _ROWS_PER_BLOCK)
        ends = (np.arange(blocks + 1) * count // blocks).astype(np.uint32)
        return [partial(loop, *block, *arguments) for block in itertools.pairwise(ends)]
