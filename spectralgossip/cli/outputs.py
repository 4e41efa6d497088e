"""The files that a command is asked to write: checked before the work, and written after it."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from spectralgossip.cli.reporting import report_written
from spectralgossip.inputs.exceptions import InputError
from spectralgossip.inputs.paths import check_output, check_path
from spectralgossip.plots.files import picture_format, save_figure

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Outputs:
    """The values of ``--output``, ``--plot``, ``--force``, ``--no-compress`` and ``--quiet``."""

    archive: str | None
    picture: str | None
    overwrite: bool
    compress: bool
    quiet: bool

    @property
    def paths(self) -> list[str]:
        """The files that were asked for."""
        return [path for path in (self.archive, self.picture) if path is not None]

    def check(self) -> None:
        """Refuse whatever could not be written. This imports neither xarray nor Matplotlib."""
        if len({os.path.realpath(check_path(path)) for path in self.paths}) < len(self.paths):
            raise InputError(
                f"--output and --plot both name {self.archive!r}: give each a file of its own."
            )
        if self.picture is not None:
            picture_format(self.picture)
        for path in self.paths:
            check_output(path, overwrite=self.overwrite)

    def write(self, ds: xr.Dataset, draw: Callable[..., Figure]) -> None:
        """Save `ds`, then the picture that ``draw(ds, figure=...)`` makes, without a display.

        The ending of ``--output`` chooses among NetCDF, Zarr and a CSV table in long form.
        """
        if self.archive is not None:
            from spectralgossip.archive.storage import save

            path = save(ds, self.archive, overwrite=self.overwrite, compress=self.compress)
            report_written(path, quiet=self.quiet)
        self.write_picture(ds, draw)

    def write_picture(self, ds: xr.Dataset, draw: Callable[..., Figure]) -> None:
        """Save only the picture, if one was asked for."""
        if self.picture is not None:
            from matplotlib.figure import Figure

            path = save_figure(draw(ds, figure=Figure()), self.picture, overwrite=self.overwrite)
            report_written(path, quiet=self.quiet)
