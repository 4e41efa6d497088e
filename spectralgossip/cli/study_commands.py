"""The command of a study, derived from its function's signature and docstring."""

from __future__ import annotations

import inspect
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from spectralgossip._base.context import call_context
from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import check_output, check_path, follow_links
from spectralgossip.archive.destinations import format_of
from spectralgossip.cli import options
from spectralgossip.cli.outputs import Outputs, check_ending, command_line
from spectralgossip.cli.reports import REPORTS
from spectralgossip.cli.reports.report import Report
from spectralgossip.cli.tables import format_cell
from spectralgossip.studies import STUDIES
from spectralgossip.studies.interface import REQUIRED, Interface
from spectralgossip.studies.parts import Splittable
from spectralgossip.studies.study import Study
from spectralgossip.sweeps.clusters import Executor
from spectralgossip.sweeps.generate import SweepRunner
from spectralgossip.sweeps.jobs import Job

if TYPE_CHECKING:
    import xarray as xr


_NEGATIVE_RESULT = 1
_EXECUTOR_FLAGS = ("workers", "cluster", "scheduler")


# What the help shows after a flag: the first entry whose pattern is found in ``name: annotation``.
_METAVARS = {
    "^(lattice|recurrence|faults):": "SPEC",
    "^x0:": "VALUES",
    "^values:": "FILE",
    "Numbers|Iterable|Fields|Columns": "LIST",
    "float|Number": "NUMBER",
    "int": "INTEGER",
    "str": "NAME",
}


def study_command(name: str) -> click.Command:
    """The command with a flag for each key of the study, and for its outputs."""
    study = STUDIES.find(name)
    interface = Interface(study.function())
    flags = []
    if issubclass(study, Splittable):
        flags += [options.workers, options.cluster, options.scheduler]
    elif "workers" in interface.parameters:
        flags.append(options.workers)
    if "output" not in study.output_help:
        flags.append(options.output)
    flags += [options.flag(key, "FILE", text) for key, text in study.output_help.items()]
    flags += [options.plot, options.dpi, options.force, options.no_compress]
    return derived_command(name, interface, [*flags, options.as_json, options.quiet], _run)


def derived_command(
    name: str, interface: Interface, flags: list[options.Decorator], run: Callable[..., None]
) -> click.Command:
    """A command with the interface's keys and further `flags`. `run` gets those that are given.

    Its help is the docstring of the module in which the interface's function stands.
    """

    def command(**given: Any) -> None:
        run(interface, **{key: x for key, x in given.items() if x is not None and x != ()})

    keys = [_declare(each, interface.help.get(key)) for key, each in interface.keys.items()]
    for decorator in reversed([*keys, *flags]):
        decorator(command)
    docstring = sys.modules[interface.function.__module__].__doc__ or ""
    description, _, examples = docstring.partition("\nExamples:\n")
    epilog = []
    if any(topology.startswith("network") for topology in interface.topologies):
        epilog.append(options.NETWORK_HELP)
    if examples:
        epilog.append(f"\b\nExamples:\n{examples}")
    return click.command(name, help=description.strip(), epilog="\n".join(epilog))(command)


def _declare(parameter: inspect.Parameter, text: str | None) -> options.Decorator:
    """A parameter's flag, or for networks its positional argument."""
    key, is_required = parameter.name, parameter.default is REQUIRED
    if key in ("network", "networks"):
        return click.argument(key, required=is_required, nargs=1 if key == "network" else -1)
    declaration = f"{key}: {parameter.annotation}"
    fitting = (word for pattern, word in _METAVARS.items() if re.search(pattern, declaration))
    default = None if is_required else parameter.default
    return options.flag(key, next(fitting, "SPEC"), text, default, required=is_required)


def _run(
    interface: Interface,
    force: bool,
    no_compress: bool,
    as_json: bool,
    quiet: bool,
    output: str | None = None,
    plot: str | None = None,
    dpi: str | None = None,
    **given: Any,
) -> None:
    """Check everything, compute the study, write its files, and print its report."""
    study_class, report = STUDIES[interface.name], REPORTS.get(interface.name, Report)
    outputs = Outputs(output, plot, force, not no_compress, quiet, dpi)
    executor = Executor(*(given.pop(key, None) for key in _EXECUTOR_FLAGS))
    exported = _export_paths(study_class, outputs, given)
    outputs.check_animation(interface.name)
    if output in exported.values():
        outputs = replace(outputs, archive=None)
    # An archive that is written part by part may be there already, from an interrupted command.
    if not issubclass(study_class, Splittable):
        outputs.check()
    named = {"output": output, "plot": plot}
    is_printed = as_json or not any(named[option] for option in report.silenced_by)
    with call_context(executor.local_threads, outputs.shows_progress):
        study = interface.build(**given)
        for line in study.readings:
            outputs.say(format_cell(line))
        is_needed = is_printed or bool(plot or exported)
        with _result(study, outputs, executor, is_needed=is_needed) as ds:
            if ds is None:
                return
            for export, path in exported.items():
                outputs.write_text(path, partial(study_class.exports[export], study, ds))
            outputs.write_picture(ds)
            if is_printed:
                report(study, ds).show(as_json=as_json)
            if study.has_failed(ds):
                raise click.exceptions.Exit(_NEGATIVE_RESULT)


def _export_paths(
    study_class: type[Study], outputs: Outputs, given: dict[str, Any]
) -> Mapping[str, str]:
    """The checked path of each export that is asked for. Its flag is removed from `given`."""
    outputs.check_picture()
    exported, taken = {}, {follow_links(check_path(path)) for path in outputs.paths}
    if outputs.archive is not None:
        if (ending := check_path(outputs.archive).suffix.lower()) in study_class.exports:
            check_output(outputs.archive, overwrite=outputs.overwrite)
            exported[ending] = outputs.archive
        else:
            check_ending(outputs.archive)
    for flag in study_class.exports:
        if (path := given.pop(flag.removeprefix("--").replace("-", "_"), None)) is None:
            continue
        if (target := follow_links(check_output(path, overwrite=outputs.overwrite))) in taken:
            raise InputError(f"{flag} and another option both name {path!r}: give it its own file.")
        exported[flag] = path
        taken.add(target)
    return exported


@contextmanager
def _result(
    study: Study, outputs: Outputs, executor: Executor, *, is_needed: bool
) -> Iterator[xr.Dataset | None]:
    """Compute the study, write its archive if one is asked for, and yield the result.

    A result that was written part by part is not in memory. It is opened lazily if it `is_needed`,
    and else None is yielded.
    """
    path = outputs.archive
    # A CSV file can't be read back, so a result that is also to be shown is held in memory.
    is_whole = path is None or (is_needed and format_of(path) == "csv")
    if is_whole and executor.is_distributed:
        raise InputError("a cluster writes an archive: add --output, ending in .nc or .zarr.")
    if path is None:
        study.require_resources()
        yield study.compute()
        return
    if is_whole or (path.endswith(("/", os.sep)) and format_of(path) != "zarr"):
        outputs.check()
    job = Job(study, check_path(path), outputs.compress, may_split=not is_whole)
    runner = SweepRunner(
        executor,
        outputs.overwrite,
        progress=outputs.shows_progress,
        command=command_line(),
        report=outputs.say,
    )
    (ds,) = runner.run([job])
    if ds is None and is_needed:
        from spectralgossip.archive.reading import open_lazily

        with open_lazily(job.path) as unread:
            yield unread
    else:
        yield ds
