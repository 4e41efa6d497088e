"""The commands that work on files: recipes, and archives of any kind.

Each imports its library only once its options are checked, so that help and refusals are quick.
"""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from spectralgossip._base.errors import InputError, warn
from spectralgossip._base.paths import check_path, size_on_disk
from spectralgossip._base.resources import format_bytes
from spectralgossip.archive.checking import PATIENCE, ArchiveStatus
from spectralgossip.cli import options
from spectralgossip.cli.outputs import Outputs, check_ending, command_line
from spectralgossip.cli.tables import format_cell, print_json, print_table

if TYPE_CHECKING:
    import numpy as np

    from spectralgossip.archive.reading import Outline
    from spectralgossip.sweeps.generate import SweepRunner
    from spectralgossip.sweeps.jobs import Job

_no_verify = click.option(
    "--no-verify", is_flag=True, help="Copy the values even if they differ from their digests."
)

_GENERATE_EXAMPLES = """\b
Examples:
  spectralgossip generate data/samples/sweep.toml --dry-run
  spectralgossip generate data/samples/sweep.toml
"""


@click.command(short_help="Make the archives that a recipe describes.", epilog=_GENERATE_EXAMPLES)
@click.argument("recipe")
@click.option("--dry-run", is_flag=True, help="Print what each output costs, and write nothing.")
@options.workers
@options.cluster
@options.scheduler
@options.force
@options.as_json
@options.quiet
def generate(
    recipe: str,
    dry_run: bool,
    force: bool,
    as_json: bool,
    quiet: bool,
    **executor_options: str | None,
) -> None:
    """Make the archives that a TOML recipe describes. Its paths are relative to its own folder.

    After an interruption the same command goes on from the finished parts. An output that is up to
    date is kept, unless --force. With --dry-run or --json, print a table of the outputs.
    """
    from spectralgossip.sweeps.clusters import Executor
    from spectralgossip.sweeps.generate import SweepRunner
    from spectralgossip.sweeps.recipes import read_recipe

    executor = Executor(**executor_options)
    jobs = read_recipe(recipe)
    outputs = Outputs(overwrite=force, quiet=quiet)
    for line in {line: None for job in jobs for line in job.study.readings}:
        outputs.say(format_cell(line))
    runner = SweepRunner(
        executor,
        force,
        is_recipe=True,
        progress=outputs.shows_progress,
        command=command_line(),
        report=outputs.say,
    )
    if dry_run:
        _warn_of_refusals(runner, jobs)
    else:
        runner.run_all(jobs)
    if dry_run or as_json:
        _print_costs(jobs, as_json=as_json)


def _warn_of_refusals(runner: SweepRunner, jobs: list[Job]) -> None:
    for job in jobs:
        try:
            runner.check(job)
        except InputError as error:
            warn(str(error))


def _print_costs(jobs: list[Job], *, as_json: bool) -> None:
    sizes = ["size", "disk", "memory"]
    header = [
        "output",
        "study",
        "lattice",
        *(f"{name}_bytes" if as_json else name for name in sizes),
    ]
    rows = []
    for job in jobs:
        costs = [job.study.result_bytes, job.disk_bytes, job.memory_bytes]
        cells = costs if as_json else map(format_bytes, costs)
        rows.append([str(job.path), job.study.kind, job.topology, *cells])
    print_table(header, rows, as_json=as_json)


_INFO_EXAMPLES = """\b
Examples:
  spectralgossip info triangular.nc
  spectralgossip info triangular.nc --json
"""
_MOST_VALUES_SHOWN = 8
_WIDEST_VALUE = 200


@click.command(short_help="Show what an archive holds.", epilog=_INFO_EXAMPLES)
@click.argument("file")
@options.as_json
def info(file: str, as_json: bool) -> None:
    """Show the variables, coordinates and attributes of an archive, without reading its values."""
    from spectralgossip.archive.reading import read_outline

    outline = read_outline(file)
    file_bytes = size_on_disk(check_path(file))
    if not as_json:
        _print_outline(file, file_bytes, outline)
        return
    print_json(
        {
            "file": file,
            "kind": outline.kind,
            "file_bytes": file_bytes,
            "memory_bytes": outline.nbytes,
            "variables": {name: asdict(variable) for name, variable in outline.variables.items()},
            "coordinates": outline.coords,
            "attributes": outline.attrs,
            "provenance": outline.provenance,
        }
    )


def _print_outline(file: str, file_bytes: int, outline: Outline) -> None:
    click.echo(f"{file}: {format_bytes(file_bytes)}, {format_bytes(outline.nbytes)} in memory\n")
    print_table(
        ["variable", "dimensions", "type", "meaning"],
        (
            [name, ", ".join(variable.sizes) or None, variable.dtype, variable.long_name]
            for name, variable in outline.variables.items()
        ),
    )
    click.echo()
    print_table(
        ["coordinate", "size", "values"],
        ([name, values.size, _abridged(values)] for name, values in outline.coords.items()),
    )
    click.echo()
    kind = {"kind": outline.kind} if outline.kind else {}
    print_table(["attribute", "value"], _shortened(kind | outline.attrs))
    if outline.provenance:
        click.echo()
        print_table(["provenance", "value"], _shortened(outline.provenance))


def _shortened(entries: dict[str, Any]) -> list[tuple[str, str]]:
    """Each value on one line of a bounded length. The JSON has them whole."""
    cells = {name: format_cell(value) for name, value in entries.items()}
    return [
        (name, cell if len(cell) <= _WIDEST_VALUE else cell[:_WIDEST_VALUE] + "...")
        for name, cell in cells.items()
    ]


def _abridged(values: np.ndarray) -> str:
    """A coordinate's values on one line, without the middle ones if there are many."""
    flat = values.ravel()
    shown = [*flat[:3], "...", *flat[-2:]] if flat.size > _MOST_VALUES_SHOWN else list(flat)
    return ", ".join(map(format_cell, shown))


_PLOT_EXAMPLES = """\b
Examples:
  spectralgossip plot triangular.nc
  spectralgossip plot triangular.nc --n 50 --alpha 1 --fields jacobi,epd -o jacobi.pdf
  spectralgossip plot triangular.nc --alpha 1 -o wave.gif
"""


@click.command(short_help="Draw an archive.", epilog=_PLOT_EXAMPLES)
@click.argument("file")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="Draw in this PNG, SVG, PDF, EPS or PGF file, or animate over n in this GIF.  "
    "[default: the archive's name with .png, here]",
)
@options.dpi
@options.kept_fields
@click.option("--n", metavar="LIST", help="Draw these numbers of rounds.  [default: all]")
@click.option("--alpha", metavar="LIST", help="Draw these values of alpha.  [default: all]")
@click.option("--beta", metavar="LIST", help="Draw these values of beta.  [default: all]")
@click.option("--seed", metavar="LIST", help="Draw these seeds.  [default: all]")
@click.option(
    "--sample",
    metavar="[DIM=]LIST",
    help="Draw the samples of a batch that have these labels, or with none these positions from 0. "
    "Name the dimension if there are several.  [default: all]",
)
@options.radius
@options.force
@options.quiet
def plot(
    file: str,
    output: str | None,
    dpi: str | None,
    sample: str | None,
    force: bool,
    quiet: bool,
    **selected: str | None,
) -> None:
    """Draw an archive of any kind and size. Only the values that are drawn are read.

    Where a picture has room for only a few n, alpha or beta, it shows evenly spaced ones, and keeps
    alpha = d/2. Samples show as the first few, or as a mean in a band.
    """
    picture = f"{check_path(file).absolute().stem}.png" if output is None else output
    outputs = Outputs(picture=picture, overwrite=force, quiet=quiet, dpi=dpi)
    outputs.check()

    from spectralgossip.archive.selection import Selection
    from spectralgossip.plots.archives import open_for_drawing

    with open_for_drawing(file, Selection(**selected), sample) as ds:
        outputs.write_picture(ds)


_CHECK_EXAMPLES = """\b
Examples:
  spectralgossip check triangular.nc
  spectralgossip check triangular.nc --recompute --json
"""
_EXIT_STATUS = {"whole": 0, "damaged": 1, "unchecked": 2}


@click.command(short_help="Check that an archive is whole.", epilog=_CHECK_EXAMPLES)
@click.argument("files", nargs=-1, required=True)
@click.option("--recompute", is_flag=True, help="Also compute a few slices again, and compare.")
@click.option(
    "--timeout",
    default=str(PATIENCE),
    show_default=True,
    metavar="SECONDS",
    help="Call a file damaged if one step of reading it takes longer.",
)
@options.workers
@options.as_json
@options.quiet
def check(
    files: tuple[str, ...],
    recompute: bool,
    timeout: str,
    workers: str | None,
    as_json: bool,
    quiet: bool,
) -> None:
    """Compare every value and coordinate of each archive with its digest.

    The exit status is 1 if an archive is damaged, else 2 if one could not be checked, else 0.
    """
    from spectralgossip.sweeps.check import check_each

    results = []
    for result in check_each(files, recompute=recompute, timeout=timeout, workers=workers):
        if not result:
            click.echo(f"error: {result.message}", err=True)
        elif not (as_json or quiet):
            click.echo(f"{result.file} is whole: {result.message}")
        results.append(result)
    if as_json:
        print_table(ArchiveStatus._fields, results, as_json=True)
    statuses = {_EXIT_STATUS[result.state] for result in results}
    # Damage, whose status is 1, outranks an archive that could not be checked.
    raise click.exceptions.Exit(min(statuses - {0}, default=0))


_MERGE_EXAMPLES = """\b
Examples:
  spectralgossip run --lattice line --n 10,20 --fields jacobi,simple -o early.nc
  spectralgossip run --lattice line --n 30,40 --fields jacobi,simple -o late.nc
  spectralgossip merge early.nc late.nc -o merged.nc
"""


@click.command(short_help="Join shards, or a run and its continuation.", epilog=_MERGE_EXAMPLES)
@click.argument("files", nargs=-1, required=True)
@options.output
@options.kept_fields
@options.radius
@options.force
@options.no_compress
@_no_verify
@options.quiet
def merge(
    files: tuple[str, ...],
    output: str | None,
    force: bool,
    no_compress: bool,
    no_verify: bool,
    quiet: bool,
    **selected: str | None,
) -> None:
    """Join archives along n, alpha, beta, seed, lattice or a dimension of samples.

    Values that several archives hold must agree. A smaller window is padded only where the value
    is known to be 0.
    """
    if output is None:
        raise InputError("the merged archive needs a name: add --output FILE.")
    outputs = Outputs(
        check_ending(output), None, overwrite=force, compress=not no_compress, quiet=quiet
    )
    outputs.check()

    from spectralgossip.archive.selection import Selection
    from spectralgossip.sweeps.merge import merge_results

    selection = Selection(**selected)
    outputs.write_archive(
        lambda to, origin: merge_results(files, to, selection, origin, verify=not no_verify)
    )


_CONVERT_EXAMPLES = """\b
Examples:
  spectralgossip convert triangular.nc -o triangular.zarr
  spectralgossip convert triangular.nc --fields jacobi --n 50 --alpha 1 --radius 5 -o centre.csv
"""


@click.command(short_help="Rewrite an archive as NetCDF, Zarr or CSV.", epilog=_CONVERT_EXAMPLES)
@click.argument("file")
@click.argument("target", required=False)
@options.output
@options.kept_fields
@click.option("--n", metavar="LIST", help="Keep these numbers of rounds.  [default: all]")
@click.option("--alpha", metavar="LIST", help="Keep these values of alpha.  [default: all]")
@options.radius
@options.force
@options.no_compress
@_no_verify
@options.quiet
def convert(
    file: str,
    target: str | None,
    output: str | None,
    force: bool,
    no_compress: bool,
    no_verify: bool,
    quiet: bool,
    **selected: str | None,
) -> None:
    """Rewrite an archive of any size, or a selection from it, as NetCDF, Zarr or CSV.

    Name the new file by --output or as TARGET. Its ending chooses the format.
    """
    if (target is None) == (output is None):
        raise InputError("the new file needs one name: give it once, as --output FILE.")
    name = check_ending(output or target)
    outputs = Outputs(name, None, overwrite=force, compress=not no_compress, quiet=quiet)
    outputs.check()

    from spectralgossip.archive.selection import Selection
    from spectralgossip.archive.storage import convert_archive

    outputs.write_archive(
        lambda to, origin: convert_archive(
            file, to, Selection(**selected), origin, verify=not no_verify
        )
    )


FILE_COMMANDS = {str(each.name): each for each in (generate, info, plot, check, merge, convert)}
