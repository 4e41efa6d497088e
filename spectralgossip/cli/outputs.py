"""The files that a command is asked to write: checked before the work, and written after it."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, TextIO

import click
from click.core import ParameterSource

from spectralgossip import plots
from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import (
    atomic_output,
    check_output,
    check_path,
    describe_written,
    follow_links,
    quoted_path,
)
from spectralgossip.archive.destinations import Destination, check_destination
from spectralgossip.plots.files import FORMATS, check_dpi, picture_format

if TYPE_CHECKING:
    import xarray as xr

_PICTURES = tuple(f".{ending}" for ending in (*FORMATS, "jpg", "jpeg"))
# An unknown ending gives NetCDF. With one of these, the user would expect something else.
_OTHER_FORMATS = (
    ".json", ".txt", ".tsv", ".toml", ".xls", ".xlsx", ".npy", ".npz", ".mat", ".parquet", ".pkl",
    ".gz", ".zip",
)  # fmt: skip


@dataclass(frozen=True)
class Outputs:
    """The values of ``--output``, ``--plot`` and the flags that say how they are written."""

    archive: str | None = None
    picture: str | None = None
    overwrite: bool = False
    compress: bool = True
    quiet: bool = False
    dpi: str | None = None

    @property
    def shows_progress(self) -> bool:
        """Whether to show a progress bar, which is for a terminal only."""
        return not self.quiet and sys.stderr is not None and sys.stderr.isatty()

    @property
    def paths(self) -> list[str]:
        """The files that were asked for."""
        return [path for path in (self.archive, self.picture) if path is not None]

    @property
    def is_animated(self) -> bool:
        """Whether the picture is to be an animation."""
        return self.picture is not None and picture_format(self.picture) == "gif"

    def check(self) -> None:
        """Refuse whatever could not be written. This imports neither xarray nor Matplotlib."""
        self.check_picture()
        if self.archive is not None:
            check_destination(self.archive, overwrite=self.overwrite)

    def check_picture(self) -> None:
        """Refuse a picture that could not be written, or that has the archive's path."""
        if len({follow_links(check_path(path)) for path in self.paths}) < len(self.paths):
            raise InputError(
                f"--output and --plot both name {self.archive!r}: give each a file of its own."
            )
        if self.picture is not None:
            picture_format(self.picture)
            check_dpi(self.dpi)
            check_output(self.picture, overwrite=self.overwrite)

    def check_animation(self, study: str) -> None:
        """Refuse a GIF of a study that has nothing to animate, before the work is done."""
        if self.is_animated and study not in ("simulate", "evolve"):
            raise InputError(
                f"{study} has no values to animate over n: end the name of --plot in .png, "
                "or animate run or evolve."
            )

    def write_archive(self, write: Callable[[Destination, dict[str, str]], Path]) -> None:
        """Call ``write(destination, origin)`` for ``--output``, and report the file."""
        to = Destination(self.archive or "", self.overwrite, self.compress)
        self.say(describe_written(write(to, {"command": command_line()})))

    def write_text(self, path: str, write: Callable[[TextIO], None]) -> None:
        """Call ``write(stream)`` for a text file that appears whole or not at all."""
        with (
            atomic_output(path, overwrite=self.overwrite) as temporary,
            temporary.open("w", encoding="utf-8", newline="") as stream,
        ):
            write(stream)
        self.say(describe_written(check_path(path)))

    def write_picture(self, ds: xr.Dataset) -> None:
        """Draw `ds` without a display, if a picture was asked for."""
        if self.picture is not None:
            from matplotlib.figure import Figure

            from spectralgossip._base.context import call_context

            draw = plots.animation if self.is_animated else plots.overview
            drawn, dpi = draw(ds, figure=Figure()), check_dpi(self.dpi)
            with call_context(progress=self.shows_progress):
                path = plots.save_figure(drawn, self.picture, overwrite=self.overwrite, dpi=dpi)
            self.say(describe_written(path))

    def say(self, message: str) -> None:
        """Report a step on standard error, unless ``--quiet``."""
        if not self.quiet:
            click.echo(message, err=True)


def check_ending(name: str | None) -> str | None:
    """`name`, unless it stands for standard output, or for a format in which no result is saved."""
    if name is None:
        return None
    if name == "-":
        raise InputError("--output can't be standard output: give the name of a file.")
    if (ending := check_path(name).suffix.lower()) in (*_PICTURES, *_OTHER_FORMATS):
        picture = " For a picture, use --plot or the command plot." if ending in _PICTURES else ""
        raise InputError(
            f"results can't be saved as {ending}, which {quoted_path(name)} asks for: end the name "
            f"in .nc, .zarr or .csv.{picture}"
        )
    return name


def command_line() -> str:
    """The running command for an archive's provenance, without folders or a host's address."""
    context = click.get_current_context(silent=True)
    words = ["spectralgossip"]
    if context is not None:
        words.append(context.command.name or "")
        for parameter in context.command.params:
            value = context.params.get(parameter.name or "")
            if context.get_parameter_source(parameter.name or "") is ParameterSource.COMMANDLINE:
                words += _words(parameter, value)
    return shlex.join(words)


def _words(parameter: click.Parameter, value: object) -> list[str]:
    """An option or argument as it would be typed."""
    flag = parameter.opts[-1:] if isinstance(parameter, click.Option) else []
    if isinstance(value, bool):
        return flag
    if parameter.name == "scheduler":
        return [*flag, "ADDRESS"]
    values = map(str, value if isinstance(value, tuple) else [value])
    return [word for text in values for word in (*flag, _without_folders(text))]


def _without_folders(text: str) -> str:
    is_outside = PurePath(text).is_absolute() or re.match(r"~|\.\.[/\\]", text)
    return PurePath(text).name if is_outside else text
