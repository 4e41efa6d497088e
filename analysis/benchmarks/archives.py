"""Archives: what saving gains over xarray's own writing, and what verifying adds to loading."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from timing import (
    Row,
    median_seconds,
    ratio_row,
)

import spectralgossip as sg
from spectralgossip.archive.blocks import chunk_shape


def rows() -> Iterator[Row]:
    """Each measurement, with its files removed before the next."""
    for measure in (_saving, _verifying):
        with tempfile.TemporaryDirectory() as folder:
            yield from measure(Path(folder))


def _saving(folder: Path) -> Iterator[Row]:
    ds = sg.simulate("triangular", "194:970:194", fields="jacobi")
    settings = {"zlib": True, "complevel": 1, "shuffle": True}
    encoding = {"jacobi": settings | {"chunksizes": chunk_shape(ds.jacobi.sizes)}}
    ours, theirs = median_seconds(
        partial(sg.save, ds, folder / "ours.nc", overwrite=True),
        partial(ds.to_netcdf, folder / "theirs.nc", encoding=encoding),
    )
    size = (folder / "ours.nc").stat().st_size / (folder / "theirs.nc").stat().st_size
    yield Row(
        f"`save` of {ds.nbytes / 1e6:.0f} MB of fields, digests and all, over `to_netcdf` with the "
        "same compression",
        f"{ours / theirs:.2f}× ({ours:.2f} s against {theirs:.2f} s; {size:.2f}× the bytes)",
        "≤ 0.5×",
        ours <= 0.5 * theirs,
        is_headline=True,
    )


def _verifying(folder: Path) -> Iterator[Row]:
    ds = sg.simulate("triangular", "160:800:160", fields="jacobi")
    for form, compress in (("compressed", True), ("uncompressed", False)):
        path = sg.save(ds, folder / f"{form}.nc", compress=compress)
        work = f"`load` of {ds.nbytes / 1e6:.0f} MB, {form}, over the same with `verify=False`"
        yield ratio_row(work, partial(sg.load, path), partial(sg.load, path, verify=False), 1.3)
