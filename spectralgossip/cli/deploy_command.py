"""``spectralgossip deploy``: a folder with the program of each node."""

import re
from typing import Any

import click

from spectralgossip import deploy
from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import (
    atomic_folder,
    check_output_folder,
    describe_written,
    quoted_path,
)
from spectralgossip.cli import options
from spectralgossip.cli.outputs import Outputs
from spectralgossip.cli.study_commands import derived_command
from spectralgossip.cli.tables import format_cell, print_table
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
    row = [getattr(programs[0], name) for name in _REPORTED_ATTRIBUTES]
    print_table(_REPORTED_ATTRIBUTES, [row], as_json=as_json)
