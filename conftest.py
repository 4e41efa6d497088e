"""Set-up for every test: seeded property tests, and a scratch folder for each example."""

import os
import shlex
import sys
from typing import NamedTuple

import pytest
from hypothesis import settings

from spectralgossip.cli.main import main

os.environ["MPLBACKEND"] = "Agg"
# The processes of MPI and of PyTorch talk on loopback.
os.environ["HYDRA_IFACE"] = os.environ["GLOO_SOCKET_IFNAME"] = "lo"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _docstring_examples_run_in_a_scratch_folder(request, monkeypatch):
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture(autouse=True)
def _figures_are_closed():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def save(content, name="file.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Run a command line in this process."""

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line) if isinstance(line, str) else line)
        return Result(stop.value.code, *capsys.readouterr())

    return run
