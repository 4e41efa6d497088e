"""Samples, β and scans in pictures; overlaid results; and legends at a column's width."""

from pathlib import Path

import dask.array
import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import spectralgossip as sg
from spectralgossip.cli.file_commands import plot
from spectralgossip.cli.outputs import Outputs

STUDIES = Path(__file__).parents[2] / "data" / "studies"


@pytest.fixture(scope="module")
def starts():
    start = "random:white,shape=6x6"
    return sg.evolve("square", start, [0, 2], seed="5:44", periodic=True, fields="jacobi,heat")


def legend_of(ax):
    return [text.get_text() for text in (ax.get_legend().get_title(), *ax.get_legend().texts)]


def test_an_overview_has_every_field_of_a_few_samples_and_reads_no_other(starts):
    read = set()

    def recorded(block, block_id=None):
        read.add(block_id[0])
        return block

    lazy = starts.chunk(seed=1).map(
        lambda x: x.copy(data=dask.array.map_blocks(recorded, x.data, meta=x.data._meta)),
        keep_attrs=True,
    )
    axes = sg.plots.overview(lazy).axes
    assert read == {0, 1, 2}
    assert len(axes) == 9
    assert axes[5].get_title() == "Heat solution, n = 2\nseed = 6 (one of 40)"
    np.testing.assert_array_equal(axes[5].images[0].get_array(), starts.heat.sel(seed=6, n=2).T)


def test_an_animation_moves_a_few_samples(starts):
    axes = sg.plots.animation(starts, "heat").figure.axes
    assert [ax.get_title().split()[-4] for ax in axes] == ["5", "6", "7"]


def test_a_medium_is_drawn_before_its_iterates():
    options = {"disorder": "bonds=0.7", "fields": "simple,conductance", "periodic": True}
    ds = sg.evolve("square", "random:white,shape=6x6", 2, **options)
    medium, iterate = sg.plots.overview(ds).axes
    np.testing.assert_allclose(medium.images[0].get_array(), ds.conductance.mean("bond").T)
    assert iterate.get_title() == "Simple gossip, n = 2"


def test_stacked_samples_are_named_by_their_positions(starts):
    image = sg.plots.evolved_values(starts.expand_dims(copy=[0, 1]).stack(run=["copy", "seed"]))
    assert image.axes.get_title().endswith("run = 0 (one of 80)")


def test_a_crystals_medium_has_one_value_for_each_cell():
    options = {"disorder": "bonds=0.7", "fields": "simple,conductance", "periodic": True}
    ds = sg.evolve("honeycomb", "random:white,shape=4x4", 2, **options)
    pixels = sg.plots.evolved_values(ds, "conductance").get_array().compressed()
    np.testing.assert_allclose(np.unique(pixels), np.unique(ds.conductance.mean("bond")))


def test_a_profile_is_the_mean_of_the_first_samples_in_their_range(line):
    factors = xr.DataArray(np.arange(1.0, 151), dims="run")
    with xr.set_options(keep_attrs=True):
        (marks,) = sg.plots.profile(line.simple * factors)
    values = line.simple.sel(n=40, v=marks.get_xdata())
    np.testing.assert_allclose(marks.get_ydata(), 50.5 * values)
    top = marks.axes.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(100 * values.max())
    assert top < marks.axes.get_ylim()[1]
    assert legend_of(marks.axes)[0] == "mean and range of 100 of 150 samples"


def test_curves_of_seeds_are_their_mean():
    ds = sg.rates("line", [2, 8], disorder="conductance=uniform(0.5,1)", seed="0:2")
    jacobi, _ = sg.plots.rate_curves(ds)
    np.testing.assert_allclose(jacobi.get_ydata(), ds.jacobi_sq_norm.mean("seed").squeeze())
    assert legend_of(jacobi.axes)[0] == "mean and range of 3 seeds"


def test_different_settings_are_not_averaged():
    parts = [sg.rates("lazy-line", [2, 8], beta=beta) for beta in (0, 1)]
    with pytest.raises(sg.InputError, match="one run, not 2"):
        sg.plots.rate_curves(xr.concat(parts, "run", coords="different", compat="equals"))


def test_a_scan_is_drawn_against_its_parameters():
    ds = sg.load(STUDIES / "rates-2d.nc")
    curve = sg.plots.overview(ds).axes[0].lines[0]
    np.testing.assert_array_equal(curve.get_data(), [ds.alpha, ds.jacobi_sq_norm[0]])
    ds = sg.rates("lazy-line", 9, alpha=[0.5, 1], beta=[0, 0.25, 0.5])
    axes = sg.plots.overview(ds).axes
    assert [ax.get_xlabel() for ax in axes] == ["α", "α", "β", "β"]
    np.testing.assert_array_equal(axes[2].lines[0].get_ydata(), ds.jacobi_sq_norm[0, 0])
    with pytest.raises(sg.InputError, match="axis"):
        sg.plots.rate_curves(ds, against="seed")


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
def test_a_picture_keeps_half_the_dimension_and_says_what_it_leaves_out():
    lines = sg.plots.limit_errors(sg.load(STUDIES / "errors-2d.nc"))
    assert legend_of(lines[0].axes)[:2] == ["3 of 7 α", "Jacobi iteration, α = 1"]
    ds = sg.simulate("line", 4, alpha=[0.25, 0.5, 1, 2, 3], beta=[-0.5, 0, 1], fields="jacobi")
    figure = sg.plots.overview(ds)
    assert figure.get_suptitle().endswith("(showing 2 of 5 α, 2 of 3 β)")
    assert figure.axes[0].get_title() == "Jacobi iteration, α = 1/2, n = 4\nβ = 0"


@pytest.mark.parametrize(
    ("study", "panel"), [(sg.rates, sg.plots.rate_curves), (sg.simulate, sg.plots.profile)]
)
def test_overlaid_results_differ_in_colour_and_keep_their_entries(study, panel):
    ax = Figure().add_subplot()
    firsts = [panel(study(name, [4, 8]), ax=ax)[0] for name in ("line", "lazy-line", "line")]
    assert len({to_hex(each.get_color()) for each in firsts}) == 3
    assert legend_of(ax).count(firsts[0].get_label()) == 3


@pytest.mark.parametrize("layout", ["constrained", None])
def test_at_a_columns_width_a_legend_is_clear_of_its_panel_and_on_the_page(layout):
    ax = Figure((3.4, 4), layout=layout).add_subplot()
    sg.plots.limit_errors(sg.load(STUDIES / "errors-2d.nc"), ax=ax)
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert 0 <= box.y0 < box.y1 <= ax.xaxis.label.get_window_extent().y0


def test_the_command_selects_a_seed_a_sample_and_a_beta(monkeypatch, tmp_path):
    drawn = []
    monkeypatch.setattr(Outputs, "write_picture", lambda _, ds: drawn.append(ds.compute()))
    x0 = xr.DataArray(np.eye(3), {"case": ["a", "b", "c"]}, ("case", "v"))
    options = {"disorder": "bonds=0.9", "seed": "3:5", "beta": [0, 1], "periodic": True}
    x = sg.evolve("line", x0, 2, **options)
    path = str(sg.save(x, tmp_path / "a.nc"))
    for flags in ("--seed 4 --beta 1 --sample b,c", "--seed 4 --beta 1 --sample case=b,c"):
        assert CliRunner().invoke(plot, [path, *flags.split()]).exit_code == 0
        xr.testing.assert_equal(drawn.pop().jacobi, x.sel(seed=[4], beta=[1], case=["b", "c"]))
    for flags, cause in (("--seed 9", "no seed = 9"), ("--sample d", "'d'")):
        assert cause in str(CliRunner().invoke(plot, [path, *flags.split()]).exception)


def test_a_spectrum_of_seeds_is_their_mean_in_a_band():
    ds = sg.spectrum("ring:8", eigenvalues="0:1:1/4")
    with xr.set_options(keep_attrs=True):
        seeds = ds[["density"]] * xr.DataArray([1, 3], {"seed": [0, 1]})
    (ax,) = sg.plots.overview(seeds.assign_attrs(ds.attrs)).axes
    (line,), (band,) = ax.lines, ax.collections
    np.testing.assert_allclose(line.get_xdata(), 2 * ds.density)
    assert band.get_paths()[0].vertices[:, 0].max() == pytest.approx(3 * ds.density.max())
    assert line.get_label() == "mean and range of 2 seeds"


def test_a_legend_of_two_parameters_covers_no_curve():
    ax = sg.plots.limit_errors(sg.errors("lazy-line", [2, 8, 64], beta=[0, 0.5]))[0].axes
    ax.figure.draw_without_rendering()
    assert not ax.get_legend().get_window_extent().overlaps(ax.bbox)


def test_a_title_names_a_periodic_box_and_an_algorithm_that_no_panel_does(starts):
    assert sg.plots.animation(starts, "heat").figure.get_suptitle().endswith("a periodic box")
    figure = sg.plots.overview(sg.equation("line", alpha=2))
    assert figure.get_suptitle() == "Gossip on the line lattice, Jacobi iteration, α = 2"


@pytest.mark.parametrize(("n", "ticks"), [(10, [10]), ([3, 4], [3, 4]), ([2, 16], [2, 5, 10])])
def test_a_short_range_of_rounds_has_whole_ticks(n, ticks):
    ax = sg.plots.rate_curves(sg.rates("lazy-line", n))[0].axes
    low, high = ax.get_xlim()
    assert [tick for tick in ax.get_xticks() if low <= tick <= high] == ticks
