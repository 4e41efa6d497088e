"""The formats of a network's file. Each is a module with a `Format`, and a line below."""

from spectralgossip._base.registry import Registry
from spectralgossip.readers.input_file import Format

TABLES = ("positions", "adjacency", "incidence", "edges")
"""The formats that a plain table may be in, in the order in which they are tried."""

# Each format's name and module. They are tried in this order, the clearest signatures first.
_MODULES = {
    "npy": "npy",
    "npz": "npz",
    "xlsx": "xlsx",
    "mat": "matlab",
    "graphml": "graphml",
    "gexf": "gexf",
    "sndlib": "sndlib",
    "matrix-market": "matrix_market",
    "json": "node_link",
    "tntp": "tntp",
    "pajek": "pajek",
    "dot": "dot",
    "gml": "gml",
    "dimacs": "dimacs",
    "matpower": "matpower",
    "konect": "konect",
    "metis-mesh": "metis_mesh",
    "metis": "metis",
    "tgf": "tgf",
    "neighbours": "neighbours",
    "positions": "positions",
    "adjacency": "adjacency",
    "incidence": "incidence",
    "edges": "edge_list",
}
_ALIASES = {
    "edges": ("edgelist", "edge-list", "edge_list", "edge list", "csv", "tsv"),
    "adjacency": ("matrix", "adjacency-matrix", "adjacency_matrix"),
    "neighbours": ("neighbors", "adjlist"),
    "matrix-market": ("mtx", "matrixmarket", "matrix market"),
    "json": ("node-link", "node_link", "netjson"),
    "mat": ("matlab",),
    "xlsx": ("excel",),
    "dot": ("graphviz", "gv"),
    "pajek": ("net",),
}

FORMATS: Registry[Format] = Registry(
    "format",
    {name: f"{__name__}.{module}:FORMAT" for name, module in _MODULES.items()},
    {alias: name for name, aliases in _ALIASES.items() for alias in aliases},
)
