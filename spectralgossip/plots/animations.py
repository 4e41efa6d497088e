"""Animations over n. Each frame is read from the dataset only when it is drawn."""

import base64
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

from matplotlib import rc_context
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure
from PIL import Image

from spectralgossip._base.arguments import Number, check_count
from spectralgossip._base.context import advance_progress, progress_bar
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.plots.canvas import hide_from_notebook, matplotlib_lock, new_figure
from spectralgossip.plots.datasets import Data, as_dataset, as_fields, kind_of, sample_dims
from spectralgossip.plots.evolved import evolved_values
from spectralgossip.plots.files import check_within
from spectralgossip.plots.labels import add_title
from spectralgossip.plots.layouts import Panel, Rows, field_panel
from spectralgossip.plots.outer import MOST_DRAWN, at_one, each_case, evenly_spaced, narrow
from spectralgossip.plots.selection import choose_field, evolving_fields, iterations_in
from spectralgossip.plots.style import rc_or_default

_PANEL_INCHES = (4.2, 3.7)
# All the frames of a GIF are in memory while it is written.
_MOST_FRAMES = 1000
# A GIF counts its delays in hundredths of a second, and browsers slow down any below two.
_FPS_RANGE = (0.1, 50)
# Half of what a GIF can hold: enough for one colour map, and a smaller file.
_GIF_COLOURS = 128
_LAST_FRAME_MS = 1000
_NOTEBOOK_DPI = 80


class Animation(FuncAnimation):
    """Matplotlib's animation of `rows` of panels, which `save_figure` writes and a notebook plays.

    Every frame has the axis limits of the last one. `rounds` holds the n of each frame.
    """

    def __init__(self, figure: Figure, rows: Rows, rounds: list[int], fps: float) -> None:
        self.figure, self.rounds = figure, rounds
        self._panels, self._fps = [panel for row in rows for panel in row], fps
        self._axes = figure.subplots(len(rows), len(rows[0]), squeeze=False).ravel()
        self._windows: list[dict[str, Any]] = [{}] * len(self._panels)
        self.draw_frame(rounds[-1])
        # The layout is found once, with room for labels that change, so that nothing shakes.
        figure.set_layout_engine("constrained", w_pad=0.2, h_pad=0.08)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        self._windows = [
            {"xlim": ax.get_xlim()} | ({"ylim": ax.get_ylim()} if ax.images else {})
            for ax in self._axes
        ]
        super().__init__(figure, self.draw_frame, rounds, init_func=list, interval=1000 / fps)

    @matplotlib_lock()
    def draw_frame(self, n: int) -> list[Any]:
        """Draw the round `n` on the figure."""
        for panel, ax, window in zip(self._panels, self._axes, self._windows, strict=True):
            ax.clear()
            panel(n=n, ax=ax)
            ax.set(**window)
            for image in ax.images:
                # An early frame covers only part of the window. The rest gets the colour of 0.
                if window and image.get_extent()[1] < window["xlim"][1]:
                    ax.set_facecolor(image.to_rgba(0.0))
        return []

    @matplotlib_lock()
    def write_gif(self, file: Path | IO[bytes], dpi: float) -> None:
        """Write a GIF that rests on its last frame, and then starts again."""
        durations = [1000 / self._fps] * len(self.rounds)
        durations[-1] = max(durations[-1], _LAST_FRAME_MS)
        with progress_bar(len(self.rounds), "frame"):
            first, *rest = self._images(dpi)
        first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)

    def _images(self, dpi: float) -> Iterator[Image.Image]:
        for n in self.rounds:
            self.draw_frame(n)
            with rc_context({"savefig.bbox": None}):
                self.figure.savefig(
                    stream := io.BytesIO(),
                    format="png",
                    dpi=dpi,
                    transparent=False,
                    pil_kwargs={"compress_level": 0},
                )
            yield (
                Image.open(stream)
                .convert("RGB")
                .quantize(_GIF_COLOURS, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
            )
            advance_progress()

    def _repr_html_(self) -> str:
        self.write_gif(stream := io.BytesIO(), _NOTEBOOK_DPI)
        return f'<img src="data:image/gif;base64,{base64.b64encode(stream.getvalue()).decode()}">'

    def __del__(self) -> None:
        """Skip Matplotlib's warning that it was never played: `write_gif` does not count."""


@matplotlib_lock()
@fill_docstring
def animation(
    ds: Data,
    field: str | None = None,
    *,
    alpha: float | None = None,
    fps: Number = 10,
    frames: int = 100,
    figure: Figure | None = None,
    **style: Any,
) -> Animation:
    """Animate a field over n, with a frame for each number of rounds.

    A notebook plays the result, and `save_figure` writes it as a GIF. Each frame has its own scale
    of colours, unless ``vmin`` and ``vmax`` fix it. The first three samples move side by side, or
    the first two if there are several fields. Of several β, the nearest to 0 is drawn.

    Args:
        ds: A dataset from `simulate`, or the result of `evolve` on a lattice or a network. It needs
            at least two n.
        field: The name of the variable to draw. By default all the iterates stand side by side,
            and for `evolve` their limits too.
        alpha: $drawn_alpha
        fps: Frames per second, from 0.1 to 50.
        frames: The most frames to show, from 2 to 1000. Of more n, evenly spaced ones are shown.
        figure: An empty figure to resize and draw in. By default a new one is made.
        **style: Properties of the marks in one dimension, such as color. $map_style

    Returns:
        A Matplotlib ``FuncAnimation``. Its ``rounds`` holds the n of each frame, and its ``figure``
        is the figure.

    Raises:
        InputError: If the dataset is of another kind, has only one n, or lacks the field or the α,
            or if `fps` or `frames` is out of range.

    Example:
        >>> import spectralgossip as sg
        >>> moving = sg.plots.animation(sg.simulate("honeycomb", n=[2, 4], fields="jacobi"))
        >>> moving.rounds, sg.plots.save_figure(moving, "wave.gif").name
        ([2, 4], 'wave.gif')
    """
    ds = as_dataset(ds)
    if (kind := kind_of(ds)) not in ("fields", "evolve"):
        raise InputError(
            f"a dataset of kind {quoted(kind)} has no values to animate over n: give one from "
            "simulate or evolve, or draw a still picture."
        )
    ds = as_fields(ds, kind)
    if ds.n.size < 2:
        raise InputError("an animation needs several n: compute a range of them, such as 0:60.")
    rounds = evenly_spaced(ds.n, check_count(frames, "frames", 2, _MOST_FRAMES))
    rate = check_within(fps, "fps", "frames per second", *_FPS_RANGE)
    if not isinstance(figure, Figure | None):
        raise InputError(f"figure is a {type(figure).__name__}: give an empty Figure.")

    if field is None:
        names = evolving_fields(ds) if kind == "evolve" else iterations_in(ds)
    else:
        names = [choose_field(ds, field)]
    draw: Panel = evolved_values if kind == "evolve" else field_panel
    ds, samples = at_one(at_one(ds, "alpha", alpha), "beta"), sample_dims(ds)
    examples = each_case(narrow(ds, samples, MOST_DRAWN if len(names) == 1 else 2), samples)
    rows = [[partial(draw, each, name, **style) for name in names] for each in examples]
    if len(names) == 1:
        rows = [[panel for (panel,) in rows]]
    figure = new_figure() if figure is None else figure
    hide_from_notebook(figure)
    width, height = _PANEL_INCHES
    figure.set_size_inches(
        rc_or_default("figure.figsize", (width * len(rows[0]), height * len(rows)))
    )
    add_title(figure, ds)
    return Animation(figure, rows, rounds, rate)
