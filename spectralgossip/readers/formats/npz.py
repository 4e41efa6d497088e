"""Arrays as `numpy.savez` writes them, or a sparse matrix from `scipy.sparse.save_npz`."""

import io
from typing import Any

import scipy

from spectralgossip.networks.edge_list import EdgeList, check_size
from spectralgossip.readers.containers import ZIP_MAGIC, unzipped
from spectralgossip.readers.formats.npy import edges_of_saved_array, edges_of_variables, load_array
from spectralgossip.readers.input_file import Format, InputFile


def recognises(source: InputFile) -> bool:
    """Whether the file is a zip archive whose first member is an array."""
    # A member's header gives the length of its name at byte 26, and the name from byte 30.
    name_length = int.from_bytes(source.data[26:28], "little")
    first_name = source.data[30 : 30 + name_length]
    return source.data.startswith(ZIP_MAGIC) and first_name.endswith(b".npy")


def read(source: InputFile) -> EdgeList:
    """The graph of the saved sparse matrix, or of the array that fits. Nodes count from 0."""
    members = unzipped(source.data, source.name)
    if {"format.npy", "shape.npy", "data.npy"} <= set(members):
        return edges_of_saved_array(_sparse_matrix(source.data), source).read_as("sparse matrix")
    arrays = {
        name.removesuffix(".npy"): load_array(data)
        for name, data in members.items()
        if name.endswith(".npy")
    }
    return edges_of_variables(arrays, source)


def _sparse_matrix(data: bytes) -> Any:
    """The saved matrix, with its size and its indices checked, which `load_npz` leaves undone."""
    matrix = scipy.sparse.load_npz(io.BytesIO(data))
    check_size(max(matrix.shape), 0)
    if hasattr(matrix, "indptr"):
        if (matrix.indptr[1:] < matrix.indptr[:-1]).any():
            raise ValueError("its index pointers are not in order")
        matrix.check_format(full_check=True)
    return matrix.tocoo() if matrix.format == "dia" else matrix


FORMAT = Format("NumPy archive", recognises, read, has_columns=True)
