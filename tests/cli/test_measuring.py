import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

import spectralgossip as sg
from spectralgossip.studies.verify import statements


@pytest.mark.parametrize("name", ["rates", "errors"])
def test_tables_and_files_hold_the_librarys_numbers(cli, name):
    line = f"{name} --lattice triangular --n 5,20 --alpha 3/4,1 --beta 1/2"
    ds = getattr(sg, name)("triangular", [5, 20], alpha=[0.75, 1], beta=0.5)
    table = cli(line).out.splitlines()
    assert (table[0].split(), len(table)) == (["n", "alpha", *ds], 5)
    for row in json.loads(cli(f"{line} --json").out):
        point = ds.sel(n=row["n"], alpha=row["alpha"])
        assert row == {key: point[key].item() if point[key].notnull() else None for key in row}
    assert cli(f"{line} -o result.nc -q") == (0, "", "")
    assert sg.load("result.nc").identical(ds)
    assert cli(f"{line} -o result.csv").status == 0
    rows = list(csv.DictReader(Path("result.csv").read_text(encoding="utf-8-sig").splitlines()))
    first = next(iter(ds))
    assert [float(row[first]) for row in rows] == pytest.approx(ds[first].values.ravel())


def test_a_missing_prediction_is_null_with_a_warning(cli):
    result = cli("rates --lattice square --n 10 --alpha 1/2 --json")
    assert json.loads(result.out)[0]["jacobi_predicted"] is None
    assert result.err.startswith("warning: jacobi_predicted is NaN")


def test_a_failure_outside_the_assumptions_is_no_error(cli):
    result = cli("verify --lattice line -o verdicts.nc")
    assert result.status == 0
    row = next(line for line in result.out.splitlines() if line.startswith("theorem_2"))
    assert row.split()[-3:] == ["fails", "needs", "aperiodic"]
    assert sg.load("verdicts.nc").verdict.sel(statement="theorem_2") == "fails"


def test_a_failure_within_the_assumptions_has_status_1(cli, monkeypatch):
    monkeypatch.setattr(statements, "_unmet_for_walk", lambda lattice: [])
    result = cli("verify --lattice line --json")
    assert result.status == 1
    failures = [row["statement"] for row in json.loads(result.out) if row["verdict"] == "fails"]
    assert failures == ["theorem_2"]


@pytest.mark.parametrize(
    "line",
    [
        "rates --lattice line --n -1",
        "errors --lattice lin --n 1",
        "verify --lattice line --alpha 1,2",
    ],
)
def test_bad_input_is_refused_before_the_heavy_imports(line):
    code = (
        "import sys\nfrom spectralgossip.cli.main import main\n"
        "try: main()\nfinally: print({'xarray', 'scipy.fft', 'scipy.special'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, *line.split()]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout.strip()) == (2, "set()")
    assert result.stderr.count("\n") == 1
