"""What the shared parameters mean, said once for ``help()``, the manual and ``--help``.

A docstring writes ``$lattice`` where it wants the text of that key, and its function or class is
decorated with `fill_docstring`. The text suits both a call and a command, so it gives values as
they are typed, and names no flag.
"""

import inspect
import re
import string
import textwrap
from typing import TypeVar

PARAMETERS = {
    "lattice": (
        "Who averages with whom. A name: line, square, cubic, grid:D, triangular, king, honeycomb, "
        "kagome, lieb or diamond; lazy- before it keeps half the weight at home. Or your own: "
        "offsets with weights, such as '-1:1/4 0:1/2 1:1/4'; a crystal's bonds, such as "
        "'0-1@0:1/2 0-1@-1:1/4'; or a file with a table of either."
    ),
    "network": (
        "A file, such as a table of edges, a matrix or GraphML; or a generator's text, such as "
        "ring:100, torus:64x64 or geometric:1000,radius=0.07,seed=0."
    ),
    "n": (
        "Numbers of rounds: one, a list such as 15,50,200, or a range that includes its end, such "
        "as 0:200:10, or 1:1024:x2 to double."
    ),
    "alpha": (
        "The damping of the Jacobi iteration: one or several numbers above -1, such as 3/4,1,1.5. "
        "By default it is half the dimension."
    ),
    "beta": "The second Jacobi parameter, above -1.",
    "betas": (
        "The second Jacobi parameter, above -1. Several, such as 0,1/2, add the dimension beta "
        "after alpha."
    ),
    "dtype": "How the values are stored: float64 or float32. They are computed in float64.",
    "lazy": (
        "Return Dask arrays, of any size, whose chunks are computed on demand, by default on one "
        "thread each. This needs the ``distributed`` extra."
    ),
    "recurrence": (
        "Your own iteration: formulas such as 'mine: a = 1 + n/(n+3); c = n/(n+3)', a table with "
        "the columns n, a, c and any e, or an archive that was made with one."
    ),
    "lattice_algorithm": (
        "The iteration to study: any polynomial algorithm that needs no spectral gap, such as "
        "jacobi or simple."
    ),
    "disorder": (
        "Make a symmetric lattice random. bonds=p or sites=p keeps each with probability p. "
        "conductance=uniform(a,b), loguniform(a,b) or choice(a,b,...) multiplies each bond's "
        "weight by a draw from [0, 1]. They combine, as in 'bonds=0.9,conductance=uniform(0.5,1)'. "
        "What a bond loses stays at its two sites."
    ),
    "no_disorder": "It is refused here, with the reason. For random media, see simulate.",
    "medium_seed": (
        "Seeds the random medium of a disorder. Several, such as 0:19, add the leading dimension "
        "seed."
    ),
    "start": "On a crystal, which of the sites in a cell holds the 1 at first.",
    "name": ("A name for your own lattice, which titles and CSV rows then use."),
    "radius": ("Keep the sites within this many steps of 0 along each axis."),
    "weights": (
        "How a node weighs its neighbours: metropolis; max-degree; degree, which suits networks "
        "with hubs; or given, to use the file's own numbers."
    ),
    "directed": ("Keep the direction of edges. A matrix's entry (i, j) goes from i to j."),
    "format": (
        "The file's format, such as edges, adjacency, incidence or positions. By default it is "
        "told from the content."
    ),
    "columns": (
        "The columns of the two ends and the weight, by header or by position from 0, such as "
        "from,to."
    ),
    "join_within": ("Join the points of a table of positions within this distance."),
    "largest_component": ("Keep the largest part of a disconnected network."),
    "network_alpha": (
        "The first Jacobi parameter, above -1. By default it is half the spectral dimension."
    ),
    "values_in_python": (
        "It may also be a mapping or a labelled array, matched to the nodes by label; or a plain "
        "array of shape (nodes,) or (nodes, signals)."
    ),
    "restart": ("Drop the inertia and go on from the present values, every so many rounds."),
    "link_failure": ("The probability that a link is down in a round."),
    "faults": (
        "What goes wrong with messages, such as message_loss=0.1,delay=2. The keys are "
        "link_failure, burst, message_loss, delay, sleep, noise, bits, span, dither and dead."
    ),
    "clock": (
        "When nodes act: rounds, all at once; or poisson, each edge at its own random times. By "
        "default it is the algorithm's own."
    ),
    "seed": ("Seeds all that is random. Several, such as 0:9, give a spread."),
    "ax": "The Matplotlib axes to draw on. By default a new figure is made.",
    "drawn_field": (
        "The name of the variable to draw. By default it is the Jacobi iterate, or the first other "
        "iterate with inertia, or else the first variable."
    ),
    "drawn_n": "The number of rounds to show, one of the dataset's. By default it is the largest.",
    "drawn_alpha": (
        "The α to show, one of the dataset's. By default it is the nearest to half the dimension."
    ),
    "against": (
        "The horizontal axis: n, alpha or beta. By default it is n or, if the dataset has only one "
        "n, the first of the others that it scans."
    ),
    "line_style": (
        "Properties of Matplotlib's Line2D, such as color, label, linestyle, linewidth or marker. "
        "Limits and predictions keep their own style."
    ),
    "map_style": "For a map, cmap, vmin, vmax or norm, and a label for the colour bar.",
    "covariance": "The covariance Q: a matrix, a number in one dimension, or a Lattice.",
    "points": "Points, along a last axis of length d. In one dimension any array will do.",
    "frequencies": (
        "Frequencies, along a last axis of length d. In one dimension any array will do."
    ),
    "times": "Times, which broadcast against the other axes of the points or frequencies.",
    "epd_alpha": "The damping: one number, by default half the dimension.",
    "origin": (
        "The site or the node to measure about: numbers such as (30, 0), or text as in evolve's "
        "x0. On a crystal the site in the cell may come first. On a torus, which is known by the "
        "attribute boundary='periodic' or as a torus: or ring: network, the distance from it "
        "wraps. By default it is the point 0, or a crystal's starting site, and nothing wraps."
    ),
    "measured_covariance": (
        "The Q of the distance, as a matrix, a number in one dimension, or a Lattice. By default "
        "it is the lattice's, or on a random medium the effective one. With this or an origin, a "
        "DataArray over v, or v1, v2, …, needs no lattice. There, as on a network, the default "
        "is the identity."
    ),
    "measured_field": (
        "A variable over the sites of a lattice or the nodes of a network, such as one from "
        "simulate or evolve. It may be sliced or lazy, and is read a block at a time."
    ),
    "workers": "The number of threads. By default it is every core that the process may use.",
    "progress": "Show a progress bar on standard error.",
}

_Documented = TypeVar("_Documented")
_LINE_WITH_KEY = re.compile(r"^( *)(.*\$[a-z_]+.*)$", re.MULTILINE)
_ARGS_SECTION = re.compile(r"^Args:\n((?:(?: .*)?\n)+)", re.MULTILINE)
_ENTRY = re.compile(r"^ {4}\**(\w+):(.*(?:\n {5,}\S.*)*)", re.MULTILINE)
_WIDTH = 100


def fill_docstring(documented: _Documented) -> _Documented:
    """Replace each ``$key`` in a docstring with its text from `PARAMETERS`.

    >>> @fill_docstring
    ... def study(beta):
    ...     '''beta: $beta It is ignored here.'''
    >>> study.__doc__
    'beta: The second Jacobi parameter, above -1. It is ignored here.'
    """
    if documented.__doc__:  # Python's option -OO removes docstrings.
        documented.__doc__ = _LINE_WITH_KEY.sub(_filled_line, documented.__doc__)
    return documented


def _filled_line(line: re.Match[str]) -> str:
    indent, text = line[1], string.Template(line[2]).substitute(PARAMETERS)
    starts_entry = re.match(r"\w+: ", text)
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "    " if starts_entry else indent,
        break_on_hyphens=False,
    )


def parameter_help(documented: object) -> dict[str, str]:
    """The first paragraph of each entry under ``Args:`` in a docstring, on one line.

    A command shows it as a flag's help, so what holds only in Python goes in a second paragraph.

    >>> import spectralgossip as sg
    >>> parameter_help(sg.compare)["beta"]
    'The second Jacobi parameter, above -1.'
    """
    section = _ARGS_SECTION.search(f"{inspect.getdoc(documented)}\n")
    entries = _ENTRY.findall(section[1]) if section else []
    return {name: " ".join(text.split()) for name, text in entries}
