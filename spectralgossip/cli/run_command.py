"""``spectralgossip run``: the iterates and their limits on a lattice."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import click

from spectralgossip import plots
from spectralgossip.cli import options
from spectralgossip.cli.outputs import Outputs
from spectralgossip.cli.reporting import wants_progress
from spectralgossip.cli.tables import print_table

if TYPE_CHECKING:
    import xarray as xr

_EXAMPLES = """\b
Examples:
  spectralgossip run --lattice triangular --n 15,50,200 --alpha 3/4,1,3/2 \\
      -o triangular.nc --plot triangular.png
  spectralgossip run --lattice lazy-line --n 0:200:10 --plot line.svg
  spectralgossip run --lattice cubic --n 40 --fields jacobi --radius 10 -o cubic.nc
  spectralgossip run --lattice '-1:1/4 0:1/2 1:1/4' --n 100 --json
"""


@click.command("run", epilog=_EXAMPLES)
@options.lattice
@options.rounds
@options.alpha
@options.beta
@click.option(
    "--fields",
    metavar="LIST",
    help="Any of jacobi, simple, epd_sinc, epd, heat.  [default: all that are defined]",
)
@options.radius
@click.option(
    "--engine",
    default="auto",
    show_default=True,
    metavar="NAME",
    help="auto, the tuned Fourier path; direct, the definition; or stencil, in real space.",
)
@options.workers
@options.output
@options.plot
@options.force
@options.no_compress
@options.as_json
@options.quiet
def command(
    output: str | None,
    plot: str | None,
    force: bool,
    no_compress: bool,
    as_json: bool,
    quiet: bool,
    **parameters: Any,
) -> None:
    """Simulate gossip on a lattice, from 1 at the origin, beside its heat and EPD limits.

    With neither --output nor --plot, or with --json, print the sum, the least and the largest
    value of each field.
    """
    from spectralgossip.studies.simulation_plan import plan_simulation

    plan = plan_simulation(**parameters)
    outputs = Outputs(output, plot, overwrite=force, compress=not no_compress, quiet=quiet)
    outputs.check()
    plan.require_memory()

    from spectralgossip.studies.simulation import run_plan

    ds = run_plan(plan, progress=wants_progress(quiet=quiet))
    outputs.write(ds, lambda ds, figure: plots.overview(ds, figure=figure))
    if as_json or not outputs.paths:
        print_table(["field", "n", "alpha", "sum", "min", "max"], _summary(ds), as_json=as_json)


def _summary(ds: xr.Dataset) -> Iterator[list[Any]]:
    for name, field in ds.data_vars.items():
        alphas = ds.alpha.values.tolist() if "alpha" in field.dims else [None]
        labels = list(product(ds.n.values.tolist(), alphas))
        for (n, alpha), values in zip(labels, field.values.reshape(len(labels), -1), strict=True):
            yield [name, n, alpha, values.sum(), values.min(), values.max()]
