"""Arrays as `numpy.savez` writes them, or a sparse matrix from `scipy.sparse.save_npz`."""

import dataclasses
from typing import Any

import scipy

from spectralgossip.networks.edge_list import EdgeList, check_size
from spectralgossip.readers.containers import ZIP_MAGIC, unzipped
from spectralgossip.readers.formats.npy import edges_of_saved_array, edges_of_variables, load_array
from spectralgossip.readers.input_file import Format, InputFile


def recognises(source: InputFile) -> bool:
    """Whether the file is a zip archive whose first member is an array."""
    name_length = int.from_bytes(source.data[26:28], "little")
    return source.data.startswith(ZIP_MAGIC) and source.data[30 : 30 + name_length].endswith(
        b".npy"
    )


def read(source: InputFile) -> EdgeList:
    """The nodes are numbered from 0."""
    members = unzipped(source.data, source.name).items()
    arrays = {name[:-4]: load_array(data) for name, data in members if name.endswith(".npy")}
    if not {"format", "shape", "data"} <= set(arrays):
        return edges_of_variables(arrays, source)
    return dataclasses.replace(
        edges_of_saved_array(_sparse(arrays), source), reading="sparse matrix"
    )


def _sparse(arrays: dict[str, Any]) -> Any:
    """The matrix, with its indices checked, which SciPy's own loader leaves undone."""
    layout, shape = arrays["format"].astype(str).item(), tuple(map(int, arrays["shape"]))
    check_size(max(shape), 0)
    if layout == "coo":
        ends = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        return scipy.sparse.coo_array((arrays["data"], tuple(ends)), shape=shape)
    if layout == "dia":
        return scipy.sparse.dia_array((arrays["data"], arrays["offsets"]), shape=shape).tocoo()
    if layout not in ("csr", "csc", "bsr"):
        raise ValueError(f"the sparse format {layout!r} is unknown")
    starts = arrays["indptr"]
    if (starts[1:] < starts[:-1]).any():
        raise ValueError("its index pointers are not in order")
    build = getattr(scipy.sparse, f"{layout}_array")
    matrix = build((arrays["data"], arrays["indices"], starts), shape=shape, copy=True)
    matrix.check_format(full_check=True)
    return matrix


FORMAT = Format("NumPy archive", recognises, read, has_columns=True)
