"""Opening an archive so that only what is drawn gets read."""

from collections.abc import Iterator
from contextlib import contextmanager

import xarray as xr

from spectralgossip.archive.encoding import decode
from spectralgossip.archive.reading import open_archive
from spectralgossip.archive.schema import COMPLEX_DIM
from spectralgossip.archive.selection import Selection
from spectralgossip.inputs.paths import PathLike
from spectralgossip.plots.layouts import MOST_DRAWN
from spectralgossip.plots.selection import spread_out


@contextmanager
def open_for_drawing(path: PathLike, selection: Selection) -> Iterator[xr.Dataset]:
    """The `selection` from an archive, with its values unread until a panel cuts them out.

    Complex values are read as they are decoded, so they are first narrowed to the n and α drawn.

    >>> import spectralgossip as sg
    >>> with open_for_drawing(sg.save(sg.rates("line", n="1:9"), "a.nc"), Selection(n="2,3")) as ds:
    ...     ds.n.values.tolist()
    [2, 3]
    """
    with open_archive(path) as stored:
        if COMPLEX_DIM in stored.dims:
            stored = _drawn_slices(selection.apply(stored))
            selection = Selection()
        yield selection.apply(decode(stored))


def _drawn_slices(stored: xr.Dataset) -> xr.Dataset:
    dims = [dim for dim in ("n", "alpha") if dim in stored.indexes]
    return stored.sel({dim: spread_out(stored[dim], MOST_DRAWN) for dim in dims})
