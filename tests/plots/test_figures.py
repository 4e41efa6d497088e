import numpy as np
import pytest
from matplotlib.figure import Figure

import spectralgossip as sg


def titles(figure):
    figure.draw_without_rendering()
    return [ax.get_title() for ax in figure.axes]


def test_an_overview_has_a_column_for_each_iteration(plane):
    iterations = ["Simple gossip", "Jacobi iteration, α = 3/4", "Jacobi iteration, α = 1"]
    expected = [f"{name}, {row}" for row in ("n = 20", "rescaled") for name in iterations]
    assert titles(sg.plots.overview(plane)) == expected


def test_three_dimensions_are_sliced_through_the_origin(space):
    figure = sg.plots.overview(space[["jacobi"]])
    labels = [ax.get_xlabel().split("at ")[1] for ax in figure.axes]
    assert labels == ["v₃ = 0", "v₂ = 0, v₃ = 0"]


def test_of_many_parameters_three_are_drawn():
    ds = sg.simulate("line", n=range(102), alpha=np.linspace(1, 3, 9), fields="jacobi")
    axes = sg.plots.overview(ds).axes
    assert [ax.get_title() for ax in axes[:3]] == [
        f"Jacobi iteration, α = {alpha}, n = 101" for alpha in (1, 2, 3)
    ]
    assert [curve.get_label() for curve in axes[-1].lines] == ["n = 1", "n = 51", "n = 101"]


@pytest.mark.parametrize(
    ("select", "first_title"),
    [
        (lambda ds: ds.sel(n=0, alpha=1), "Simple gossip, n = 0"),
        (lambda ds: ds[["heat"]], "Heat solution, n = 20"),
        (lambda ds: ds.epd.sel(alpha=1) * np.nan, "EPD solution, α = 1, n = 20"),
        (lambda ds: ds.jacobi.sel(alpha=[1], v1=0), "Jacobi iteration, α = 1, n = 20"),
        (lambda ds: ds.jacobi.sel(alpha=1, v1=[20], v2=[-20]), "Jacobi iteration, α = 1, n = 20"),
        (lambda ds: ds.jacobi.sel(alpha=1).rename("$a_$"), r"\$a_\$, α = 1, n = 20"),
    ],
)
def test_any_selection_can_be_drawn(plane, select, first_title):
    assert titles(sg.plots.overview(select(plane)))[0] == first_title


def test_a_limit_that_is_not_defined_is_left_out(line):
    drawn = sg.plots.profile(line.assign(epd=line.epd * np.nan))
    assert [curve.get_label() for curve in drawn] == ["Jacobi iteration", "sinc-filtered EPD"]


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_ending_chooses_the_format(line, name, start, tmp_path):
    path = sg.plots.save_figure(sg.plots.profile(line)[0].figure, tmp_path / name)
    assert path.read_bytes().startswith(start)
    assert list(tmp_path.iterdir()) == [path]


def test_a_picture_is_replaced_only_on_request_and_only_by_a_whole_one(line, tmp_path):
    figure, path = sg.plots.profile(line)[0].figure, tmp_path / "a.png"
    path.write_text("old")
    with pytest.raises(sg.InputError, match="already exists"):
        sg.plots.save_figure(figure, path)
    figure.suptitle("$a_$")
    with pytest.raises(ValueError, match="a_"):
        sg.plots.save_figure(figure, path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_what_a_panel_returns_can_be_saved(plane, tmp_path):
    for panel in (sg.plots.site_map, sg.plots.profile):
        assert sg.plots.save_figure(panel(plane), tmp_path / f"{panel.__name__}.svg").exists()
    with pytest.raises(sg.InputError, match="can't save a Dataset as a picture"):
        sg.plots.save_figure(plane, tmp_path / "data.svg")


def test_an_overview_in_given_axes_is_its_main_panel(plane):
    figure = Figure()
    axes = figure.subplots(1, 2)
    assert sg.plots.overview(plane, ax=axes[0]) is figure
    sg.plots.overview(sg.rates("line", [2, 4]), ax=axes[1])
    assert titles(figure) == ["Jacobi iteration, α = 1, n = 20", "Squared norm"]
    with pytest.raises(sg.InputError, match="give one Axes"):
        sg.plots.profile(plane, ax=axes)


def test_a_mask_is_drawn_as_zeros_and_ones():
    (line,) = sg.plots.profile(sg.simulate("line", 2, fields="simple") > 0.1)
    assert line.axes.get_ylim()[1] > 1
