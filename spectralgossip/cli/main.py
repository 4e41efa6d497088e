"""The ``spectralgossip`` command: its subcommands, its messages and its exit status."""

import atexit
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any, NoReturn

import click

from spectralgossip import __version__
from spectralgossip._base.errors import GossipWarning, InputError, unknown_name_error
from spectralgossip.cli.file_commands import FILE_COMMANDS
from spectralgossip.cli.interrupts import ending_on_signals, status_after
from spectralgossip.studies import STUDIES

_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # More than importing xarray and SciPy makes.
_BAD_INPUT = 2
_CLOSED_PIPE = 141  # As if SIGPIPE had ended the process.

_EXAMPLES = """\b
Examples:
  spectralgossip run --lattice triangular --n 15,50,200 --alpha 3/4,1,3/2 \\
      -o triangular.nc --plot triangular.png
  spectralgossip info triangular.nc
  spectralgossip compare grid:32x32
  spectralgossip run --help
"""


def _summaries() -> dict[str, str]:
    """The line of each command in the top-level help. That of ``simulate`` is called ``run``."""
    return {
        **{"run" if name == "simulate" else name: STUDIES.summaries[name] for name in STUDIES},
        "deploy": "Write the program that each node of a network runs.",
        **{name: str(command.short_help) for name, command in FILE_COMMANDS.items()},
    }


def _is_study(command: str) -> bool:
    return command == "run" or command in STUDIES


class _Commands(click.Group):
    """The subcommands. A study is imported only if its command is called, since that is slow."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_summaries())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name in FILE_COMMANDS:
            return FILE_COMMANDS[cmd_name]
        if cmd_name == "deploy":
            from spectralgossip.cli.deploy_command import deploy_command

            return deploy_command()
        if _is_study(cmd_name):
            from spectralgossip.cli.study_commands import study_command

            return study_command(cmd_name)
        raise unknown_name_error("command", cmd_name, self.list_commands(ctx))

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_summaries().items()))


@click.group(
    cls=_Commands, epilog=_EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__, message="spectralgossip %(version)s")
def _group() -> None:
    """Simulate gossip, in which nodes find their mean by talking only to their neighbours.

    On an infinite lattice, start with run: it compares gossip with its limits, the solutions of the
    heat and the Euler-Poisson-Darboux (EPD) equations. On a network of your own, start with
    compare. The theorems that are named here are those of Berthier and Li, "Acceleration of Gossip
    Algorithms through the Euler-Poisson-Darboux Equation".
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command line on `arguments`, by default the process's own, and exit.

    >>> try:
    ...     main(["--version"])
    ... except SystemExit as stop:
    ...     print("status", stop.code)
    spectralgossip ...
    status 0
    """
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if arguments is None:
        _shorten_start_and_exit(words)

    # Click's own `main` would print on Ctrl-C, and give a closed pipe the status of a failure.
    def dispatch() -> None:
        with _group.make_context("spectralgossip", words) as context:
            _group.invoke(context)

    sys.exit(exit_status(dispatch))


def _shorten_start_and_exit(words: Sequence[str]) -> None:
    """Spare a process that only runs a command the work on libraries that dwarfs a small study."""
    # The collector would search the libraries for cycles many times as they load, and at the exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    has_cluster = any(word.startswith(("--cluster", "--scheduler")) for word in words)
    if _is_study(words[0]) and not has_cluster:
        sys.meta_path[sys.meta_path.index(PathFinder)] = _FinderWithoutDask


class _FinderWithoutDask(PathFinder):
    """Finds modules as if Dask were not installed.

    Before its release 2026.12, xarray imports Dask to ask whether an array is one of Dask's.
    """

    @classmethod
    def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return None if fullname == "dask" else super().find_spec(fullname, path, target)


def exit_status(action: Callable[[], None]) -> int:
    """Call `action`, report its warnings and its failure in one line each, and give the status."""
    try:
        with _one_line_warnings(), ending_on_signals():
            _tolerate_any_text()
            action()
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except KeyboardInterrupt:
        return status_after(signal.SIGINT)
    except BrokenPipeError:
        _discard_output()
        return _CLOSED_PIPE
    except (InputError, MemoryError, OSError, click.ClickException) as error:
        _say(f"error: {_explain(error)}")
        return _BAD_INPUT
    return 0


def _explain(error: Exception) -> str:
    if isinstance(error, click.ClickException):
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "spectralgossip"
        message = error.format_message()
        if message.startswith("Got unexpected extra argument"):
            message += ": write a list with commas, and put text that has spaces in quotes."
        return f"{message} See '{command} --help'."
    if isinstance(error, MemoryError):
        return "out of memory: ask for less at a time, or use a machine with more."
    return str(error)


def _say(message: str) -> None:
    """Print a message on one line of standard error."""
    click.echo(" ".join(line.strip() for line in message.splitlines()), err=True)


@contextmanager
def _one_line_warnings() -> Iterator[None]:
    def show(message: Warning | str, *where: Any, **details: Any) -> None:
        _say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("default", GossipWarning)
        warnings.showwarning = show
        yield


def _tolerate_any_text() -> None:
    """Escape the characters that the output's encoding lacks, as standard error already does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _discard_output() -> None:
    """Send standard output nowhere, or Python's last flush would fail on the closed pipe again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
