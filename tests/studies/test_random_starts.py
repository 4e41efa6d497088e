"""The statistics of random initial values, and the texts that name them."""

import numpy as np
import pytest

import spectralgossip as sg


def starts(lattice, text, seed="0:399"):
    return sg.evolve(lattice, f"random:{text}", 0, algorithm="simple", seed=seed).sel(n=0).values


def covariance(x, y):
    """The mean of x(v + r) y(v) over the samples and the sites of a 2-D torus, at each r."""
    return np.fft.ifft2(np.fft.fft2(x) * np.fft.fft2(y).conj()).real.mean(axis=0) / x[0].size


def sq_distances(shape, shift=(0, 0)):
    steps = np.ix_(*(np.fft.fftfreq(size, 1 / size) for size in shape))
    return sum((step + each) ** 2 for step, each in zip(steps, shift, strict=True))


@pytest.mark.parametrize(
    ("text", "length"), [("white", 1e-3), ("gaussian,length=2", 2), ("gaussian,length=0.6", 0.6)]
)
def test_a_field_is_normal_with_the_stated_covariance(text, length):
    x = starts("square", f"{text},shape=32x25")
    expected = np.exp(-sq_distances((32, 25)) / (2 * length**2))
    np.testing.assert_allclose(covariance(x, x), expected, atol=0.03)
    assert abs(x.mean()) < 0.03 and (x**4).mean() == pytest.approx(3, abs=0.2)


def test_on_a_crystal_one_field_is_sampled_at_the_positions_of_the_sites():
    x, positions = (
        starts("honeycomb", "gaussian,shape=16x16,length=1"),
        sg.lattice("honeycomb").positions,
    )
    for a, b in [(0, 0), (1, 0), (1, 1)]:
        expected = np.exp(-sq_distances((16, 16), positions[a] - positions[b]) / 2)
        np.testing.assert_allclose(covariance(x[:, a], x[:, b]), expected, atol=0.03)


@pytest.mark.parametrize("exponent", [-3, 1])
def test_a_power_law_has_its_spectrum_and_no_mean(exponent):
    x = starts("square", f"power,shape=12x9,exponent={exponent}")
    norms = np.hypot(*np.ix_(np.fft.fftfreq(12), np.fft.fftfreq(9))).ravel()[1:]
    power = (abs(np.fft.fft2(x, norm="forward")) ** 2).mean(axis=0).ravel()
    np.testing.assert_allclose(power[1:], norms**exponent / (norms**exponent).sum(), rtol=0.25)
    assert power[0] < 1e-30 and x.var() == pytest.approx(1, abs=0.08)


def test_steps_are_the_sign_of_the_gaussian_field():
    steps, smooth = (
        starts("line", f"{kind},shape=40,length=3", "0:9") for kind in ("steps", "gaussian")
    )
    np.testing.assert_array_equal(steps, np.sign(smooth))


@pytest.mark.parametrize(("where", "shape"), [("kagome", ",shape=2x2"), ("ring:12", "")])
def test_points_are_distinct_and_uniform(where, shape):
    x = starts(where, f"points,count=3{shape}").reshape(400, 12)
    assert set(x.flat) == {0, 1} and (x.sum(axis=1) == 3).all()
    np.testing.assert_allclose(x.mean(axis=0), 1 / 4, atol=0.08)


@pytest.mark.parametrize("kind", ["white", "power,exponent=-2", "points,count=2"])
def test_a_sample_depends_on_its_text_and_its_seed_alone(kind):
    text = f"{kind},shape=6x5"
    alone = starts("square", text, 7)
    np.testing.assert_array_equal(starts("triangular", text, "2:40")[5], alone)
    assert (starts("square", text, 8) != alone).any()


def test_a_node_may_be_called_random(tmp_path):
    (tmp_path / "pair.csv").write_text("source,target\nrandom,other\n")
    graph = sg.network(tmp_path / "pair.csv")
    assert sg.evolve(graph, "random:3", 0, algorithm="simple").sel(node="random") == 3


def test_the_result_records_the_text_and_the_seed():
    x = sg.evolve("line", "Random:gaussian, length=2.0, shape=5", 1, seed=3, periodic=True)
    assert x.attrs["x0"] == "random:gaussian,shape=5,length=2" and x.seed == 3
    assert x.dims == ("n", "alpha", "v") and x.v.values.tolist() == [-2, -1, 0, 1, 2]


@pytest.mark.parametrize(
    ("where", "text", "message"),
    [
        ("square", "pink,shape=4x4", "unknown kind"),
        ("square", "white", "needs the sides"),
        ("square", "white,shape=4", "2-D"),
        ("square", "white,shape=4,4", "an x between"),
        ("square", "white,shape=0x4", "a side"),
        ("square", "white,shape=1000000000x1000000000", "smaller shape"),
        ("line", "gaussian,shape=4", "needs its length"),
        ("line", "gaussian,shape=4,length=-1", "must be from"),
        ("line", "points,shape=4,count=5", "count"),
        ("line", "power,shape=1,exponent=1", "no frequency"),
        ("ring:4", "gaussian,length=1", "needs a lattice"),
    ],
)
def test_a_wrong_text_is_refused(where, text, message):
    with pytest.raises(sg.InputError, match=message):
        starts(where, text)
