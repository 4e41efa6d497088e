"""The time and memory of reading large network files."""

import functools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from timing import (
    Row,
    median_seconds,
    peak_megabytes,
)

import spectralgossip as sg


def edge_table(edges: int) -> pd.DataFrame:
    """A ring with as many random chords, in a random order."""
    random, size = np.random.default_rng(0), edges // 2
    ring = np.column_stack([np.arange(size), np.roll(np.arange(size), 1)])
    pairs = random.permutation(np.vstack([ring, random.integers(size, size=(size, 2))]))
    return pd.DataFrame(pairs, columns=["source", "target"])


def csv_row(path: Path, table: pd.DataFrame, labels: str, *, has_goal: bool) -> Row:
    """The whole of `network`, with its checks and its weights, and a fresh process's peak."""
    table.to_csv(path, index=False)
    calls = (functools.partial(read, path) for read in (sg.network, pd.read_csv))
    ours, theirs = median_seconds(*calls)
    peak = peak_megabytes(f"sg.network({str(path)!r}).nodes")[0]
    work = f"`network` on a CSV of 10⁶ edges, {labels}"
    measured = f"{ours:.2f} s, {ours / theirs:.1f}× `pandas.read_csv`; {peak:.0f} MB"
    if not has_goal:
        return Row(work, measured)
    return Row(work, measured, "≤ 15×, and 300 MB", ours <= 15 * theirs and peak <= 300)


def graph_row(path: Path, title: str, write: Callable, read: Callable) -> Row:
    """A file that NetworkX wrote, against its own reader."""
    write(nx.from_pandas_edgelist(edge_table(10**5)), path)
    calls = (functools.partial(each, path) for each in (sg.network, read))
    ours, theirs = median_seconds(*calls)
    measured = f"{ours:.2f} s, {ours / theirs:.2f}× NetworkX's reader"
    return Row(f"`network` on {title} of 10⁵ edges", measured, "< 1×", ours < theirs)


def rows() -> Iterator[Row]:
    table = edge_table(10**6)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "network"
        yield csv_row(path, table, "numbered nodes", has_goal=False)
        yield csv_row(path, "n" + table.astype(str), "named nodes", has_goal=True)
        yield graph_row(path, "GML", nx.write_gml, nx.read_gml)
        yield graph_row(path, "GraphML", nx.write_graphml, nx.read_graphml)
