"""The benchmarks' harness: how calls take turns, and how the performance page is rewritten."""

import importlib
from pathlib import Path
from types import SimpleNamespace

import pytest

FOLDER = Path(__file__).parents[1] / "analysis" / "benchmarks"


@pytest.fixture
def report(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    module = importlib.import_module("report")
    monkeypatch.setattr(module, "machine", lambda: "A machine.")
    return module


def test_slow_calls_take_turns_and_a_cold_one_is_left_out(report, monkeypatch):
    timing, calls = importlib.import_module("timing"), []
    durations = {"a": [50, 1, 1], "b": [2, 3, 2]}

    def now():
        return sum(sum(each[: calls.count(name)]) for name, each in durations.items())

    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=now))
    assert timing.median_seconds(lambda: calls.append("a"), lambda: calls.append("b")) == [1, 2]
    assert "".join(calls) == "ababab"


def test_a_module_replaces_only_its_own_rows_and_only_headlines_show_goals(report):
    page = f"before\n{report.START}{report.END}after"
    for title, rows in [
        ("Sweeps", [report.Row("sweep", "3×", "≤ 2×", is_met=False, is_headline=True)]),
        ("Lattices", [report.Row("old", "1×", is_headline=True), report.Row("older", "1×")]),
        ("Lattices", [report.Row("new", "1×", "≤ 4×", True, True), report.Row("b", "9×", "≤ 5×")]),
    ]:
        page = report.with_rows(page, title, rows)
    headlines, section = page.split("## Lattices")
    assert "| Lattices | new | 1× | ≤ 4× |\n| Sweeps | sweep | 3× | ≤ 2×, **missed** |" in headlines
    assert "| b | 9× |\n" in section and "new" not in section and "old" not in page
    assert page.startswith("before") and page.endswith("after")


def test_every_section_has_its_module(report):
    with_rows = {
        path.stem for path in FOLDER.glob("*.py") if "def rows(" in path.read_text("utf-8")
    }
    assert with_rows == set(report.SECTIONS)
