"""What the commands ``rates``, ``errors`` and ``verify`` share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from spectralgossip.cli import options
from spectralgossip.cli.outputs import Outputs
from spectralgossip.cli.tables import print_table

if TYPE_CHECKING:
    import xarray as xr


def shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """The options that follow ``--alpha``."""
    files = (options.output, options.plot, options.force, options.no_compress)
    for option in reversed((options.beta, options.workers, *files, options.as_json, options.quiet)):
        command = option(command)
    return command


def report(ds: xr.Dataset, outputs: Outputs, *, as_json: bool) -> None:
    """Write the files; and if there are none, or in JSON, print a row for each n and α."""
    outputs.write(ds)
    if as_json or not outputs.paths:
        names = ["n", "alpha", *map(str, ds.data_vars)]
        sizes = {dim: ds.sizes[dim] for dim in names[:2]}
        columns = (ds[name].variable.set_dims(sizes).values.ravel().tolist() for name in names)
        print_table(names, zip(*columns, strict=True), as_json=as_json)
