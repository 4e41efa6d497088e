"""Exact linear algebra: subgroups of Z^d, and small rational systems."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction


def subgroup_index(vectors: Iterable[Sequence[int]], dim: int) -> int:
    """The index in Z^dim of the subgroup that `vectors` generate; 0 if they don't span.

    It is the product of the diagonal of their Hermite normal form, built a vector at a time.

    >>> subgroup_index([(1, 1), (1, -1)], 2), subgroup_index([(1, 1), (2, 2)], 2)
    (2, 0)
    """
    basis = [[0] * dim for _ in range(dim)]
    index = 0
    for vector in vectors:
        _insert(basis, list(vector))
        index = abs(math.prod(basis[axis][axis] for axis in range(dim)))
        if index == 1:
            break
    return index


def solve_exactly(
    matrix: Sequence[Sequence[Fraction]], right: Sequence[Fraction]
) -> list[Fraction]:
    """The solution of a positive definite system, by Gauss–Jordan elimination.

    >>> solve_exactly([[Fraction(3)]], [Fraction(1)])
    [Fraction(1, 3)]
    """
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    for axis in range(len(rows)):
        pivot = [entry / rows[axis][axis] for entry in rows[axis]]
        rows = [
            [entry - row[axis] * other for entry, other in zip(row, pivot, strict=True)]
            for row in rows
        ]
        rows[axis] = pivot
    return [row[-1] for row in rows]


def _insert(basis: list[list[int]], vector: list[int]) -> None:
    """Extend an upper triangular basis by Euclid's algorithm on each column in turn."""
    for axis, row in enumerate(basis):
        while vector[axis]:
            if row[axis]:
                vector = _reduced(vector, row, axis)
            if vector[axis]:
                row, vector = vector, row
        if row is not basis[axis]:
            # Reducing by the rows below keeps the entries from growing.
            for later in range(axis + 1, len(basis)):
                if basis[later][later]:
                    row = _reduced(row, basis[later], later)
            basis[axis] = row


def _reduced(vector: list[int], row: list[int], axis: int) -> list[int]:
    quotient = vector[axis] // row[axis]
    return [entry - quotient * other for entry, other in zip(vector, row, strict=True)]
