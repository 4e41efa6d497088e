import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import spectralgossip as sg
from spectralgossip.archive.selection import Selection
from spectralgossip.plots.archives import open_for_drawing

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def frames_in(path):
    with Image.open(path) as image:
        return image.n_frames


def test_a_frame_shows_its_round_in_the_window_of_the_last(plane):
    moving = sg.plots.animation(plane, "jacobi", vmin=0, vmax=1)
    (ax,) = moving.figure.axes
    window = ax.get_xlim()
    moving.draw_frame(5)
    assert (ax.get_title(), ax.get_xlim()) == ("Jacobi iteration, α = 1, n = 5", window)
    (image,) = ax.images
    assert image.get_array().max() == plane.jacobi.sel(n=5, alpha=1).max()
    assert image.get_clim() == (0, 1)


def test_a_network_moves_too():
    x = sg.evolve(sg.network("grid:2x3"), np.arange(6), n="0:9")
    moving = sg.plots.animation(x, frames=2)
    assert frames_in(sg.plots.save_figure(moving, "a.gif", dpi=30)) == 2
    np.testing.assert_allclose(
        moving.figure.axes[0].collections[0].get_array(), x.sel(n=9).squeeze() - 2.5, atol=1e-12
    )


def test_the_commands_write_a_gif(cli):
    assert (
        cli("run --lattice line --n 1:3 --fields jacobi -o a.nc --plot a.gif --dpi 30").status == 0
    )
    assert cli("plot a.nc --n 1,3 --dpi 30 -o b.gif").status == 0
    assert (frames_in("a.gif"), frames_in("b.gif")) == (3, 2)
    refusal = cli("rates --lattice line --n 1:3 -o r.nc --plot r.gif")
    assert refusal.status == 2 and "animate" in refusal.err and not Path("r.nc").exists()


def test_an_archive_is_read_a_frame_at_a_time():
    ds = sg.simulate("square", n="1:100", fields="simple")
    sg.save(ds, "a.nc", compress=False)
    with open_for_drawing("a.nc", Selection()) as opened:
        tracemalloc.start()
        try:
            sg.plots.animation(opened).draw_frame(50)
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
    assert peak < ds.nbytes / 2


def test_what_cannot_move_is_refused(line):
    for draw, cause in [
        (lambda: sg.plots.animation(line.sel(n=10)), "several n"),
        (lambda: sg.plots.animation(sg.coefficients("ring:5", 3)), "no values to animate"),
        (lambda: sg.plots.animation(line, fps=0), "fps"),
        (lambda: sg.plots.save_figure(sg.plots.profile(line), "a.gif"), "a GIF holds an animation"),
    ]:
        with pytest.raises(sg.InputError, match=cause):
            draw()
