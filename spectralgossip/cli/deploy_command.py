"""``spectralgossip deploy``: a folder with the program of each node."""

import re
from contextlib import suppress
from typing import Any

import click

from spectralgossip import deploy
from spectralgossip._base.errors import GossipWarning, InputError, silencing
from spectralgossip._base.paths import (
    atomic_folder,
    check_output_folder,
    describe_written,
    quoted_path,
)
from spectralgossip.algorithms.polynomial.fitted import FITTED
from spectralgossip.algorithms.polynomial.fitted_exact import FITTED_EXACT
from spectralgossip.cli import options
from spectralgossip.cli.outputs import Outputs
from spectralgossip.cli.reports.advice import is_much_better
from spectralgossip.cli.study_commands import derived_command
from spectralgossip.cli.tables import format_cell, print_table
from spectralgossip.networks.network import Network
from spectralgossip.readers.networks import network
from spectralgossip.studies.interface import Interface

_REPORTED_ATTRIBUTES = ("algorithm", "node_count", "rounds", "dtype", "error")


def deploy_command() -> click.Command:
    """The command, with a flag for each argument of `deploy.programs`."""
    interface = Interface(deploy.programs)
    output = options.flag("output", "FOLDER", "Write the programs in this folder.", required=True)
    flags = [output, options.force, options.as_json, options.quiet]
    return derived_command("deploy", interface, flags, _run)


def _run(
    interface: Interface, output: str, force: bool, as_json: bool, quiet: bool, **given: Any
) -> None:
    """Check the folder, make the programs, write them, and print what they will reach."""
    outputs, folder = Outputs(quiet=quiet), check_output_folder(output, overwrite=force)
    for entry in folder.glob("*"):
        if not (entry.is_file() and re.fullmatch(r"\d+\.json", entry.name)):
            raise InputError(
                f"{quoted_path(folder)} holds {entry.name!r}, which is no program: choose a new "
                "folder."
            )
    arguments = interface.arguments(**given)
    graph = network(arguments.pop("network"))
    if graph.reading:
        outputs.say(format_cell(f"read {graph.name} as {graph.reading}"))
    programs = list(deploy.programs(graph, **arguments).values())
    with atomic_folder(folder, overwrite=force) as temporary:
        for number, program in enumerate(programs):
            (temporary / f"{number}.json").write_text(program.to_json() + "\n", "utf-8")
    outputs.say(describe_written(folder))
    row = {name: getattr(programs[0], name) for name in _REPORTED_ATTRIBUTES}
    if row["rounds"] is None and not as_json:
        row["rounds"] = "endless"
    print_table(list(row), [list(row.values())], as_json=as_json)
    is_default = arguments.keys() <= {"tolerance", "dtype"} and row["algorithm"] == FITTED.name
    if is_default and not quiet and (exact := _exact_rounds(graph, arguments, row["rounds"])):
        outputs.say(
            f"With --algorithm fitted-exact the programs take {exact:,} rounds, and not "
            f"{row['rounds']:,}. It needs perfect links, and values of the type {row['dtype']}."
        )


def _exact_rounds(graph: Network, arguments: dict[str, Any], rounds: int) -> int | None:
    """The rounds of the programs of ``fitted-exact``, if they are far fewer than `rounds`."""
    if graph.spectrum.cheap_eigenvalues is None:
        return None
    with silencing(GossipWarning), suppress(InputError):
        exact, *_ = deploy.programs(graph, algorithm=FITTED_EXACT, **arguments).values()
        if exact.algorithm == FITTED_EXACT.name and is_much_better(exact.rounds or 0, rounds):
            return exact.rounds
    return None
