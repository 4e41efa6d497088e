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
from spectralgossip.plots.files import _TEX_PROGRAMS, check_dpi, picture_format
from spectralgossip.plots.style import figure_of, is_customised, matplotlib_lock, rc_or_default
from spectralgossip.plots.typesetting import texts_as_tex, use_fallback_fonts

_SCREEN_DPI = {"png": 130, "svg": 130, "gif": 90}
_PRINT_DPI = 300
_MOST_PIXELS = 4e8
_TRUE_TYPE = 42


@matplotlib_lock()
def save_figure(
    figure: Artist | Sequence[Artist] | Animation,
    path: PathLike,
    *,
    overwrite: bool = False,
    dpi: float | None = None,
) -> Path:
    """Write `figure` as PNG, SVG, PDF, EPS or PGF, or an animation as GIF, and return the path.

    The ending of `path` chooses the format. Axes, or whatever a panel returns, stand for their
    figure. `dpi` is by default the user's ``savefig.dpi``, or else 130 for PNG and SVG, 90 for GIF
    and 300 for the others. The file appears whole or not at all, and replaces another only if
    `overwrite`.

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
    """Embed TrueType fonts, since journals refuse Type 3. EPS has no transparency, so avoid it."""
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
    """Write PGF with the user's TeX program, or else with the first that can set the text."""
    programs = [rcParams["pgf.texsystem"]] if is_customised("pgf.texsystem") else _TEX_PROGRAMS
    failures = []
    for program in filter(shutil.which, programs):
        try:
            with rc_context({"pgf.texsystem": program}), texts_as_tex(figure):
                figure.savefig(code, format="pgf", dpi=dpi)
        except (LatexError, RuntimeError, ValueError) as error:
            lines = str(error).splitlines()
            cause = next((line for line in lines if line.startswith("!")), lines[0])
            failures.append(f"{program}: {cause.strip('! .')}")
        else:
            return
    cause = failures[0] if failures else f"{programs[0]} is not on the PATH"
    raise InputError(f"TeX could not set this figure's text ({cause}): mend that, or save as .pdf.")
