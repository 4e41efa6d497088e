"""An Excel workbook. Its sheet is read like any other table."""

import dataclasses
import re

from spectralgossip._base.errors import quoted
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.containers import ZIP_MAGIC, first_sheet, sheets_of
from spectralgossip.readers.formats import FORMATS, TABLES
from spectralgossip.readers.guessing.edge_columns import is_clear_header, titles_among
from spectralgossip.readers.guessing.table_layout import normalised_names, split_line
from spectralgossip.readers.input_file import Format, InputFile

_EDGE_SHEET = re.compile(r"edges?|links?|lines|branch(es)?|arcs|adjacency|matrix", re.IGNORECASE)
_NODE_SHEET = re.compile(r"nodes|vertices|positions|points|sensors", re.IGNORECASE)


def read(source: InputFile) -> EdgeList:
    """Read the first sheet whose header fits, or else whose title fits, or else the first."""
    sheets = sheets_of(source.data, source.name)
    usual_title = _NODE_SHEET if source.join_within else _EDGE_SHEET
    with_header = [name for name, text in sheets.items() if _has_header(text, source)]
    with_title = list(filter(usual_title.fullmatch, sheets))
    title = first_sheet(with_header or with_title or sheets, source.name)
    named_format = source.format if source.format in TABLES else None
    sheet = dataclasses.replace(source, data=sheets[title].encode(), format=named_format)
    form = FORMATS[named_format or next(name for name in TABLES if FORMATS[name].recognises(sheet))]
    graph = form.read(sheet)
    return graph.read_as(f"sheet {quoted(title)}", form.title, graph.reading)


def _has_header(text: str, source: InputFile) -> bool:
    """Whether one of a sheet's first 20 rows has the user's columns, or names the edges' ends."""
    wanted = titles_among(source.columns)
    rows = (normalised_names(split_line(line, ",")) for line in text.split("\n", 20)[:20])
    if wanted:
        return any(wanted <= set(row) for row in rows)
    return not source.join_within and any(map(is_clear_header, rows))


FORMAT = Format(
    "Excel workbook", lambda source: source.data.startswith(ZIP_MAGIC), read, has_columns=True
)
