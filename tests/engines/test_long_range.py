"""Filters of many offsets on a line, against sums in extended precision and the plain iteration."""

import numpy as np
import pytest

import spectralgossip as sg
from spectralgossip.engines.fourier.frequencies import Axis, FrequencyGrid
from tests.reference import needs_long_double

STEPS = np.arange(-300, 301)
POWER_LAW = (1 + abs(STEPS)) ** -2.5
KERNELS = {
    "power law": POWER_LAW,
    "flat": np.ones(len(STEPS)),
    "bipartite": POWER_LAW * (STEPS % 2),
    "sublattice": (STEPS % 3 == 0) * 1.0,
}


def line_with(kernel):
    return sg.lattice(dict(zip(STEPS.tolist(), kernel / kernel.sum(), strict=True)))


@needs_long_double
@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_the_distance_from_either_end_keeps_its_relative_accuracy(kernel):
    lattice, length = line_with(kernel), 6 * 10**6
    near = np.unique(np.geomspace(1, length / 6, 300).round())
    numerators = np.hstack([near, length / 2 - near, length / 3 + near])
    grid = FrequencyGrid(lattice, [Axis(numerators, length)])
    angles = grid.angles((slice(0, 1), slice(0, len(numerators))))
    far = np.zeros(len(numerators), bool) if angles.far is None else angles.far[0]
    turns = (np.outer(numerators, lattice.offsets) + length / 2 * far[:, None]) % length
    turns = np.minimum(turns, length - turns).astype(np.longdouble) / length
    exact = np.sin(np.arccos(np.longdouble(-1)) * turns) ** 2 @ lattice.masses
    assert grid._tail
    np.testing.assert_allclose(angles.distance[0], exact, rtol=4e-15, atol=0)


@pytest.mark.parametrize("is_skew", [False, True])
def test_the_iterate_is_that_of_repeated_convolution(is_skew):
    kernel = POWER_LAW.copy()
    if is_skew:
        kernel[[300 - 100, 300 + 200]] += 2e-5, 1e-5
    x = np.ones(1)
    for _ in range(6):
        x = np.convolve(x, kernel / kernel.sum())
    ds = sg.simulate(line_with(kernel), 6, fields="simple")
    np.testing.assert_allclose(ds.simple[0], x[1800 + ds.v.values], rtol=0, atol=3e-16)
