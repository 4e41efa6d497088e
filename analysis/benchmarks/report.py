"""Run benchmarks, and rewrite their rows of the performance page.

A benchmark is a module in this folder, and a line in `SECTIONS`. Its function ``rows`` yields a
`Row` for each measurement, or a string for a paragraph.
"""

import argparse
import importlib
import os
import platform
import re
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from timing import Row

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
START, END = "<!-- make bench writes from here -->\n", "<!-- to here -->\n"

SECTIONS = {
    "peer_curves": "Peers",
    "lattices": "Lattices",
    "scaling": "Scaling",
    "crystals": "Crystals",
    "disorder": "Random media",
    "boxes": "Boxes",
    "samples": "Samples",
    "networks": "Networks",
    "operators": "Operators",
    "clocks": "Clocks",
    "mpi_rounds": "Deploying",
    "reading": "Reading",
    "archives": "Archives",
    "sweeps": "Sweeps",
    "clusters": "Clusters",
    "measuring": "Measuring",
}
"""The title of each module's section, in the order of the page."""


def measure(module: str) -> list[Row | str]:
    """The rows of one module. Each is printed as it comes, with its goal."""
    rows = []
    for row in importlib.import_module(module).rows():
        print(
            _line(row.work, row.measured, _goal(row)) if isinstance(row, Row) else row, flush=True
        )
        rows.append(row)
    return rows


def with_rows(page: str, title: str, rows: Sequence[Row | str]) -> str:
    """The text of the `page`, with `rows` in place of one section's rows and headlines."""
    before, inside, after = re.split(f"{START}|{END}", page)
    top, *parts = re.split(r"^## (.*)\n", inside, flags=re.MULTILINE)
    bodies = dict(zip(parts[::2], parts[1::2], strict=True)) | {title: _section(rows)}
    headlines = {name: re.findall(rf"(?m)^\| {name} \|.*", top) for name in SECTIONS.values()}
    headlines[title] = [
        _line(title, row.work, row.measured, _goal(row))
        for row in rows
        if isinstance(row, Row) and row.is_headline
    ]
    lines = [line for each in headlines.values() for line in each]
    blocks = [_table(["", "work", "measured", "goal"], lines), machine()]
    for name in SECTIONS.values():
        if body := bodies.get(name, "").strip():
            blocks.append(f"## {name}\n\n{body}")
    inside = "\n\n".join(blocks)
    return f"{before}{START}\n{inside}\n\n{END}{after}"


def _section(rows: Sequence[Row | str]) -> str:
    """The paragraphs, and a table of the rows that are no headlines."""
    blocks = [row for row in rows if isinstance(row, str)]
    plain = [row for row in rows if isinstance(row, Row) and not row.is_headline]
    if plain:
        blocks.append(_table(["work", "measured"], [_line(r.work, r.measured) for r in plain]))
    return "\n\n".join(blocks)


def _table(titles: list[str], lines: list[str]) -> str:
    return "\n".join([_line(*titles), "|---" * len(titles) + "|", *lines])


def _line(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _goal(row: Row) -> str:
    return row.goal if row.is_met else f"{row.goal}, **missed**"


def machine() -> str:
    """The hardware and the versions."""
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    names = ("NumPy", "SciPy", "xarray", "Numba", "PyGSP")
    return (
        f"Measured on {os.cpu_count()} cores of {(models or [platform.machine()])[0]}, with "
        f"Python {platform.python_version()},\n{', '.join(f'{n} {version(n)}' for n in names)}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("modules", nargs="*", help=f"by default all: {', '.join(SECTIONS)}")
    parser.add_argument("--print-only", action="store_true", help="leave the page's text as it is")
    options = parser.parse_args()
    if unknown := set(options.modules) - set(SECTIONS):
        parser.error(f"no benchmark {unknown.pop()!r}: choose among {', '.join(SECTIONS)}")
    for module in options.modules or SECTIONS:
        rows = measure(module)
        if not options.print_only:
            page = with_rows(PAGE.read_text(encoding="utf-8"), SECTIONS[module], rows)
            PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
