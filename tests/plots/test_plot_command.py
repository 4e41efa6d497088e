"""``spectralgossip plot``."""

import subprocess
import sys
import tracemalloc
import warnings
from pathlib import Path

import pytest

import spectralgossip as sg
from spectralgossip.archive.selection import Selection
from spectralgossip.cli.main import main
from spectralgossip.plots.archives import open_for_drawing

MAKERS = {
    "multipliers": lambda: sg.multipliers("-1:2/3 2:1/3", n="1:5"),
    "evolve": lambda: sg.evolve("square", [[1, -2]], n=2),
    "rates": lambda: sg.rates("lazy-line", n="0:5"),
    "errors": lambda: sg.errors("lazy-line", n=[2, 4]),
    "verify": lambda: sg.load(Path(__file__).parents[2] / "data/studies/skew100-verify.nc"),
    "average": lambda: sg.average("ring:8", range(8), n=5),
}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def status(line):
    with pytest.raises(SystemExit) as stop:
        main(["plot", *line.split()])
    return stop.value.code


@pytest.mark.parametrize("kind", MAKERS)
def test_an_archive_of_any_kind_is_drawn_under_its_own_name(kind):
    Path("results").mkdir()
    with warnings.catch_warnings(action="ignore", category=sg.GossipWarning):
        sg.save(MAKERS[kind](), f"results/{kind}.nc")
    assert status(f"results/{kind}.nc") == 0
    assert Path(f"{kind}.png").read_bytes().startswith(b"\x89PNG")


def test_only_the_selection_is_drawn(line):
    sg.save(line, "a.nc")
    assert status("a.nc --n 10 --alpha 1 --fields jacobi -o a.svg") == 0
    picture = Path("a.svg").read_text("utf-8")
    assert "Jacobi iteration, α = 1, n = 10" in picture
    assert "Simple gossip" not in picture


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.nc -o old.png", "already exists"),
        ("a.nc -o a.jpg", ".png, .svg or .pdf"),
        ("a.nc --n 11", "nearest is 10"),
        ("a.nc --fields jacoby", "jacobi"),
        ("b.nc", "no file"),
    ],
)
def test_a_refusal_is_one_line(line, arguments, message, capsys):
    sg.save(line, "a.nc")
    Path("old.png").write_text("old")
    assert status(arguments) == 2
    (refusal,) = capsys.readouterr().err.splitlines()
    assert message in refusal
    assert Path("old.png").read_text() == "old"


@pytest.mark.parametrize(
    "make",
    [
        lambda: sg.simulate("square", n="1:100", fields="simple"),
        lambda: sg.multipliers("1,0:1/2 0,1:1/4 -2,-1:1/4", n="1:30")[["simple"]],
    ],
    ids=["real", "complex"],
)
def test_an_archive_is_not_read_whole(make):
    with warnings.catch_warnings(action="ignore", category=sg.GossipWarning):
        ds = make()
    sg.save(ds, "a.nc", compress=False)
    tracemalloc.start()
    try:
        with open_for_drawing("a.nc", Selection()) as opened:
            sg.plots.overview(opened)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < ds.nbytes / 2


def test_a_picture_is_replaced_on_request_and_without_dask(plane):
    sg.save(plane.sel(alpha=[1]), "a.nc")
    Path("a.png").write_text("old")
    program = (
        "import sys, spectralgossip.cli.main as cli\n"
        "sys.meta_path[sys.meta_path.index(cli.PathFinder)] = cli._FinderWithoutDask\n"
        "cli.main(['plot', 'a.nc', '--force'])"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
