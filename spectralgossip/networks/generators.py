"""Networks from a line of text, such as ``torus:64x64`` or ``percolation:64x64,p=0.8,seed=1``."""

import dataclasses
import math
import re
from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from spectralgossip._base.arguments import check_count, check_number
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted, unknown_name_error
from spectralgossip._base.limits import MAX_DEGREE, MAX_DIMENSION, MAX_NODES
from spectralgossip.networks.edge_list import EdgeList, check_size, largest_component_of, subgraph


class GeneratedGraph(NamedTuple):
    """A generator's graphs, with what is known about them in advance."""

    graphs: list[EdgeList]
    """One graph, or the directed graph of each round of a cycle."""
    laplacian: Callable[[], Floats] | None = None
    """A function that gives all eigenvalues of the Laplacian D − A, if they have a closed form."""
    algorithm: str | None = None
    """The algorithm that this topology was designed for, which is its default."""


def _sides(size: str) -> list[int]:
    """The side lengths in a size such as ``64x64``."""
    sides = re.split("[x×]", size, maxsplit=MAX_DIMENSION)
    if len(sides) > MAX_DIMENSION:
        raise InputError(f"a grid has at most {MAX_DIMENSION} dimensions: give fewer sides.")
    return [check_count(side, "a side of the network", minimum=1) for side in sides]


def _grid_graph(shape: list[int], *, periodic: bool) -> EdgeList:
    """The grid or torus of this shape, with its nodes numbered row by row."""
    count = math.prod(shape)
    check_size(count, count * len(shape))
    sites = np.arange(count).reshape(shape)
    sources, targets = [], []
    for axis in range(len(shape)):
        part = (slice(None),) * axis + (slice(None if periodic else -1),)
        sources.append(sites[part].ravel())
        targets.append(np.roll(sites, -1, axis)[part].ravel())
    positions = np.indices(shape, dtype=float).reshape(len(shape), count).T
    return EdgeList(sites.ravel(), np.hstack(sources), np.hstack(targets), positions=positions)


def _grid_eigenvalues(shape: list[int], *, periodic: bool) -> Floats:
    """The Laplacian's eigenvalues: every sum of one from each axis's path or ring.

    A ring of two nodes has a single edge, and so counts as a path.
    """
    angles = (
        np.arange(side) * np.pi / (side if periodic and side > 2 else 2 * side) for side in shape
    )
    return reduce(np.add.outer, (4 * np.sin(angle) ** 2 for angle in angles)).ravel()


def _grid(size: str, *, periodic: bool = False) -> GeneratedGraph:
    shape = _sides(size)
    eigenvalues = partial(_grid_eigenvalues, shape, periodic=periodic)
    return GeneratedGraph([_grid_graph(shape, periodic=periodic)], eigenvalues)


def _path(size: str, *, periodic: bool = False) -> GeneratedGraph:
    return _grid(str(_node_count(size)), periodic=periodic)


def _hypercube(size: str) -> GeneratedGraph:
    """The hypercube: the 2^d numbers of d bits, joined where they differ in one bit."""
    bits = check_count(size, "a hypercube's dimension", minimum=1)
    if bits >= MAX_NODES.bit_length():
        raise InputError(
            f"hypercube:{bits} has 2^{bits} nodes, and the limit is {MAX_NODES:,}: give the "
            "dimension, as in hypercube:6 for 64 nodes."
        )
    graph = dataclasses.replace(_grid_graph([2] * bits, periodic=False), positions=None)
    return GeneratedGraph([graph], partial(_grid_eigenvalues, [2] * bits, periodic=False))


def _complete(size: str) -> GeneratedGraph:
    count = _node_count(size)
    check_size(count, count * (count - 1) // 2)
    graph = EdgeList(np.arange(count), *np.triu_indices(count, 1))
    return GeneratedGraph([graph], partial(np.repeat, [0.0, count], [1, count - 1]))


def _star(size: str) -> GeneratedGraph:
    """Node 0, joined to each of the others."""
    count = _node_count(size)
    check_size(count, count - 1)
    graph = EdgeList(np.arange(count), np.zeros(count - 1, int), np.arange(1, count))
    return GeneratedGraph([graph], partial(np.repeat, [0.0, 1, count], [1, count - 2, 1]))


def _exponential(size: str) -> GeneratedGraph:
    """Node i is joined to i ± 2^k, modulo N, for each 2^k below N."""
    count = _node_count(size)
    offsets = [2**k for k in range((count - 1).bit_length())]
    check_size(count, count * len(offsets))
    return GeneratedGraph(
        [_circulant(count, offsets)], partial(_circulant_eigenvalues, count, offsets)
    )


def _circulant(count: int, offsets: list[int]) -> EdgeList:
    """The graph with an arc from each node i to i + offset, modulo `count`, for each offset."""
    nodes = np.arange(count)
    return EdgeList(
        nodes, np.tile(nodes, len(offsets)), np.add.outer(offsets, nodes).ravel() % count
    )


def _circulant_eigenvalues(count: int, offsets: list[int]) -> Floats:
    """The Laplacian's eigenvalues for that graph, with its arcs taken both ways."""
    distinct = {sign * offset % count for offset in offsets for sign in (1, -1)}
    angles = (np.arange(count) * offset % count * (np.pi / count) for offset in distinct)
    return sum((2 * np.sin(angle) ** 2 for angle in angles), np.zeros(count))


def one_peer_rounds(count: int) -> list[tuple[int, int]]:
    """A pair (digit, k) for each round of ``one-peer:N``, where node i sends to i + k + digit.

    The digits are those of N − 1 in binary, the highest first, and k is the number that the
    earlier digits form (Ding, Jin, Ying, Yuan and Yin, 2023).

    >>> one_peer_rounds(6)
    [(1, 0), (0, 1), (1, 2)]
    """
    shifts = reversed(range((count - 1).bit_length()))
    return [((count - 1) >> shift & 1, (count - 1) >> shift + 1) for shift in shifts]


def _one_peer(size: str) -> GeneratedGraph:
    count = _node_count(size)
    rounds = one_peer_rounds(count)
    check_size(count, count * len(rounds))
    return GeneratedGraph(
        [_circulant(count, [k + digit]) for digit, k in rounds], algorithm="one-peer"
    )


def _percolation(size: str, p: str = "0.7", seed: str = "0") -> GeneratedGraph:
    """The largest cluster of a torus in which each edge is kept with probability p."""
    probability = check_number(p, "p")
    if not 0 < probability <= 1:
        raise InputError(f"p is a probability: it must be above 0 and at most 1, not {p}.")
    torus = _grid_graph(_sides(size), periodic=True)
    kept = _rng(seed).random(len(torus.sources)) < float(probability)
    return _largest_cluster(torus.take(kept))


def _geometric(size: str, radius: str | None = None, seed: str = "0") -> GeneratedGraph:
    """The largest cluster of uniform points in the unit square, joined within the radius."""
    from scipy.spatial import KDTree

    count = _node_count(size)
    # The graph is connected with high probability from the radius √(log N / πN) on. This is √2
    # times that. A radius of 2 already joins all points of the square.
    default_radius = math.sqrt(2 * math.log(count) / (math.pi * count))
    reach = default_radius if radius is None else min(float(check_number(radius, "radius")), 2)
    if reach <= 0:
        raise InputError(f"radius must be positive, not {radius}.")
    check_size(count, round(count**2 / 2 * min(1, math.pi * reach**2)))
    points = _rng(seed).random((count, 2))
    sources, targets = KDTree(points).query_pairs(reach, output_type="ndarray").T
    return _largest_cluster(EdgeList(np.arange(count), sources, targets, positions=points))


def _regular(size: str, degree: str = "3", seed: str = "0") -> GeneratedGraph:
    """A random graph in which every node has the same degree."""
    count = _node_count(size)
    neighbours = check_count(degree, "degree", minimum=1, maximum=min(count - 1, MAX_DEGREE))
    if count * neighbours % 2:
        raise InputError(
            f"no network has {count:,} nodes of degree {neighbours}: make one of the two even."
        )
    check_size(count, count * neighbours // 2)
    import networkx as nx

    # Pairing the ends at random rarely succeeds for a dense graph, but does for its complement.
    drawn_degree = min(neighbours, count - 1 - neighbours)
    graph = nx.random_regular_graph(drawn_degree, count, seed=check_count(seed, "seed"))
    if drawn_degree != neighbours:
        graph = nx.complement(graph)
    sources, targets = np.array(graph.edges).T
    return GeneratedGraph([EdgeList(np.arange(count), sources, targets)])


def _node_count(size: str) -> int:
    return check_count(size, "the number of nodes", minimum=2)


def _rng(seed: str) -> np.random.Generator:
    return np.random.default_rng(check_count(seed, "seed"))


def _largest_cluster(graph: EdgeList) -> GeneratedGraph:
    return GeneratedGraph([subgraph(graph, largest_component_of(graph)[1])])


class _Generator(NamedTuple):
    """A generator's function, an example of its arguments for messages, and its options."""

    build: Callable[..., GeneratedGraph]
    example: str
    options: tuple[str, ...] = ()


GENERATORS = {
    "ring": _Generator(partial(_path, periodic=True), "100"),
    "path": _Generator(_path, "100"),
    "grid": _Generator(_grid, "32x32"),
    "torus": _Generator(partial(_grid, periodic=True), "64x64"),
    "complete": _Generator(_complete, "20"),
    "star": _Generator(_star, "20"),
    "hypercube": _Generator(_hypercube, "6"),
    "exponential": _Generator(_exponential, "64"),
    "one-peer": _Generator(_one_peer, "100"),
    "percolation": _Generator(_percolation, "64x64,p=0.7,seed=0", ("p", "seed")),
    "geometric": _Generator(_geometric, "1000,radius=0.07,seed=0", ("radius", "seed")),
    "regular": _Generator(_regular, "1000,degree=3,seed=0", ("degree", "seed")),
}


def names_one_node(spec: str) -> bool:
    """Whether a generator is asked for a single node.

    >>> [names_one_node(spec) for spec in ("ring:1", "grid:1x1", "hypercube:0", "hypercube:1")]
    [True, True, True, False]
    """
    name, _, size = "".join(spec.lower().split()).partition(",")[0].partition(":")
    return name in GENERATORS and set(size.split("x")) == {"0" if name == "hypercube" else "1"}


def generate_graph(spec: str) -> GeneratedGraph:
    """The graph ``name:size,option=value,…``. Options without a name are taken in order.

    >>> len(generate_graph("regular:10,4").graphs[0].sources)
    20
    """
    name, *parts = (part.strip() for part in re.split("[:,]", spec.lower(), maxsplit=10))
    if name not in GENERATORS:
        raise unknown_name_error("network generator", name, GENERATORS)
    build, example, option_names = GENERATORS[name]
    options: dict[str, str] = {}
    for part, positional_name in zip(parts[1:], option_names, strict=False):
        key, _, value = part.rpartition("=")
        options[key.strip() or positional_name] = value
    if (
        not parts
        or not parts[0]
        or len(options) < len(parts) - 1
        or set(options) - set(option_names)
    ):
        raise InputError(f"can't read the network {quoted(spec)}: write it like {name}:{example}.")
    return build(parts[0], **options)
