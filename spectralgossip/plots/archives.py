"""Opening an archive to draw it, so that only what is drawn is read."""

from collections.abc import Iterator
from contextlib import contextmanager

import xarray as xr

from spectralgossip._base.errors import InputError, unknown_name_error
from spectralgossip._base.paths import PathLike
from spectralgossip.archive.encoding import decode
from spectralgossip.archive.reading import open_archive
from spectralgossip.archive.schema import COMPLEX_DIM
from spectralgossip.archive.selection import Selection
from spectralgossip.plots.datasets import kind_of, sample_dims
from spectralgossip.plots.outer import PARAMETERS, keep, narrow


@contextmanager
def open_for_drawing(
    path: PathLike, selection: Selection, samples: str | None = None
) -> Iterator[xr.Dataset]:
    """The `selection` from an archive, with its values unread until a panel cuts them out.

    Complex values are read as they are decoded, so they are first narrowed to the cases drawn.

    >>> import spectralgossip as sg
    >>> with open_for_drawing(sg.save(sg.rates("line", n="1:9"), "a.nc"), Selection(n="2,3")) as ds:
    ...     ds.n.values.tolist()
    [2, 3]
    """
    with open_archive(path) as stored:
        if COMPLEX_DIM in stored.dims:
            stored, selection = selection.apply(stored), Selection()
            stored = narrow(narrow(stored, ["n"]), PARAMETERS)
        ds = selection.apply(decode(stored))
        yield ds if samples is None else _keep_samples(ds, samples)


def _keep_samples(ds: xr.Dataset, text: str) -> xr.Dataset:
    """The samples that text such as ``a,b`` or ``run=3`` names. Unlabelled ones count from 0."""
    dims = sorted(map(str, sample_dims(ds)), key=lambda dim: dim == "seed")
    if not dims or kind_of(ds) not in ("fields", "evolve", "rates", "errors"):
        raise InputError("the archive has no samples to choose from: leave --sample out.")
    dim, _, listed = text.partition("=")
    if dim not in dims:
        dim, listed = dims[0], text
    labels = ds[dim].values.astype(str).tolist()
    wanted = {listed} if listed in labels else {each.strip() for each in listed.split(",")}
    if missing := wanted - set(labels):
        raise unknown_name_error(dim, min(missing), labels)
    return keep(ds, dim, [k for k, label in enumerate(labels) if label in wanted])
