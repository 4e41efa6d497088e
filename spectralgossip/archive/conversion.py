"""An archive, or a part of it, rewritten in another format."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spectralgossip.archive.formats import Destination, require_disk_space
from spectralgossip.archive.inspection import require_intact
from spectralgossip.archive.provenance import read_provenance
from spectralgossip.archive.reading import open_archive
from spectralgossip.archive.selection import Selection
from spectralgossip.archive.writing import Contents, write_archive
from spectralgossip.inputs.paths import PathLike


def convert_archive(
    source: PathLike,
    to: Destination,
    selection: Selection | None = None,
    origin: Mapping[str, Any] | None = None,
) -> Path:
    """Copy an archive to NetCDF, Zarr or CSV, a block at a time. A damaged one is refused.

    >>> import spectralgossip as sg
    >>> path = sg.save(sg.simulate("line", n=[2, 4]), "line.nc")
    >>> sg.load(convert_archive(path, Destination("line.zarr"))).identical(sg.load(path))
    True
    """
    with open_archive(source) as stored:
        part = (selection or Selection()).apply(stored)
        require_disk_space(to.least_bytes(part.nbytes), to.path, "select less")
        require_intact(source, stored, list(part.data_vars))
        origin = {**(origin or {}), "sources": [read_provenance(stored.attrs)]}
        return write_archive(Contents(part, origin), to)
