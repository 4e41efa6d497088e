"""A square matrix saved as a table, bare or with names, as pandas, R and spreadsheets save it."""

import numpy as np
import scipy

from spectralgossip._base.errors import InputError
from spectralgossip.networks.edge_list import EdgeList, check_size, labels_from_text
from spectralgossip.readers.graph_objects import edges_of_entries
from spectralgossip.readers.guessing.adjacency_tables import (
    find_square,
    is_adjacency,
    warn_of_other_readings,
)
from spectralgossip.readers.guessing.matrix_tables import is_counted
from spectralgossip.readers.input_file import Format, InputFile


def recognises(source: InputFile) -> bool:
    """Whether the table looks like a matrix, and the user has chosen no columns."""
    return not source.columns and is_adjacency(source.table)


def read(source: InputFile) -> EdgeList:
    """The rows' names are the labels, or else the columns', or else 0, 1, …."""
    block = find_square(source.table)
    if block is None:
        raise InputError(
            f"{source.name} is not a square table of numbers: give each node a row and a column, "
            "with 0 where there is no edge."
        )
    entries, top, side = block
    if top and set(top) == set(side):
        places = {name: at for at, name in enumerate(top)}
        entries = entries[:, [places[name] for name in side]]
    if not source.format:
        warn_of_other_readings(source.table, block._replace(entries=entries))
    names = top if not side or (is_counted(side) and top and not is_counted(top)) else side
    nodes = labels_from_text(names) if names else np.arange(len(entries))
    check_size(len(nodes), int(np.count_nonzero(entries)) // 2)
    sparse = scipy.sparse.coo_array(entries)
    links = edges_of_entries(sparse, nodes, with_weights=source.with_weights)
    where = "the header" if names is top else "the first column"
    return links.read_as(f"labels in {where}" if names else "no labels")


FORMAT = Format("adjacency matrix", recognises, read)
