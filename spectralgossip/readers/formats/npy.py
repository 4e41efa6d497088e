"""An array as `numpy.save` writes it: a square matrix or a stack of them, edges, or positions."""

import dataclasses
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from spectralgossip._base.errors import InputError, quoted, silencing, unknown_name_error
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.formats import edge_list
from spectralgossip.readers.graph_objects import edges_of_array
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.points import edges_of_points

# Of several matrices in a file, one with such a name is the network.
_USUAL_NAMES = ("a", "adj", "adjacency", "network", "graph", "w", "edges", "edge_index")


def load_array(data: bytes) -> np.ndarray | None:
    """The array in the content of a .npy file. It is None for objects, which need unpickling."""
    try:
        with silencing():
            array = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except MemoryError:
        raise ValueError("it declares an array that is too large for the memory") from None
    except ValueError as error:
        if str(error).startswith("Object arrays"):
            return None
        raise
    if array.size > len(data):  # Entries of no length take no room, however many are declared.
        raise ValueError(f"it is too short for an array of shape {array.shape}")
    return array


def edges_of_saved_array(array: Any, source: InputFile) -> EdgeList:
    """The graph of an array, read as a stack, positions, a matrix or a list of edges."""
    if array is None:
        raise InputError(
            f"{source.name} holds Python objects, which are never unpickled: save a plain array, "
            "or a sparse one with scipy.sparse.save_npz."
        )
    is_stack = array.ndim == 3 and len(array) > 0 and array.shape[1] == array.shape[2] > 0
    if is_stack and array.dtype.kind in "biuf" and not (source.columns or source.join_within):
        first, *later = (edges_of_array(each, with_weights=source.with_weights) for each in array)
        return dataclasses.replace(first, later_rounds=tuple(later), reading="a matrix a round")
    if array.dtype.kind not in "biufU" or array.ndim != 2:
        raise InputError(
            f"{source.name} holds {array.dtype} in the shape {array.shape}, and no real matrix: "
            "save one, or a stack of shape (rounds, N, N), which takes no columns or join_within."
        )
    if source.join_within:
        axes = [int(column) for column in source.columns] or slice(None)
        return edges_of_points(array[:, axes], source.join_within)
    is_square = array.shape[0] == array.shape[1]
    if scipy.sparse.issparse(array) or (is_square and not source.columns):
        return edges_of_array(array, with_weights=source.with_weights)
    # Two rows are the sources and the targets, as in PyTorch Geometric's edge_index.
    rows = array.T if len(array) == 2 and not source.columns else array
    columns = source.columns or tuple(range(rows.shape[1]))
    is_text = rows.dtype.kind == "U"
    if len(columns) not in (2, 3) or not (is_text or source.columns or _are_whole(rows[:, :2])):
        raise InputError(
            f"{source.name} holds an array of shape {array.shape}, which is neither a square "
            "matrix nor a list of edges: name the ends with columns, or join positions with "
            "join_within."
        )
    chosen = source.columns or (columns if source.with_weights else ())
    return _edges_of_rows(rows.tolist(), dataclasses.replace(source, columns=chosen))


def edges_of_variables(variables: Mapping[str, Any], source: InputFile) -> EdgeList:
    """The graph in a file of named arrays: that of its one matrix, or of what `columns` names."""
    arrays = {name: each for name, each in variables.items() if np.ndim(each) in (1, 2)}
    if not arrays or not source.columns or str(source.columns[0]).isdecimal():
        name = _choose_matrix(variables, source)
    else:
        name, rest = str(source.columns[0]), source.columns[1:]
        names = [name, *(each for each in map(str, rest) if not each.isdecimal())]
        for each in names:
            if each not in arrays:
                raise unknown_name_error("variable", each, map(ascii, arrays))
        if len(names) > 1:
            return _edges_of_vectors(arrays, list(map(str, source.columns)), source)
        source = dataclasses.replace(source, columns=rest)
    graph = edges_of_saved_array(arrays[name], source)
    return graph.read_as(f"variable {quoted(name)}", graph.reading)


def _choose_matrix(variables: Mapping[str, Any], source: InputFile) -> str:
    """The name of the variable that holds the network. Several candidates are refused.

    A square matrix is preferred, or with `join_within` one that is not, and then a usual name.
    Matrices inside a cell or an array of structs count only if the file has no other.
    """
    shapes = {name: np.shape(each) for name, each in variables.items()}
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
    matrices = [name for name in matrices if set(name).isdisjoint("{(")] or matrices
    square = [name for name in matrices if len(set(shapes[name])) == 1]
    names = [name for name in matrices if name not in square] if source.join_within else square
    names = names or matrices
    usual = [name for name in names if name.rpartition(".")[2].lower() in _USUAL_NAMES]
    if not names:
        raise InputError(
            f"{source.name} has no matrix of real numbers, and objects are never unpickled: save "
            "the adjacency matrix as a plain or a sparse array, name a vector for each end with "
            "columns, or save a stack of shape (rounds, N, N) alone, as .npy."
        )
    name, *others = ["Problem.A"] if "Problem.A" in names else usual or names
    if others:
        raise InputError(
            f"{source.name} has several matrices, such as {quoted(name)} and "
            f"{quoted(others[0])}: name one with columns."
        )
    return name


def _edges_of_vectors(arrays: Mapping[str, Any], names: list[str], source: InputFile) -> EdgeList:
    """The graph of a table that is saved as a variable for each column."""
    vectors: list[Any] = [arrays.get(name) for name in names]
    listed = ", ".join(map(quoted, names))
    if not all(map(_is_vector, vectors)) or len(set(map(np.size, vectors))) > 1:
        raise InputError(
            f"{source.name}: {listed} are not real vectors of one length. Name one matrix with "
            "columns, or a vector for each end and perhaps one for the weight."
        )
    rows = list(zip(*(np.ravel(vector).tolist() for vector in vectors), strict=True))
    if source.join_within:
        graph = edges_of_points(rows, source.join_within)
    else:
        graph = _edges_of_rows(rows, dataclasses.replace(source, columns=(*range(len(names)),)))
    return graph.read_as(f"variables {listed}", graph.reading)


def _is_vector(array: Any) -> bool:
    """Whether it is a plain array with all its entries along one axis, as MATLAB's N × 1."""
    is_plain = isinstance(array, np.ndarray) and array.dtype.kind in "biufU"
    return is_plain and np.size(array) in np.shape(array)


def _edges_of_rows(rows: Iterable[Sequence[Any]], source: InputFile) -> EdgeList:
    cells = [tuple(map(_cell_text, row)) for row in rows]
    graph = edge_list.read(dataclasses.replace(source, data=b"", rows=cells, keeps_spaces=True))
    return graph.read_as("edge list", graph.reading)


def _are_whole(numbers: np.ndarray) -> bool:
    return bool(np.isfinite(numbers).all() and (numbers == numbers.astype(float).round()).all())


def _cell_text(cell: str | float) -> str:
    """A cell as text, with 1 for 1.0: MATLAB saves the nodes' numbers as floats."""
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if float(cell).is_integer() else repr(cell)


FORMAT = Format(
    "NumPy array",
    lambda source: source.data.startswith(b"\x93NUMPY"),
    lambda source: edges_of_saved_array(load_array(source.data), source),
    has_columns=True,
)
