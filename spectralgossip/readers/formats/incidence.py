"""An incidence matrix saved as a table: a column for each edge, with entries at its two nodes.

The edges may also be the rows. An edge with −1 and 1 goes from the first to the second.
"""

import numpy as np

from spectralgossip._base.errors import InputError
from spectralgossip.networks.edge_list import EdgeList, check_size, labels_from_text
from spectralgossip.readers.guessing.incidence_tables import find_incidence, is_incidence
from spectralgossip.readers.input_file import Format, InputFile


def recognises(source: InputFile) -> bool:
    """Whether the table looks like an incidence matrix, and the user has chosen no columns."""
    return not source.columns and is_incidence(source.table)


def read(source: InputFile) -> EdgeList:
    """The names of the nodes are the labels, or else 0, 1, …."""
    found = find_incidence(source.table, may_warn=not source.format)
    if found is None:
        raise InputError(
            f"{source.name} is not an incidence matrix: give each edge a column, with 1 or −1 at "
            "its two nodes and 0 elsewhere."
        )
    (entries, _, names), line = found
    check_size(*entries.shape)
    edges, ends = (axis.reshape(-1, 2) for axis in np.nonzero(entries.T))
    signs = entries[ends, edges]
    ends = np.where(signs[:, :1] > signs[:, 1:], ends[:, ::-1], ends)
    return EdgeList(
        labels_from_text(names) if names else np.arange(len(entries)),
        ends[:, 0],
        ends[:, 1],
        reading=f"a {line} for each edge",
        is_directed=None if (signs < 0).any() else False,
    )


FORMAT = Format("incidence matrix", recognises, read)
