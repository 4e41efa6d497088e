"""KONECT's edge lists, whose first line says how to read the rows ``from to weight time``."""

import dataclasses
import re

import numpy as np

from spectralgossip._base.errors import InputError
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.formats import edge_list
from spectralgossip.readers.input_file import Format, InputFile

_HEADER = re.compile(r"% ?(sym|asym|bip)\s[ \t]*(\w*)")


def read(source: InputFile) -> EdgeList:
    """In a dynamic file, 1 adds an edge and −1 removes it. The network is what is left."""
    header = _HEADER.match(source.text)
    structure, kind = header.groups() if header else ("", "")
    if structure == "bip":
        raise InputError(
            f"{source.name} is a bipartite KONECT file, whose two columns number different nodes: "
            "give each node a label of its own, and remove the line '% bip'."
        )
    # Tabs and spaces both separate its cells, even in one row.
    data = source.text.replace("\t", " ").encode()
    rows = dataclasses.replace(source, data=data, columns=source.columns or (0, 1))
    links = edge_list.read(rows)
    links = dataclasses.replace(links, is_directed=structure == "asym" if structure else None)
    table = rows.table
    if "signed" in kind or len(table.rows) != len(links.sources) or len(table.rows[0]) < 3:
        return links
    changes, times = table.numbers(2), np.nan_to_num(table.numbers(3))
    is_dynamic = kind == "dynamic" or (kind != "weighted" and times.any())
    if is_dynamic and np.isin(changes, (-1, 1)).all() and (changes < 0).any():
        return _last_state(links, changes, times)
    if kind == "dynamic" and not (changes > 0).all():
        raise ValueError("the third column of a dynamic file must be 1 or -1")
    if kind.endswith("weighted") and kind != "unweighted" and not source.columns:
        return links.without_zeros(changes, "the weight")
    return links


def _last_state(links: EdgeList, changes: np.ndarray, times: np.ndarray) -> EdgeList:
    """The edges whose latest change added them."""
    ends = np.stack([links.sources, links.targets])
    first, second = ends if links.is_directed else np.sort(ends, axis=0)
    latest_first = np.argsort(times, kind="stable")[::-1]
    _, at = np.unique((first * len(links.nodes) + second)[latest_first], return_index=True)
    last = np.sort(latest_first[at])
    kept = links.take(last[changes[last] > 0])
    return kept.read_as(links.reading, f"without {(changes[last] < 0).sum():,} that were removed")


FORMAT = Format("KONECT", lambda source: _HEADER.match(source.text), read, has_columns=True)
