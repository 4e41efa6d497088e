"""Points in space, joined where they lie within a distance of each other."""

from typing import Any

import numpy as np
import scipy

from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.limits import MAX_DIMENSION
from spectralgossip.networks.edge_list import EdgeList, Labels, check_size

# Points that are exactly this far apart in decimals may be a little further in floats.
_SLACK = 1 + 1e-9
# The squares of larger coordinates would overflow.
_MAX_COORDINATE = 1e150


def edges_of_points(spec: Any, radius: float, nodes: Labels | None = None) -> EdgeList:
    """The graph that joins the rows of an array whose Euclidean distance is at most `radius`.

    >>> edges_of_points([[0.1, 0], [0.4, 0], [0.8, 0]], 0.3).targets.tolist()
    [1]
    """
    try:
        points = np.array(None if np.iscomplexobj(spec) else spec, dtype=float)
    except (TypeError, ValueError):
        points = np.array(np.nan)
    if points.ndim != 2 or not 0 < points.shape[1] <= MAX_DIMENSION:
        raise InputError(
            f"join_within needs positions, and not {quoted(spec)}: give a row of at most "
            f"{MAX_DIMENSION} coordinates for each node."
        )
    if not (np.abs(points) < _MAX_COORDINATE).all():
        raise InputError("a position is missing or too large: give each node finite coordinates.")
    check_size(len(points), 0)
    tree, reach = scipy.spatial.KDTree(points), radius * _SLACK
    # Counting the pairs takes no memory, so too many are refused before they are listed.
    check_size(len(points), (int(tree.count_neighbors(tree, reach)) - len(points)) // 2)
    pairs = tree.query_pairs(reach, output_type="ndarray")
    return EdgeList(
        np.arange(len(points)) if nodes is None else nodes,
        pairs[:, 0],
        pairs[:, 1],
        positions=points,
        advice=" A larger join_within joins more points.",
        reading=f"joined within {radius:g}",
        is_directed=False,
    )
