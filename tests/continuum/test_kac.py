import numpy as np
import pytest
from scipy import integrate, stats

import spectralgossip as sg
from spectralgossip.continuum import epd_density, kac_walk


@pytest.mark.parametrize("alpha", [-0.25, 0.25, 0.5, 1.5, 6])
def test_the_law_at_each_time_is_the_epd_solution(alpha):
    for t, positions in zip([3, 0.5], kac_walk([3, 0.5], 20_000, 4, alpha), strict=True):
        edges = np.linspace(-2 * t, 2 * t, 9)[1:-1]
        from_zero = [
            integrate.quad(lambda y, t=t: epd_density(t, y, 4, alpha), 0, e) for e in edges
        ]
        shares = np.diff([0, *(0.5 + mass for mass, _ in from_zero), 1])
        counts = np.bincount(np.searchsorted(edges, positions), minlength=8)
        assert stats.chisquare(counts, shares * len(positions)).pvalue > 1e-3


def test_walkers_keep_their_direction_between_times():
    """No reversal in [1, 2] has the probability 2^−(α+1/2); a reversal pulls the mean back."""
    start, early, late = kac_walk([0, 1, 2], 50_000, alpha=1)
    assert not start.any()
    assert np.isclose(np.abs(late - early), 1).mean() == pytest.approx(2**-1.5, abs=0.01)
    # E[X_1 V_1] = 1/(2α+2), and the velocity's memory falls as t^−(2α+1).
    assert np.mean(early * (late - early)) == pytest.approx(1 / 4 * 3 / 8, abs=0.005)


def test_without_reversals_it_is_the_wave():
    np.testing.assert_allclose(np.abs(kac_walk(3, 10, alpha=-0.5)), 3)


def test_the_seed_decides():
    assert (kac_walk(1, 5, seed=1) == kac_walk(1, 5, seed=1)).all()
    assert (kac_walk(1, 5, seed=1) != kac_walk(1, 5, seed=2)).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((1, 5, np.eye(2)), "1-D"), ((1, 5, 1, -0.75), "alpha >= -1/2"), ((1, 10**15), "memory")],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(sg.InputError, match=message):
        kac_walk(*arguments)
