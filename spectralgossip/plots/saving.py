"""Writing a figure or an animation to a file."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParams
from matplotlib.artist import Artist
from matplotlib.backends.backend_pgf import LatexError
from matplotlib.collections import FillBetweenPolyCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import PathLike, atomic_output, check_path
from spectralgossip.plots.animations import Animation
from spectralgossip.plots.canvas import figure_of, matplotlib_lock
from spectralgossip.plots.files import check_dpi, picture_format
from spectralgossip.plots.style import rc_or_default
from spectralgossip.plots.typesetting import texts_as_tex, use_fallback_fonts

# A GIF stores every frame, so it gets fewer dots. Journals ask for 300 dpi.
_SCREEN_DPI = {"png": 130, "svg": 130, "gif": 90}
_PRINT_DPI = 300
# At four bytes a pixel, this is 1.6 GB of memory.
_MOST_PIXELS = 4e8
# PostScript's number for the type of TrueType fonts.
_TRUE_TYPE = 42


@matplotlib_lock()
def save_figure(
    figure: Artist | Sequence[Artist] | Animation,
    path: PathLike,
    *,
    overwrite: bool = False,
    dpi: float | None = None,
) -> Path:
    """Write a figure as PNG, SVG, PDF, EPS or PGF, or an animation as GIF.

    The file appears whole or not at all. PDF and EPS embed TrueType fonts. PGF is typeset by the
    program that Matplotlib's setting ``pgf.texsystem`` names, and its images go beside it.

    Args:
        figure: A figure, or an animation. Axes, and whatever a panel returns, stand for the figure
            that holds them.
        path: Where to write. Its ending chooses the format.
        overwrite: Replace a file that exists.
        dpi: Dots per inch, from 10 to 2400. By default it is your ``savefig.dpi`` if you have set
            that, or else 130 for PNG and SVG, 90 for GIF and 300 for the others.

    Returns:
        The path of the file.

    Raises:
        InputError: If the format is unknown or does not suit `figure`, the file exists, the picture
            would have too many pixels, or TeX is missing or can't set the text of a PGF.

    Example:
        >>> import spectralgossip as sg
        >>> figure = sg.plots.overview(sg.simulate("line", n=20, fields="jacobi"))
        >>> sg.plots.save_figure(figure, "line.svg").name
        'line.svg'
    """
    whole, file_format = figure_of(figure), picture_format(path)
    if isinstance(figure, Animation) != (file_format == "gif"):
        raise InputError(
            "a GIF holds an animation, and the other formats a still figure: give what "
            "sg.plots.animation returns with a name in .gif, or a figure with another name."
        )
    dpi = check_dpi(dpi) or rc_or_default("savefig.dpi", _SCREEN_DPI.get(file_format, _PRINT_DPI))
    if whole.get_size_inches().prod() * dpi**2 > _MOST_PIXELS:
        raise InputError(f"this figure has too many pixels at {dpi:g} dpi: give a lower dpi.")
    use_fallback_fonts(whole)
    with atomic_output(path, overwrite=overwrite) as temporary:
        if isinstance(figure, Animation):
            figure.write_gif(temporary, dpi)
        elif file_format == "pgf":
            _write_pgf(whole, temporary, check_path(path), dpi, overwrite=overwrite)
        else:
            with _print_settings(whole, file_format):
                whole.savefig(temporary, format=file_format, dpi=dpi)
    return check_path(path)


@contextmanager
def _print_settings(figure: Figure, file_format: str) -> Iterator[None]:
    """Within the block, `figure` is saved with TrueType fonts, since journals refuse Type 3.

    EPS has no transparency, so there each shade becomes the opaque colour that it has on white.
    """
    settings: Any = {"pdf.fonttype": _TRUE_TYPE, "ps.fonttype": _TRUE_TYPE}
    with rc_context(settings), ExitStack() as undo:
        if file_format == "eps":
            frames = [legend.get_frame() for legend in figure.findobj(Legend)]
            shades: list[Any] = [*figure.findobj(FillBetweenPolyCollection), *frames]
            for shade in shades:
                if (alpha := shade.get_alpha()) is not None:
                    colour: Any = np.ravel(shade.get_facecolor())[:3]
                    undo.callback(shade.set, facecolor=colour, alpha=alpha)
                    shade.set(facecolor=1 - alpha * (1 - colour), alpha=None)
        yield


def _write_pgf(figure: Figure, temporary: Path, path: Path, dpi: float, *, overwrite: bool) -> None:
    """Write the code for `path` to `temporary`. Its images go beside `path`, under its name."""
    with TemporaryDirectory() as folder:
        _set_in_tex(figure, code := Path(folder, path.name), dpi)
        images = {
            each: path.with_name(each.name) for each in Path(folder).iterdir() if each != code
        }
        with ExitStack() as outputs:
            for image, target in images.items():
                copy = outputs.enter_context(atomic_output(target, overwrite=overwrite))
                shutil.copyfile(image, copy)
            shutil.copyfile(code, temporary)


def _set_in_tex(figure: Figure, code: Path, dpi: float) -> None:
    """Write `figure` as PGF to the file `code`. If TeX fails, quote its own line on the cause."""
    try:
        with texts_as_tex(figure):
            figure.savefig(code, format="pgf", dpi=dpi)
    except (LatexError, RuntimeError, ValueError) as error:
        lines = str(error).splitlines()
        cause = next((line for line in lines if line.startswith("!")), lines[0]).strip("! .")
        raise InputError(
            f"TeX could not set this figure's text ({rcParams['pgf.texsystem']}: {cause}): "
            "mend that, or save as .pdf."
        ) from None
