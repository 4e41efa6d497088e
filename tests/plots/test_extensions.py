"""A new study, a new algorithm and a named filter are drawn without a change to the pictures."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import spectralgossip as sg
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.polynomial.simple import Simple
from spectralgossip.studies import STUDIES
from spectralgossip.studies.study import Study


class Drift(Study):
    def compute(self):
        raise NotImplementedError


class Slow(Simple):
    name = "slow-gossip"
    label = "slow gossip"


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(STUDIES.entries, "drift", Drift)
    monkeypatch.setitem(ALGORITHMS.entries, "slow-gossip", Slow())


def draw(variables, **coords):
    figure = sg.plots.overview(xr.Dataset(variables, coords, {"kind": "drift", "title": "$a_$"}))
    figure.draw_without_rendering()
    return figure


def labels(artists):
    return [artist.get_label() for artist in artists]


def test_a_new_study_has_a_panel_for_each_number_and_a_curve_for_each_alpha():
    n = np.array([1, 10, 100])
    decay = np.array([1 / n, 1 / n**2])
    variables = {"decay": (("alpha", "n"), decay), "sign": ("n", [1, -1, 1]), "note": "text"}
    first, second = draw(variables, n=n, alpha=[0.5, 1]).axes
    assert labels(first.lines) == ["α = 1/2", "α = 1"]
    np.testing.assert_array_equal([line.get_ydata() for line in first.lines], decay)
    assert (first.get_yscale(), second.get_yscale()) == ("log", "linear")


def test_a_new_study_may_be_over_names_or_hold_single_numbers():
    (ax,) = draw({"gap": ("network", [0.1, 0.2])}, network=["ring", "$b_$"]).axes
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["ring", r"\$b_\$"]
    axes = draw(dict.fromkeys("abcde", 3 + 4j)).axes
    assert [ax.lines[0].get_ydata().tolist() for ax in axes] == [[5]] * 5
    with pytest.raises(sg.InputError, match="no numbers"):
        draw({"note": "text"})


def test_the_legend_says_when_curves_are_left_out():
    (ax,) = draw({"x": (("n", "copy"), np.ones((3, 40)))}).axes
    assert ax.get_legend().get_title().get_text() == "9 of 40 curves"


def test_a_new_algorithm_has_its_label_and_its_limit(line):
    ds = line.rename(simple="slow-gossip")
    assert labels(sg.plots.profile(ds, "slow-gossip")) == ["slow gossip", "heat solution"]
    assert sg.plots.overview(ds).axes[0].get_title() == "Slow gossip, n = 40"


def test_every_iteration_in_rates_has_a_style_of_its_own():
    ds = sg.rates("line", n=[2, 4], alpha=[1, 2])
    ds = ds.assign(mine_sq_norm=ds.jacobi_sq_norm, slow_gossip_sq_norm=ds.simple_sq_norm)
    lines = sg.plots.rate_curves(ds)
    assert len({(line.get_color(), line.get_marker()) for line in lines}) == len(lines) == 6


def test_every_algorithm_in_a_comparison_has_a_style_of_its_own():
    names = [*ALGORITHMS, *"abcdefg"]
    ds = xr.Dataset({"error": (("algorithm", "n"), np.ones((len(names), 2)))}, {"algorithm": names})
    lines = sg.plots.error_curves(ds, ax=Figure().subplots())
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == len(names)


def test_a_recurrence_is_the_default_field_of_multipliers():
    ds = sg.multipliers("lazy-line", n=5).rename(jacobi="mine")[["simple", "epd", "mine"]]
    assert labels(sg.plots.multiplier_curves(ds)) == ["mine", "EPD solution"]


def test_a_filters_name_is_plain_text_in_titles():
    named = sg.lattice("lazy-line", name="$a_$")
    figure = sg.plots.overview(sg.simulate(named, 3))
    assert figure.get_suptitle() == r"Gossip with the filter \$a_\$"
    assert sg.plots.lattice_graph(named).axes.get_title() == r"\$a_\$"


@pytest.mark.parametrize("network", ["grid:3x4", "path:12", "regular:12"])
def test_evolved_values_on_a_network_are_drawn_about_their_mean(network):
    x = sg.evolve(sg.network(network), np.arange(12), n=[0, 1, 2, 5, 9])
    figure = sg.plots.overview(x)
    figure.draw_without_rendering()
    assert network in figure.get_suptitle()
    for ax, n in zip(figure.axes, (0, 2, 9), strict=False):
        (points,) = ax.collections
        drawn = points.get_array() if "position2" in x.coords else points.get_offsets()[:, 1]
        np.testing.assert_allclose(drawn, x.sel(n=n).squeeze() - 5.5, atol=1e-12)


def test_a_recurrence_wins_over_an_algorithm_of_its_name():
    mine = sg.Recurrence("slow_gossip", lambda n, alpha: (1 + n / (n + 3), 0, n / (n + 3)))
    ds = sg.simulate("lazy-line", 9, fields=[mine, "heat", "epd"])
    assert labels(sg.plots.profile(ds)) == ["slow_gossip", "EPD solution"]
