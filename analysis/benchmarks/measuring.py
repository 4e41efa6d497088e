"""`sg.measure` on a lazy archive that outgrows memory. It takes some minutes."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from timing import (
    COMMAND,
    Row,
    run,
)

_MEASURE = """
import json, sys, time
import spectralgossip as sg
from spectralgossip import measure

with sg.load(sys.argv[1], lazy=True) as ds:
    found, seconds = {}, []
    for call in (measure.moments, measure.radial_profile, measure.front):
        start = time.perf_counter()
        found[call.__name__] = call(ds.jacobi)
        seconds.append(time.perf_counter() - start)
peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
mass = abs(found["moments"].mass - 1).max().item()
position = abs(found["front"].position - (ds.n + 1)).max().item()
print(json.dumps([ds.jacobi.nbytes, peak, seconds, mass, position]))
"""


def rows() -> Iterator[Row]:
    """One process makes the archive, and a fresh one measures it."""
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "sweep.nc"))
        line = "run --lattice triangular --fields jacobi --n 20:270 --radius 1000 -q -o"
        run(COMMAND, *line.split(), path)
        output = run(sys.executable, "-c", _MEASURE, path)
    size, peak, seconds, mass, position = json.loads(output)
    yield Row(
        f"`moments`, `radial_profile` and `front` of a lazy archive of {size / 1e9:.0f} GB: "
        "triangular, 251 slices of 2001² sites, n ≤ 270",
        f"{peak / 1e6:.0f} MB; {', '.join(f'{each:.0f} s' for each in seconds)}; "
        f"Σx off by {mass:.0e}, the front by {position:.2f}",
        "< 1 GB",
        peak < 1e9 and mass < 1e-9 and position < 0.5,
    )
