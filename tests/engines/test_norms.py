import numpy as np
import pytest

import spectralgossip as sg
from tests.reference import LOPSIDED, OBLIQUE, SKEW, real_space


@pytest.mark.filterwarnings("ignore:Jacobi (diverges|swells) here")
@pytest.mark.filterwarnings("ignore:.*NaN:spectralgossip.GossipWarning")
@pytest.mark.parametrize(("alpha", "beta"), [(1, 0), (0.5, 0.5), (-0.7, -0.9), (1, 12), (200, 0)])
@pytest.mark.parametrize(
    ("name", "n"),
    [
        ("line", 700), ("lazy-line", 700), ("triangular", 90), ("square", 90), (SKEW, 40),
        ("cubic", 25), (OBLIQUE, 14), (LOPSIDED, 30), ("1,0:1/3 0,1:1/3 -1,-1:1/3", 30),
    ],
)  # fmt: skip
def test_norms_against_the_iteration(name, n, alpha, beta):
    lattice, rounds = sg.lattice(name), [0, 1, n]
    ds = sg.rates(lattice, rounds, alpha=alpha, beta=beta)
    exact = [[(real_space(lattice, k, a, beta) ** 2).sum() for k in rounds] for a in (alpha, None)]
    np.testing.assert_allclose([ds.jacobi_sq_norm[:, 0], ds.simple_sq_norm], exact, rtol=1e-11)


def test_few_and_many_degrees_agree_whatever_the_threads():
    many, again = (sg.rates("triangular", "1:600", workers=k).jacobi_sq_norm for k in (1, 3))
    one = sg.rates("triangular", 600).jacobi_sq_norm
    assert (many == again).all()
    np.testing.assert_allclose(many[-1, 0], one[0, 0], rtol=1e-11)


def test_a_long_line_against_the_closed_form():
    norms = sg.rates("line", 10**5, alpha=0.5, beta=-0.5).jacobi_sq_norm
    np.testing.assert_allclose(norms, 1 / (2 * 10**5 + 1), rtol=1e-11)
