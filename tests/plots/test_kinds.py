"""The pictures of multipliers, rates, errors, verdicts, evolved values and lattices."""

import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg


def _damped(n, alpha):
    c = (n / (n + 1)) ** (2 * alpha + 1)
    return 1 + c, 0, c


MINE = sg.Recurrence("mine", _damped)


def titles(figure):
    figure.draw_without_rendering()
    return [ax.get_title() for ax in figure.axes]


def labels(artists):
    return [artist.get_label() for artist in artists]


@pytest.fixture(scope="module")
def rates():
    return sg.rates("triangular", n=[4, 16, 64], alpha=[0.75, 1])


@pytest.fixture(scope="module")
def errors():
    return sg.errors("triangular", n=[4, 16], recurrence=MINE)


@pytest.fixture(scope="module")
def verdicts():
    return sg.verify("line")


def test_rates_are_drawn_with_their_predictions(rates):
    ax = sg.plots.rate_curves(rates.sel(alpha=1))[0].axes
    for line, name in zip(ax.lines, rates.data_vars, strict=True):
        np.testing.assert_array_equal(line.get_ydata(), rates.sel(alpha=1)[name])
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_a_ratio_is_measured_over_predicted(rates):
    lines = sg.plots.rate_curves(rates, ratio=True)
    expected = (rates.jacobi_sq_norm / rates.jacobi_predicted).sel(alpha=0.75)
    np.testing.assert_allclose(lines[0].get_ydata(), expected)
    assert len({line.get_marker() for line in lines}) == 3


def test_rates_without_predictions_have_no_panel_of_ratios(rates):
    assert titles(sg.plots.overview(rates)) == ["Squared norm", "Measured over predicted"]
    assert titles(sg.plots.overview(rates.jacobi_sq_norm.sel(n=16))) == ["Squared norm, n = 16"]


def test_each_error_has_its_own_power_of_n(errors):
    figure = sg.plots.overview(errors)
    assert titles(figure) == ["Theorem 4", "Remark 1", "Theorem 2"]
    for ax, name, power in zip(figure.axes, list(errors)[:3], (2, 2, 1), strict=True):
        expected = (errors[name] * errors.n**power).values.ravel()
        np.testing.assert_allclose(ax.lines[0].get_ydata(), expected)


def test_an_error_that_is_not_defined_says_so(errors):
    (line,) = sg.plots.limit_errors(errors.epd_sq_error * np.nan)
    assert [text.get_text() for text in line.axes.texts] == ["not defined"]


def test_a_recurrence_is_drawn_under_its_name(errors):
    fields = sg.simulate("lazy-line", n=20, fields=[MINE, "epd"])
    assert titles(sg.plots.overview(fields)) == ["mine, α = 1/2, n = 20"]
    assert labels(sg.plots.profile(fields)) == ["mine", "EPD solution"]
    assert labels(sg.plots.limit_errors(errors)) == ["mine, α = 1"]
    rates = sg.rates("lazy-line", n=[5, 10], recurrence=MINE)
    assert labels(sg.plots.rate_curves(rates)) == ["mine, α = 1/2", "Simple gossip"]


def test_each_verdict_stands_in_its_row(verdicts):
    ax = sg.plots.overview(verdicts).axes[0]
    (fails,) = (marks for marks in ax.collections if marks.get_label() == "fails")
    ((trend, row),) = fails.get_offsets()
    assert ax.get_yticklabels()[int(row)].get_text() == "theorem_2 ¹"
    assert trend == verdicts.trend.sel(statement="theorem_2")


def test_a_complex_multiplier_has_a_curve_for_each_part():
    with pytest.warns(sg.GossipWarning):
        ds = sg.multipliers("-1:2/3 2:1/3", n=3, xi=[1, -1, 0])
    real, imaginary, _ = sg.plots.multiplier_curves(ds)
    drawn = real.get_ydata() + 1j * imaginary.get_ydata()
    np.testing.assert_array_equal(drawn, ds.jacobi.sortby("xi").squeeze())


def test_multipliers_in_the_plane_are_mapped_then_cut():
    ds = sg.multipliers("triangular", n=[2, 5], xi=[[0, 1, 3], [-1, 0]])
    figure = sg.plots.overview(ds)
    assert titles(figure) == ["Simple gossip, n = 5", "Jacobi iteration, α = 1, n = 5"] * 2
    mapped = figure.axes[0].collections[0].get_array()
    np.testing.assert_array_equal(mapped, ds.simple.sel(n=5).T)
    assert figure.axes[2].get_xlabel() == "frequency ξ₁   at ξ₂ = 0"


def test_evolved_values_are_drawn_wherever_they_lie():
    x = sg.evolve("line", xr.DataArray([1.0, 2.0], {"v": [500, 501]}), n=2, algorithm="simple")
    line = sg.plots.evolved_values(x)
    np.testing.assert_array_equal(line.get_xydata().T, [x.v, x.squeeze()])


def test_values_near_consensus_get_the_whole_colour_scale():
    x = sg.evolve("triangular", 20 + np.eye(6), n=[0, 1], periodic=True)
    figure = sg.plots.overview(x)
    assert figure.axes[0].images[0].get_clim() == (20, 21)
    assert titles(figure) == [f"Jacobi iteration, α = 1, n = {n}" for n in (0, 1)]


def test_a_wide_map_is_averaged_over_blocks_and_keeps_its_place():
    x = sg.evolve("square", np.tile([[0], [1], [5]], (769, 3)), n=0, periodic=True)
    image = sg.plots.evolved_values(x)
    np.testing.assert_array_equal(image.get_array(), np.full((3, 769), 2))
    np.testing.assert_allclose(image.get_extent(), [-1153.5, 1153.5, -1.5, 1.5])


def test_the_symbol_alone_can_be_drawn():
    ds = sg.multipliers("line", n=[2, 3], xi=[0, 1])
    for symbol in (ds.symbol, ds.drop_vars(["jacobi", "simple", "epd", "heat"])):
        assert titles(sg.plots.overview(symbol)) == ["Symbol of the filter"]


@pytest.mark.parametrize(
    ("spec", "links"), [("lazy-line", 8), ("square", 40), ("triangular", 56), ("cubic", 54)]
)
def test_a_lattice_has_each_link_once(spec, links):
    assert len(sg.plots.lattice_graph(spec).get_segments()) == links


def test_the_kind_is_recognised_without_attributes(rates, errors, verdicts):
    for ds in (rates, errors, verdicts, sg.multipliers("line", n=2, xi=[0, 1])):
        assert titles(sg.plots.overview(ds.drop_attrs())) == titles(sg.plots.overview(ds))


def test_networks_have_their_own_overview():
    figure = sg.plots.overview(sg.coefficients("ring:12", 5))
    assert labels(figure.axes[0].lines) == ["a", "b", "c"]


def test_what_cannot_be_drawn_gets_one_line(rates, errors, verdicts):
    for draw, message in [
        (lambda: sg.plots.rate_curves(errors), "kind 'rates', not 'errors'"),
        (lambda: sg.plots.profile(rates), "kind 'fields', not 'rates'"),
        (lambda: sg.plots.overview(rates.assign_attrs(kind="other")), "no picture for the kind"),
        (lambda: sg.plots.overview(rates[["simple_predicted"]]), "needs 'jacobi_sq_norm'"),
        (lambda: sg.plots.overview(rates.isel(n=[0]).assign_coords(n=[0])), "logarithmic"),
        (lambda: sg.plots.overview(rates.drop_vars("lattice")), "coordinate 'lattice'"),
        (lambda: sg.plots.limit_errors(errors, "jacobi"), "no field 'jacobi'"),
        (lambda: sg.plots.overview(verdicts.drop_vars("trend")), "needs 'trend'"),
        (lambda: sg.plots.lattice_graph("grid:4"), "4 dimensions"),
        (lambda: sg.plots.lattice_graph("90,0:1/4 -90,0:1/4 0,1:1/4 0,-1:1/4"), "too many"),
    ]:
        with pytest.raises(sg.InputError, match=message) as refusal:
            draw()
        assert "\n" not in str(refusal.value)
