"""Functions of ξ in the zone [−π, π]^d, sampled at the frequencies of a periodic box."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from spectralgossip._base.arrays import Floats


def box_frequencies(cells: Sequence[int]) -> list[Floats]:
    """The frequencies of `rfftn` along each axis of a box, in [−π, π]."""
    *whole, last = cells
    return [2 * np.pi * turns for turns in (*map(np.fft.fftfreq, whole), np.fft.rfftfreq(last))]


def sample_zone(function: Callable[[Sequence[Floats]], Any], cells: Sequence[int]) -> Any:
    """A function of ξ at `box_frequencies`, which it takes as d arrays that broadcast.

    On an even side π and −π are one frequency, at which the function may have two values. Their
    mean is what the whole lattice's kernel gives when it is wrapped round the box, and it is the
    only choice that keeps a real field real.

    >>> sample_zone(lambda xi: 1 + xi[0] / np.pi, [4])
    array([1. , 1.5, 1. ])
    """
    axes = box_frequencies(cells)
    values = np.array(function(np.ix_(*axes)))
    choices = [(False, True) if size % 2 == 0 else (False,) for size in cells]
    # Each face of the zone comes before its own edges, which then overwrite their part of it.
    for are_ends in itertools.islice(itertools.product(*choices), 1, None):
        ends = tuple(axis - len(cells) for axis, is_end in enumerate(are_ends) if is_end)
        face = list(axes)
        place: list[Any] = [..., *[slice(None)] * len(cells)]
        for axis in ends:
            face[axis] = np.array([-np.pi, np.pi])
            place[axis] = slice(cells[axis] // 2, cells[axis] // 2 + 1)
        values[tuple(place)] = function(np.ix_(*face)).mean(axis=ends, keepdims=True)
    return values


def phases_between_sites(positions: Floats, xi: Sequence[Floats]) -> Any:
    """exp(i⟨ξ, p_a − p_b⟩) over (a, b) and then ξ, which is given as d arrays that broadcast."""
    shifts = np.moveaxis(positions[:, np.newaxis] - positions, -1, 0)
    return np.exp(1j * sum(map(np.multiply.outer, shifts, xi)))
