"""The options that commands share, so that a flag means the same in all of them.

Lists and fractions stay text here: the library parses them, with the same messages as in Python.
"""

from collections.abc import Callable
from typing import Any

import click

from spectralgossip.cli.endings import check_ending

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    """Several options as one decorator, in this order."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


lattice = click.option(
    "--lattice",
    required=True,
    metavar="SPEC",
    help="line, square, cubic, grid:D, triangular or king, with lazy- before it if you like; "
    "a filter such as '-1:1/4 0:1/2 1:1/4'; or a CSV file.",
)
rounds = click.option(
    "--n",
    required=True,
    metavar="LIST",
    help="Numbers of rounds: 15,50,200, or a range such as 0:200:10, end included.",
)
alpha = click.option(
    "--alpha",
    metavar="LIST",
    help="Jacobi parameters above -1, such as 3/4,1,1.5.  [default: half the dimension]",
)
beta = click.option(
    "--beta",
    default="0",
    show_default=True,
    metavar="NUMBER",
    help="The second Jacobi parameter, above -1.",
)
radius = click.option(
    "--radius",
    metavar="INTEGER",
    help="Keep the sites within this many steps of 0 along each axis.  [default: all reached]",
)
workers = click.option(
    "--workers", metavar="INTEGER", help="Threads to compute on.  [default: every core]"
)
output = click.option(
    "-o",
    "--output",
    metavar="FILE",
    callback=lambda context, parameter, name: check_ending(name),
    help="Write the results here: NetCDF, or Zarr or CSV if the name ends in .zarr or .csv.",
)
plot = click.option("--plot", metavar="FILE", help="Draw the results in this PNG, SVG or PDF file.")
force = click.option("--force", is_flag=True, help="Replace files that exist.")
no_compress = click.option("--no-compress", is_flag=True, help="Write a larger archive, faster.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
quiet = click.option(
    "-q", "--quiet", is_flag=True, help="Show no progress, and no messages but warnings and errors."
)
cluster = click.option(
    "--cluster", metavar="INTEGER", help="Compute on a local Dask cluster of this many processes."
)
scheduler = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Compute on a running Dask cluster, such as tcp://127.0.0.1:8786.",
)
kept_fields = click.option("--fields", metavar="LIST", help="Keep these variables.  [default: all]")
beside_output = together(plot, force, no_compress, as_json, quiet)
