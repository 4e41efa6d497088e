"""What the commands ``rates``, ``errors`` and ``verify`` share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spectralgossip.cli import options
from spectralgossip.cli.outputs import Outputs
from spectralgossip.cli.tables import print_table

if TYPE_CHECKING:
    import xarray as xr


shared_options = options.together(
    options.beta, options.workers, options.output, options.beside_output
)
"""The options that follow ``--alpha``."""


def report(ds: xr.Dataset, outputs: Outputs, *, as_json: bool) -> None:
    """Write the files; and if there are none, or in JSON, print a row for each n and α."""
    outputs.write(ds)
    if as_json or not outputs.paths:
        names = ["n", "alpha", *map(str, ds.data_vars)]
        sizes = {dim: ds.sizes[dim] for dim in names[:2]}
        columns = (ds[name].variable.set_dims(sizes).values.ravel().tolist() for name in names)
        print_table(names, zip(*columns, strict=True), as_json=as_json)
