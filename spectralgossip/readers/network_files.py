"""The way in for a user's network: a file, a matrix, a table or a NetworkX graph."""

import dataclasses
import os
import re
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from spectralgossip._base.arguments import Number, check_number
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted, silencing
from spectralgossip._base.paths import PathLike, check_path, quoted_path
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.formats import FORMATS, TABLES
from spectralgossip.readers.graph_objects import (
    edges_of_array,
    edges_of_graph,
    edges_of_pygsp_graph,
    is_pygsp_graph,
)
from spectralgossip.readers.guessing.table_layout import Row
from spectralgossip.readers.input_file import InputFile
from spectralgossip.readers.points import edges_of_points
from spectralgossip.readers.text import read_bytes
from spectralgossip.readers.xml_trees import declared_encoding

Columns: TypeAlias = str | Sequence[str | int]

_MARKUP = re.compile(r"\s*<(\?xml|!|html)", re.IGNORECASE)


def read_network(
    spec: Any,
    *,
    with_weights: bool = False,
    format: str | None = None,
    columns: Columns | None = None,
    join_within: Number | None = None,
    directed: bool = False,
) -> EdgeList:
    """The graph in a file or an object. With `directed`, an undirected edge is two pairs."""
    name = None if format is None else FORMATS.name_of(format)
    chosen, radius = _checked_columns(columns), _checked_radius(join_within)
    options = (with_weights, chosen, radius, name)
    if isinstance(spec, str | os.PathLike):
        links = _read(InputFile(quoted_path(spec), read_bytes(spec), _suffix(spec), *options))
    elif hasattr(spec, "to_csv") and (name or chosen or radius):
        has_labels = bool(radius or name == "adjacency") and not _has_default_labels(spec.index)
        rows = _rows_of_frame(spec, ("node" if radius else "") if has_labels else None)
        links = _read(InputFile("the table", b"", "", *options, rows=rows))
    elif chosen or name not in (None, "positions" if radius else "adjacency"):
        raise InputError("format and columns are for a file or a DataFrame: leave them out.")
    elif radius:
        links = edges_of_points(spec, radius)
    elif hasattr(type(spec), "number_of_edges"):
        links = edges_of_graph(spec, with_weights=with_weights)
    elif is_pygsp_graph(spec):
        links = edges_of_pygsp_graph(spec, with_weights=with_weights)
    else:
        links = edges_of_array(spec, with_weights=with_weights)
    lists_edges_once = links.is_directed is False and not links.is_matrix
    return links.both_ways() if directed and lists_edges_once else links


def _rows_of_frame(spec: Any, index_title: str | None) -> list[Row]:
    """A DataFrame's header, if it has one, and its rows. With a title, the index is a column."""
    frame = spec if hasattr(spec, "columns") else spec.to_frame()
    header = () if _has_default_labels(getattr(spec, "columns", [0])) else frame.columns
    if index_title is not None:
        frame = frame.rename_axis(index_title).reset_index(allow_duplicates=True)
        header = frame.columns if len(header) else ()
    cells = frame.astype(str).mask(frame.isna(), "").to_numpy().tolist()
    # pandas calls the column of its own row numbers so, once it has read a table back.
    titles = tuple("" if title == "Unnamed: 0" else title for title in map(str, header))
    return [titles, *cells] if titles else cells


def _has_default_labels(labels: Any) -> bool:
    """Whether an index is the 0, 1, 2, … that pandas gives to unnamed rows or columns."""
    return list(labels) == list(range(len(labels)))


def _suffix(path: PathLike) -> str:
    return "." + check_path(path).name.lower().removesuffix(".gz").rpartition(".")[2]


def _checked_columns(columns: Any) -> tuple[str | int, ...]:
    if columns is None:
        return ()
    items = columns.split(",") if isinstance(columns, str) else columns
    if np.iterable(items) and not isinstance(items, bytes | set):
        found = tuple(item.strip() if isinstance(item, str) else item for item in items)
        if found and all(map(_is_column, found)):
            return tuple(item if isinstance(item, str) else int(item) for item in found)
    raise InputError(
        f"columns is {quoted(columns)}: give the two ends and perhaps the weight, by header or by "
        "position from 0, as in 'from,to' or '1,2,4'."
    )


def _is_column(item: object) -> bool:
    if isinstance(item, int | np.integer):
        return not isinstance(item, bool) and bool(item >= 0)
    return isinstance(item, str) and bool(item)


def _checked_radius(join_within: Number | None) -> float | None:
    if join_within is None:
        return None
    radius = check_number(join_within, "join_within")
    # Distances are compared as squares, which must fit in a float.
    if not 1e-150 < radius < 1e150:
        raise InputError(f"join_within must be a distance above 0, not {quoted(join_within)}.")
    return float(radius)


def _read(source: InputFile) -> EdgeList:
    name = _format_of(source)
    links = _parsed(source, name)
    if links.is_matrix:
        return links
    # An attribute parses the file again when it is asked for. The network thus keeps only the
    # file's bytes, since a copy of the source has none of its cached text and table.
    unparsed = dataclasses.replace(source)
    attributes = {key: partial(_read_attribute, unparsed, name, key) for key in links.attributes}
    return dataclasses.replace(links, attributes=attributes)


def _read_attribute(source: InputFile, name: str, key: str) -> Floats:
    with silencing():
        return _parsed(dataclasses.replace(source), name).attributes[key]()


def _format_of(source: InputFile) -> str:
    """The content tells the format. The file's name counts only against reading it as a table."""
    if source.format:
        is_sheet = source.format in TABLES and FORMATS["xlsx"].recognises(source)
        return "xlsx" if is_sheet else source.format
    others = [name for name in FORMATS if name not in TABLES]
    for name in others:
        if FORMATS[name].recognises(source):
            return name
    for name in others:
        if source.suffix in FORMATS[name].suffixes:
            return name
    if _MARKUP.match(source.opening):
        raise InputError(
            f"{source.name} is a web page, or XML that is not GraphML, GEXF or SNDlib: save the "
            "network in one of these formats, or as an edge list."
        )
    return next(name for name in TABLES if FORMATS[name].recognises(source))


def _parsed(source: InputFile, name: str) -> EdgeList:
    """Read a file in this format. A parser's errors, which are of any type, become one line."""
    file_format = FORMATS[name]
    try:
        links = file_format.read(source)
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:
        is_deep = isinstance(error, RecursionError)
        cause = "it is nested too deeply" if is_deep else " ".join(str(error).split())[:200]
        raise InputError(
            f"{source.name} is not valid {file_format.title} ({cause.rstrip('.')}): correct it, "
            "export it again, or name another format."
        ) from None
    encoding = None if source.encoding == "UTF-8" else source.encoding
    links = links.read_as(file_format.title, links.reading, declared_encoding(source) or encoding)
    if source.join_within and (links.positions is None or not file_format.has_columns):
        raise InputError(
            f"join_within is for a table of positions, and {source.name} was read as "
            f"{links.reading}: leave it out."
        )
    return links if file_format.has_columns else _weighted(links, source, file_format.title)


def _weighted(links: EdgeList, source: InputFile, title: str) -> EdgeList:
    """The graph with its attribute ``weight``, or the one that `columns` names, as the weights."""
    ends, named = source.columns[:2], source.columns[2:]
    if source.columns and (ends != ("source", "target") or len(named) > 1 or links.is_matrix):
        raise InputError(
            f"{source.name} was read as {title}, which has no columns: leave them out, name "
            "another format, or take an attribute as the weight with 'source,target,NAME'."
        )
    if links.is_matrix:
        return links
    weights = links.attribute(str(named[0])) if named else None
    if weights is None and source.with_weights and "weight" in map(str.lower, links.attributes):
        weights = links.attribute("weight")
    if source.with_weights:
        return dataclasses.replace(links, weights=weights)
    return links if weights is None else links.without_zeros(weights, quoted(named[0]))
