"""Figures to files. A file's name can be checked without importing Matplotlib."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.paths import PathLike, atomic_output, check_path, quoted_path
from spectralgossip.plots.turns import in_turn

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

    from spectralgossip.plots.animations import Animation

FORMATS = ("png", "svg", "pdf", "eps", "pgf", "gif")
_TEX_PROGRAMS = ("pdflatex", "xelatex", "lualatex")
_DOTS_PER_INCH = {"png": 130, "svg": 130, "gif": 90}
_DOTS_IN_PRINT = 300
_DPI_RANGE = (10, 2400)
_MOST_PIXELS = 4e8
_TRUE_TYPE = 42


def picture_format(path: PathLike) -> str:
    """The format that the ending of `path` names, if it can be written here.

    >>> picture_format("results/triangular.PDF")
    'pdf'
    """
    ending = check_path(path).suffix.lower().removeprefix(".")
    if ending not in FORMATS:
        raise InputError(
            f"can't tell a picture's format from {quoted_path(path)}: "
            "end the name in .png, .svg or .pdf, in .eps or .pgf, or for an animation in .gif."
        )
    if ending == "pgf" and not any(map(shutil.which, _TEX_PROGRAMS)):
        raise InputError(
            f"PGF needs TeX to measure its text, and none of {', '.join(_TEX_PROGRAMS)} is on the "
            "PATH: install TeX Live or MiKTeX, or save as .pdf."
        )
    return ending


def check_dpi(dpi: float | str | None) -> float | None:
    """`dpi` as a number, if it is given."""
    if dpi is None:
        return None
    try:
        if _DPI_RANGE[0] <= float(dpi) <= _DPI_RANGE[1]:
            return float(dpi)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"dpi is {quoted(dpi)}: give dots per inch, from {_DPI_RANGE[0]} to {_DPI_RANGE[1]}."
    )


@in_turn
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
    from spectralgossip.plots.animations import Animation
    from spectralgossip.plots.style import rc_or_default
    from spectralgossip.plots.typesetting import use_fallback_fonts

    whole, file_format = figure_of(figure), picture_format(path)
    if isinstance(figure, Animation) != (file_format == "gif"):
        raise InputError(
            "a GIF holds an animation, and the other formats a still figure: give what "
            "sg.plots.animation returns with a name in .gif, or a figure with another name."
        )
    dpi = check_dpi(dpi) or rc_or_default(
        "savefig.dpi", _DOTS_PER_INCH.get(file_format, _DOTS_IN_PRINT)
    )
    if whole.get_size_inches().prod() * dpi**2 > _MOST_PIXELS:
        raise InputError(f"this figure has too many pixels at {dpi:g} dpi: give a lower dpi.")
    use_fallback_fonts(whole)
    with atomic_output(path, overwrite=overwrite) as temporary:
        if isinstance(figure, Animation):
            figure.write_gif(temporary, dpi)
        elif file_format == "pgf":
            _write_pgf(whole, temporary, check_path(path), dpi, overwrite=overwrite)
        else:
            with _for_print(whole, file_format):
                whole.savefig(temporary, format=file_format, dpi=dpi)
    return check_path(path)


@contextmanager
def _for_print(figure: Figure, file_format: str) -> Iterator[None]:
    """Embed TrueType fonts, since journals refuse Type 3. EPS has no transparency, so avoid it."""
    import numpy as np
    from matplotlib import rc_context
    from matplotlib.collections import FillBetweenPolyCollection
    from matplotlib.legend import Legend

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
    from matplotlib import rc_context, rcParams
    from matplotlib.backends.backend_pgf import LatexError

    from spectralgossip.plots.style import is_users
    from spectralgossip.plots.typesetting import written_in_tex

    programs = [rcParams["pgf.texsystem"]] if is_users("pgf.texsystem") else _TEX_PROGRAMS
    failures = []
    for program in filter(shutil.which, programs):
        try:
            with rc_context({"pgf.texsystem": program}), written_in_tex(figure):
                figure.savefig(code, format="pgf", dpi=dpi)
        except (LatexError, RuntimeError, ValueError) as error:
            lines = str(error).splitlines()
            cause = next((line for line in lines if line.startswith("!")), lines[0])
            failures.append(f"{program}: {cause.strip('! .')}")
        else:
            return
    cause = failures[0] if failures else f"{programs[0]} is not on the PATH"
    raise InputError(f"TeX could not set this figure's text ({cause}): mend that, or save as .pdf.")


def figure_of(drawn: object) -> Figure:
    """The whole figure that holds an artist, or the first of a list of them."""
    from matplotlib.figure import Figure

    found = drawn[0] if isinstance(drawn, list | tuple) and drawn else drawn
    # An artist's figure may be a subfigure, whose own is the whole.
    for _ in range(2):
        found = getattr(found, "figure", None)
    if not isinstance(found, Figure):
        raise InputError(
            f"can't save a {type(drawn).__name__} as a picture: give a figure, or what a "
            "function of sg.plots returns, then the path."
        )
    return found
