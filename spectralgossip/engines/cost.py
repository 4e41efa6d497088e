"""What a computation costs. Every engine's estimates are here, so that they can be compared.

Costs are counted and never timed, so every machine chooses the same engine, cuts a sweep into the
same parts and reaches the same verdicts. They need only be right to within a small factor.
"""

from typing import NamedTuple

from spectralgossip._base.resources import require_memory, require_time


class Cost(NamedTuple):
    """The most memory that a computation holds at once, and its arithmetic operations.

    >>> Cost(bytes=10**3, operations=10**18).require("the sum", "give a smaller n")
    Traceback (most recent call last):
    spectralgossip._base.errors.InputError: the sum takes about 1e18 operations, ...
    """

    bytes: int = 0
    operations: int = 0

    def require(self, what: str, remedy: str) -> None:
        """Refuse `what` if it does not fit in memory or would never end, and say what helps."""
        require_memory(self.bytes, what, remedy)
        require_time(self.operations, what, remedy)


# Operations on a lattice. They choose between engines, size the parts of a sweep, end the series
# of `verify`, and refuse what would never end.
OPERATIONS_PER_POINT = 60  # Sampling and transforming one frequency, or summing one site.
OPERATIONS_PER_BINNED_FREQUENCY = 100  # Moving its weight onto the spectral measure's nodes.
OPERATIONS_PER_TERM = 5  # One offset of the filter, or one round of a table, at one point.
OPERATIONS_PER_SAMPLED_ROUND = 10  # One round of a polynomial at one point, with no table.
OPERATIONS_TO_START_A_ROUND = 10_000  # Python's share of a round on a few points.
OPERATIONS_TO_START_A_SLICE = 10**6  # Python's share of one (n, α).
OPERATIONS_PER_MATRIX_ENTRY = 300  # Finding the bands of a crystal of over three sites.
OPERATIONS_PER_SECOND = 10**9


def operations_per_cell(sites: int) -> int:
    """Sampling and transforming one frequency, for a lattice of so many sites in a cell."""
    if sites <= 3:
        return OPERATIONS_PER_POINT * (2 * sites - 1)
    return OPERATIONS_PER_MATRIX_ENTRY * sites**2 + sites**3


# Bytes beside the result.
BYTES_PER_ROUND = 200  # The cosine series and the table of a polynomial, for each degree.
BYTES_PER_POLYNOMIAL = 600
COPIES_OF_A_PART = 3  # A part of a sweep is copied on its way to the disk.
WORKING_COPIES_OF_A_BOX = 6  # Evolving a box of values holds it padded, and its transforms.
WORKING_ARRAYS_OF_A_RUN = 5  # A run on a network holds this many arrays of the nodes' values.
BYTES_PER_QUADRATURE_NODE = 200
BYTES_PER_BLOCK = 400  # The list of a grid's blocks.

# Nanoseconds at one point. Their ratios choose between ways to evaluate a polynomial that are
# equally accurate, so a wrong one costs only speed.
TIME_OF_TABLE_TERM = 1.0
TIME_OF_ROUND = 2.5
TIME_OF_SQUARED_ROUND = 3.0  # A round, with its share of the sums of squares.
TIME_OF_MOMENT = 3.0
TIME_OF_FFT_SAMPLE = 60.0
TIME_OF_KERNEL = 60.0  # A look-up in a non-uniform FFT.
TIME_OF_OWN_TABLE = 300.0  # A look-up, with its share of a table made for one polynomial.
TIME_OF_BESSEL = 400.0
TIME_OF_QUICK_BESSEL = 80.0
TIME_OF_ASYMPTOTIC_FORM = 150.0

# Nanoseconds that are paid once, and not at each point.
TIME_TO_START_A_ROUND = 4000.0
TIME_TO_START_A_TABLE = 300_000.0
TIME_TO_START_A_GRID = 20_000 * TIME_OF_FFT_SAMPLE
