"""Checks of a picture's name and dpi. A command makes them before it starts to compute."""

import shutil

from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.paths import PathLike, check_path, quoted_path

FORMATS = ("png", "svg", "pdf", "eps", "pgf", "gif")
# Wide enough for a thumbnail and for any printer. A number outside it is a slip.
_DPI_RANGE = (10, 2400)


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
    if ending == "pgf":
        from matplotlib import rcParams

        if not shutil.which(program := rcParams["pgf.texsystem"]):
            raise InputError(
                f"PGF needs TeX to measure its text, and {program} is not on the PATH: install "
                "TeX Live or MiKTeX, name another in Matplotlib's pgf.texsystem, or save as .pdf."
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
