"""Run every benchmark, and rewrite the table and the picture of the performance page."""

import os
import platform
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import growth
import lattices
import networks
import sweeps
from timing import Row

DOCS = Path(__file__).parents[2] / "docs"
START, END = "<!-- make bench writes from here -->\n", "<!-- to here -->\n"


def table(title: str, rows: Iterable[Row]) -> str:
    """A section of the page. Each row is printed as it comes."""
    lines = [f"## {title}\n", "| work | measured | goal |", "|---|---|---|"]
    for row in rows:
        lines.append(
            f"| {row.work} | {row.measured} | {row.goal}{'' if row.is_met else ', **missed**'} |"
        )
        print(lines[-1], flush=True)
    return "\n".join(lines)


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
    curves = growth.measure()
    growth.draw(curves, DOCS / "images" / "performance.png")
    sections = [
        machine(),
        "![Time against n, for spectralgossip and its peers](images/performance.png)",
        growth.peers_ahead(curves),
        table("Lattices", lattices.rows()),
        table("Sweeps", sweeps.rows()),
        table("Networks", networks.rows()),
    ]
    page = DOCS / "performance.md"
    before, rest = page.read_text(encoding="utf-8").split(START)
    body = "\n\n".join(sections)
    page.write_text(f"{before}{START}\n{body}\n\n{END}{rest.split(END)[1]}", encoding="utf-8")


if __name__ == "__main__":
    main()
