import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.archive import blocks
from spectralgossip.cli.file_commands import FILE_COMMANDS
from spectralgossip.studies import STUDIES
from spectralgossip.studies.simulate import Simulate

COMMANDS = [*("run" if name == "simulate" else name for name in STUDIES), "deploy", *FILE_COMMANDS]
SAMPLES = Path(__file__).parents[2] / "data" / "samples"


def test_run_writes_what_simulate_returns_and_a_picture(cli):
    result = cli(
        "run --lattice triangular --n 0:8:4 --alpha 3/4 --beta -1/4 --fields jacobi,epd "
        "--radius 5 --engine stencil --workers 1 -o a.nc --plot a.png"
    )
    assert (result.status, result.out) == (0, "")
    assert re.fullmatch(r"wrote a\.nc \(.*\)\nwrote a\.png \(.*\)\n", result.err)
    options = {"fields": ["jacobi", "epd"], "radius": 5, "engine": "stencil"}
    expected = sg.simulate("triangular", [0, 4, 8], alpha=0.75, beta=-0.25, **options)
    xr.testing.assert_identical(sg.load("a.nc"), expected)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_run_without_an_output_prints_a_table(cli):
    result = cli("run --lattice line --n 2 --fields simple")
    header, row = map(str.split, result.out.splitlines())
    assert header == ["field", "n", "alpha", "sum", "min", "max"]
    assert row[:4] + row[5:] == ["simple", "2", "-", "1", "0.5"]


def test_a_warning_is_one_line_and_nan_is_null_in_json(cli):
    result = cli("run --lattice square --n 3 --alpha -1/2,1 --fields epd --json")
    assert result.status == 0
    assert re.fullmatch(r"warning: .*\n", result.err)
    undefined, defined = json.loads(result.out)
    assert (undefined["alpha"], undefined["max"]) == (-0.5, None)
    assert defined["max"] == pytest.approx(2 / (9 * np.pi))


def test_a_file_is_replaced_only_with_force(cli):
    Path("a.nc").write_text("old")
    result = cli("run --lattice line --n 2 -o a.nc")
    assert (result.status, Path("a.nc").read_text()) == (2, "old")
    assert "--force" in result.err
    assert cli("run --lattice line --n 2 -o a.nc --force --no-compress --quiet") == (0, "", "")
    with xr.open_dataset("a.nc") as plain:
        assert not plain.jacobi.encoding["zlib"]


@pytest.mark.parametrize(
    ("is_terminal", "flag", "has_bar"), [(True, "", True), (True, "-q", False), (False, "", False)]
)
def test_progress_shows_on_a_terminal_only(cli, monkeypatch, is_terminal, flag, has_bar):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    assert ("%|" in cli(f"run --lattice line --n 1:5 {flag}").err) == has_bar


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rum", "did you mean 'run'"),
        ("--verbose", "No such option"),
        ("run --n 5", "Missing option '--lattice'. See 'spectralgossip run --help'"),
        ("run --lattice line --n 10 20", "(20): write a list with commas"),
        ("run --lattice line --n", "requires an argument"),
        ("run --lattice triangualr --n 5 -o a.nc", "did you mean 'triangular'"),
        ("run --lattice line --n -5 -o a.nc", "non-negative"),
        ("run --lattice line --n 2.5 -o a.nc", "whole number"),
        ("run --lattice line --n 5 --alpha -1 -o a.nc", "greater than -1"),
        ("run --lattice line --n 5 --beta nan -o a.nc", "beta"),
        ("run --lattice line --n 5 --radius 1.5 -o a.nc", "radius"),
        ("run --lattice line --n 5 --workers 0 -o a.nc", "workers"),
        ("run --lattice line --n 5 --fields jacoby -o a.nc", "did you mean 'jacobi'"),
        ("run --lattice line --n 5 --engine fast -o a.nc", "unknown engine"),
        ("run --lattice cubic --n 20000 -o a.nc", "memory"),
        ("run --lattice line --n 5 -o ''", "not a path"),
        ("run --lattice line --n 5 -o a.nc --plot missing/a.png", "does not exist"),
        ("run --lattice line --n 5 -o a.nc --plot a.jpg", ".png, .svg or .pdf"),
        ("run --lattice line --n 5 -o a.nc --plot ./a.nc", "a file of its own"),
        ("run --lattice line --n 5 -o a.png", "use --plot"),
        ("rates --lattice line --n 5 -o a.JSON", "can't be saved as .json"),
        ("errors --lattice line --n 5 -o -", "standard output"),
        ("convert a.nc a.csv.gz", "can't be saved as .gz"),
        ("run --lattice line --n 5 -o a.nc/", "names a folder"),
        ("run --lattice line --n 5 --cluster 2", "add --output"),
        ("run --lattice line --n 5 --cluster 0 -o a.nc", "cluster must be at least 1"),
        ("run --lattice line --n 5 --cluster 2 --scheduler x -o a.nc", "only one"),
        ("generate missing.toml", "does not exist"),
        ("merge a.nc b.nc", "--output"),
        ("convert a.nc", "--output"),
        ("convert missing.nc a.zarr", "there is no file"),
        ("check missing.nc", "there is no file"),
        ("info missing.nc", "there is no file"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(cli, line, cause, tmp_path):
    result = cli(line)
    assert (result.status, result.out) == (2, "")
    assert re.fullmatch(r"error: .*\n", result.err) and cause in result.err
    assert not list(tmp_path.iterdir())


def test_info_describes_an_archive(cli):
    sg.save(sg.simulate("triangular", n=range(20), fields="simple"), "a.nc")
    rows = [" ".join(line.split()) for line in cli("info a.nc").out.splitlines()]
    assert {"n 20 0, 1, 2, ..., 18, 19", "lattice 1 triangular", "kind fields"} <= set(rows)
    assert any(row.startswith("simple n, v1, v2 float64") for row in rows)


def test_info_gives_valid_json_for_any_dataset(cli):
    attrs = {"fit": {"ok": True}, "gap": float("nan")}
    sg.save(xr.Dataset({"x": ("node", [1j, 2, 3])}, {"node": [7, 2, 5]}, attrs), "a.nc")
    described = json.loads(cli("info a.nc --json").out)
    assert described["attributes"] == {"fit": {"ok": True}, "gap": None}
    assert described["coordinates"] == {"node": [7, 2, 5]}
    assert described["variables"]["x"]["sizes"] == {"node": 3}


def test_a_streamed_run_shows_what_a_run_in_memory_shows(cli, monkeypatch):
    line = "run --lattice square --n 2,3 --json -q"
    expected = json.loads(cli(line).out)
    monkeypatch.setattr(Simulate, "is_quick", False)
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 20)
    found = json.loads(cli(f"{line} -o a.nc --plot a.png").out)
    assert found == [pytest.approx(row) for row in expected]
    assert sorted(path.name for path in Path().iterdir()) == ["a.nc", "a.png"]


def test_provenance_holds_the_command_without_folders(cli, tmp_path):
    cli(f"run --lattice line --n 2,3 -o {shlex.quote(str(tmp_path / 'a.zarr'))} --force")
    provenance = json.loads(cli("info a.zarr --json").out)["provenance"]
    assert (
        provenance["command"] == "spectralgossip run --lattice line --n 2,3 --output a.zarr --force"
    )
    assert provenance["parameters"]["n"] == [2, 3]
    assert provenance["versions"]["numpy"] == np.__version__


def test_a_dry_run_prints_costs_and_writes_nothing(cli):
    Path("a.toml").write_text('lattice = "cubic"\nn = 100\noutput = "new/a.nc"')
    (row,) = json.loads(cli("generate a.toml --dry-run --json").out)
    assert row["size_bytes"] == 5 * 8 * 201**3 and row["memory_bytes"] > 8 * 201**3
    assert list(Path().iterdir()) == [Path("a.toml")]


def test_check_tells_whole_archives_from_damaged_and_wrong_ones(cli):
    ds = sg.simulate("square", [2, 3, 4])
    sg.save(ds.isel(v1=[4, 1], v2=3), "part.nc")
    sg.save(sg.multipliers("line", [2, 3]), "multipliers.nc")
    Path("cut.nc").write_bytes(sg.save(ds, "whole.nc").read_bytes()[:-100])
    ds.heat[-1, 0, 0] += 1e-6
    sg.save(ds, "wrong.nc")
    sg.save(xr.Dataset({"x": 1.0}), "other.nc")
    result = cli(
        "check whole.nc part.nc multipliers.nc cut.nc wrong.nc other.nc --recompute --json"
    )
    states = [finding["state"] for finding in json.loads(result.out)]
    assert states == [*["whole"] * 3, "damaged", "damaged", "unchecked"]
    assert result.status == 1 and "heat at n = 4" in result.err


def test_convert_exports_a_selection(cli):
    sg.save(sg.simulate("line", [1, 2], alpha=[1, 2], engine="stencil"), "a.nc")
    assert cli("convert a.nc --fields simple --n 2 --radius 0 -o a.csv -q") == (0, "", "")
    assert Path("a.csv").read_text() == "n,v,beta,lattice,simple\n2,0,0.0,line,0.5\n"
    assert "the nearest is 2" in cli("convert a.nc b.csv --n 3").err


def test_help_lists_every_command_and_is_the_default(cli):
    assert cli("") == cli("--help")
    assert all(f"\n  {name} " in cli("--help").out for name in COMMANDS)
    assert cli("--version") == (0, f"spectralgossip {sg.__version__}\n", "")


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_every_example_in_the_help_runs(cli, name):
    text = re.sub(r"\\\n", "", cli(f"{name} --help").out.partition("Examples:")[2])
    lines = re.findall(r"^ +spectralgossip (.*)", text, flags=re.MULTILINE)
    for folder in (".", "data/samples"):
        shutil.copytree(SAMPLES, folder, dirs_exist_ok=True)
    if "-o triangular.nc" not in text:
        sg.save(sg.simulate("triangular", [15, 50], alpha=[0.75, 1], radius=8), "triangular.nc")
    results = {line: cli(line) for line in lines}
    assert results and not {line: result.err for line, result in results.items() if result.status}


def test_info_names_the_kind_of_a_saved_data_array(cli):
    sg.save(sg.evolve("line", [1, 2], n=2), "a.nc")
    assert json.loads(cli("info a.nc --json").out)["kind"] == "evolve"
    assert re.search(r"\nkind +evolve\n", cli("info a.nc").out)


def test_an_exported_table_is_not_called_damaged(cli):
    sg.save(sg.rates("line", 2), "a.csv")
    result = cli("check a.csv")
    assert result.status == 2 and "pandas.read_csv" in result.err


def test_a_closed_standard_error_does_not_stop_the_work(cli, monkeypatch):
    with monkeypatch.context() as closed:
        closed.setattr(sys, "stderr", None)
        assert cli("run --lattice line --n 2 -o a.nc").status == 0
    assert Path("a.nc").exists()
