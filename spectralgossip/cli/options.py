"""The flags that commands share, so that each means the same in all of them.

Lists and fractions stay text here: the library parses them, with the same messages as in Python.
"""

import re
from collections.abc import Callable
from typing import Any

import click

from spectralgossip._base.parameter_text import PARAMETERS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

NETWORK_HELP = """\b
NETWORK is a file: a table of edges, a matrix, a table of positions, or a graph
format such as GraphML, GML or Matrix Market. Or it is built from a text like:
  ring:100  path:100  grid:32x32  torus:64x64  percolation:64x64,p=0.7,seed=0
  geometric:1000,radius=0.07,seed=0  regular:1000,degree=3,seed=0  complete:20
  star:20  hypercube:6  exponential:64  one-peer:100  changing:odd.csv+even.csv
"""


def flag(
    key: str,
    metavar: str,
    text: str | None = None,
    default: object = None,
    *,
    required: bool = False,
) -> Decorator:
    """The flag of a parameter. Its help is `text`, or else the shared text of that parameter.

    Its value is None unless it is given. `default` is only shown, since the library applies it.
    """
    text = re.sub("`+", "", text or PARAMETERS.get(key, ""))
    names = ["-o", "--output"] if key == "output" else ["--" + key.replace("_", "-")]
    if default is False:
        return click.option(*names, is_flag=True, default=None, help=text)
    if default is not None:
        items = default if isinstance(default, tuple) else [default]
        shown = (f"{item:g}" if isinstance(item, float) else str(item) for item in items)
        text += f"  [default: {','.join(shown)}]"
    return click.option(*names, metavar=metavar, required=required, help=text)


workers = flag("workers", "INTEGER")
cluster = flag("cluster", "INTEGER", "Compute on a local Dask cluster of this many processes.")
scheduler = flag(
    "scheduler", "ADDRESS", "Compute on a running Dask cluster, such as tcp://127.0.0.1:8786."
)
output = flag(
    "output",
    "FILE",
    "Write the results here: NetCDF, or Zarr or CSV if the name ends in .zarr or .csv.",
)
radius = flag("radius", "INTEGER")
kept_fields = flag("fields", "LIST", "Keep these variables.", default="all")
plot = click.option(
    "--plot",
    metavar="FILE",
    help="Draw the results in this PNG, SVG, PDF, EPS or PGF file, or animate them in a GIF.",
)
dpi = click.option("--dpi", metavar="NUMBER", help="Draw this many dots to an inch.")
force = click.option("--force", is_flag=True, help="Replace files that exist.")
no_compress = click.option("--no-compress", is_flag=True, help="Write a larger archive, faster.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
quiet = click.option(
    "-q", "--quiet", is_flag=True, help="Show no progress, and no messages but warnings and errors."
)
