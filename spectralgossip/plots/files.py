"""Checks of a picture's name and settings. A command makes them before it starts to compute."""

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
    return None if dpi is None else check_within(dpi, "dpi", "dots per inch", *_DPI_RANGE)


def check_within(value: object, name: str, unit: str, low: float, high: float) -> float:
    """A setting of a picture, as a number from `low` to `high`."""
    # It imports NumPy, and --help must not.
    from spectralgossip._base.arguments import check_number

    if not low <= (number := check_number(value, name)) <= high:
        raise InputError(f"{name} is {quoted(value)}: give {unit}, from {low} to {high}.")
    return float(number)
