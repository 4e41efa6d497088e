"""Adjusting a figure, and writing it for a journal or showing it in a notebook."""

import shutil
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
import pytest
from matplotlib.colors import LogNorm

import spectralgossip as sg
from spectralgossip.plots import overview, profile, save_figure, site_map

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")

AWKWARD = r"Zürich Ωμέγα xₙ 5% a_b #1 & \x $5"


def test_dpi_is_the_callers_then_the_styles_then_ours():
    figure = plt.figure(figsize=(2, 1))
    for style, dpi, width in [("figure", None, 260), (50, None, 100), (50, 20, 40)]:
        with plt.rc_context({"savefig.dpi": style}):
            save_figure(figure, "a.png", dpi=dpi, overwrite=True)
        assert plt.imread("a.png").shape[1] == width
    with pytest.raises(sg.InputError, match="dpi is"):
        save_figure(figure, "b.png", dpi=0)


def test_print_has_no_type_3_fonts_and_borrows_missing_letters(caplog):
    with plt.rc_context({"font.family": "cmss10", "axes.unicode_minus": False}):
        ds = sg.compare("ring:4", algorithms="simple", faults="link_failure=0.1", seed=[0, 1])
        figure = overview(ds.assign_attrs(network="Zürich Ωμέγα"), ax=plt.figure().subplots())
        figure.suptitle("Zürich Ωμέγα")
        pdf, eps = (save_figure(figure, name).read_bytes() for name in ("a.pdf", "a.eps"))
    assert b"/Type3" not in pdf and b"CIDFontType2" in pdf and b"DejaVuSans" in pdf
    assert b"/FontType 3" not in eps and b"/FontType 42" in eps
    assert "transparency" not in caplog.text


def test_a_figure_is_found_from_a_panel_in_a_subfigure(line):
    figure = plt.figure()
    assert overview(line, ax=figure.subfigures().subfigures().subplots()) is figure


@pytest.mark.parametrize("program", ["xelatex", "pdflatex"])
def test_pgf_without_tex_names_the_program_of_matplotlibs_setting(monkeypatch, program):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(plt.rcParams, "pgf.texsystem", program)
    with pytest.raises(sg.InputError, match=f"PGF needs TeX.*{program} is not on the PATH"):
        save_figure(plt.figure(), "a.pgf")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="PGF needs TeX")
def test_pgf_is_set_by_latex_with_its_images(plane, monkeypatch):
    monkeypatch.setitem(plt.rcParams, "pgf.texsystem", "pdflatex")
    image = site_map(plane)
    image.axes.set_title(AWKWARD)
    image.axes.set_xticks([0], ["a_α & b"])
    save_figure(image, "a.pgf")
    assert image.axes.get_title() == AWKWARD
    assert "a-img0.png" in Path("a.pgf").read_text("utf-8")
    start = r"\documentclass{article}\usepackage{pgf}\providecommand{\mathdefault}[1]{#1}"
    Path("b.tex").write_text(start + r"\begin{document}\input{a.pgf}\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "b.tex"], check=True, capture_output=True)


def test_panels_pass_on_what_people_adjust(line, plane):
    first, *limits = profile(line, color="red", label="mine", ls="--")
    assert (first.get_color(), first.get_linestyle()) == ("red", "--")
    assert "red" not in [limit.get_color() for limit in limits]
    second, *_ = profile(line, n=10, label="earlier", ax=first.axes)
    assert {"mine", "earlier"} < {text.get_text() for text in second.axes.get_legend().get_texts()}
    image = site_map(plane, cmap="magma", vmin=-1, vmax=2, label="mass")
    assert (image.get_cmap().name, image.colorbar.ax.get_ylabel()) == ("magma", "mass")
    assert image.get_clim() == image.colorbar.ax.get_ylim() == (-1, 2)
    for norm in ({"norm": LogNorm(1e-9, 1)}, {"norm": "log", "vmin": 1e-9, "vmax": 1}):
        assert site_map(plane, "simple", **norm).norm(1e-3) == pytest.approx(2 / 3)
    with pytest.raises(sg.InputError, match="colour"):
        profile(line, colour="red")


def test_a_users_style_wins(line, plane):
    style = {
        "image.cmap": "gray",
        "lines.linewidth": 4,
        "axes.titlesize": 5,
        "figure.figsize": (3.4, 2),
    }
    with plt.rc_context(style | {"axes.prop_cycle": plt.cycler(color=["green", "blue"])}):
        marks, _, limit = profile(line)
        assert (marks.get_color(), limit.get_color(), limit.get_linewidth()) == (
            "green",
            "black",
            4,
        )
        assert marks.axes.title.get_fontsize() == 5
        assert site_map(plane).get_cmap().name == "gray"
        figure = overview(line.sel(n=10, alpha=1))
    assert figure.get_figwidth() == 3.4
    assert figure.axes[0].get_gridspec().get_geometry() == (2, 1)


def test_a_notebook_shows_each_thing_once_and_warns_of_nothing(monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    cells = {
        "import spectralgossip as sg\nds = sg.simulate('line', [1, 2], progress=True).jacobi": [],
        "sg.plots.overview(ds.sel(n=2))": ["image/png"],
        "figure = sg.plots.overview(ds.sel(n=2))": ["image/png"],
        "sg.plots.animation(ds)": ["text/html"],
        "sg.lattice('kagome')": ["text/html"],
        "sg.network('ring:5')": ["text/html"],
    }
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(notebook).execute()
    for cell, expected in zip(notebook.cells, cells.values(), strict=True):
        shown = [kind for output in cell.outputs for kind in output.get("data", [])]
        assert [kind for kind in shown if kind != "text/plain"] == expected
        assert not any("Warning" in output.get("text", "") for output in cell.outputs)
