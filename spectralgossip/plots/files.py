"""Figures to files. A file's name can be checked without importing Matplotlib."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from spectralgossip.inputs.exceptions import InputError
from spectralgossip.inputs.paths import PathLike, atomic_output, check_path, quoted_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")
_DOTS_PER_INCH = 130


def picture_format(path: PathLike) -> str:
    """The format that the ending of `path` names.

    >>> picture_format("results/triangular.PDF")
    'pdf'
    """
    ending = check_path(path).suffix.lower().removeprefix(".")
    if ending not in _FORMATS:
        raise InputError(
            f"can't tell a picture's format from {quoted_path(path)}: "
            "end the name in .png, .svg or .pdf."
        )
    return ending


def save_figure(figure: Figure, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write `figure` as PNG, SVG or PDF, by the ending of `path`, and return the path.

    The file appears whole or not at all, and replaces another only if `overwrite`.

    >>> import spectralgossip as sg
    >>> figure = sg.plots.overview(sg.simulate("line", n=20, fields="jacobi"))
    >>> sg.plots.save_figure(figure, "line.svg").name
    'line.svg'
    """
    file_format = picture_format(path)
    with atomic_output(path, overwrite=overwrite) as temporary:
        figure.savefig(temporary, format=file_format, dpi=_DOTS_PER_INCH)
    return check_path(path)
