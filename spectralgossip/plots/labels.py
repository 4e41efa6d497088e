"""The words in a picture: titles, the names of fields, and the labels of axes."""

import math
import textwrap
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from spectralgossip.archive.leftovers import without_leftovers
from spectralgossip.archive.schema import DISORDER, site_dims, text_attribute
from spectralgossip.lattices.names import names_in
from spectralgossip.plots.datasets import free_axes, is_over_frequencies, kind_of
from spectralgossip.plots.outer import PARAMETERS, chosen_samples, whole_length
from spectralgossip.plots.selection import BALLISTIC, algorithm_of, scaling_of
from spectralgossip.plots.style import rc_or_default
from spectralgossip.plots.typesetting import escape_text, use_fallback_fonts
from spectralgossip.readers.lattices import lattice
from spectralgossip.studies.disordered import medium_variables

SYMBOLS: dict[Hashable, str] = {"alpha": "α", "beta": "β"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def number_label(value: float) -> str:
    """A parameter as people write it.

    >>> number_label(0.75), number_label(2.0), number_label(-0.123)
    ('3/4', '2', '−0.123')
    """
    fraction = Fraction(value).limit_denominator(8)
    return (str(fraction) if float(fraction) == value else f"{value:.6g}").replace("-", "−")


def value_label(dim: Hashable, value: object) -> str:
    """A coordinate's name and one of its values.

    >>> value_label("alpha", 0.5), value_label("seed", 3)
    ('α = 1/2', 'seed = 3')
    """
    if isinstance(value, np.datetime64):
        value = np.datetime_as_string(value, unit="auto")
    text = number_label(value) if isinstance(value, float) and math.isfinite(value) else value
    return escape_text(f"{SYMBOLS.get(dim, dim)} = {text}", 32)


def omissions(ds: xr.Dataset, dims: Iterable[Hashable] = PARAMETERS) -> str:
    """What has been cut away along `dims`, as in "3 of 7 α". It is empty if nothing has."""
    return ", ".join(
        f"{ds[dim].size} of {whole_length(ds, dim):,} {SYMBOLS.get(dim, dim)}"
        for dim in dims
        if dim in ds.coords and ds[dim].size < whole_length(ds, dim)
    )


def axis_label(dim: str) -> str:
    """A dimension's name with its number lowered.

    >>> axis_label("v2"), axis_label("xi")
    ('v₂', 'ξ')
    """
    return dim.replace("xi", "ξ").translate(_SUBSCRIPTS)


def superscript(number: int) -> str:
    """`number` in raised digits."""
    return str(number).translate(_SUPERSCRIPTS)


def power_label(base: str, exponent: float) -> str:
    """`base` to a whole or half-integer power.

    >>> power_label("n", 1), power_label("n", 2), power_label("n", 0.5), power_label("n", 1.5)
    ('n', 'n²', '√n', '√n³')
    """
    root, whole = ("", int(exponent)) if exponent % 1 == 0 else ("√", int(2 * exponent))
    return root + base + (superscript(whole) if whole != 1 else "")


_LABELS = {
    "epd_sinc": "sinc-filtered EPD",
    "epd": "EPD solution",
    "epd_refined": "refined EPD",
    "heat": "heat solution",
    "limit": "limit",
    "symbol": "symbol of the filter",
    "cluster": "cluster of the origin",
    "conductance": "mean factor of a cell's bonds",
}

_BOXES: dict[str | None, str] = {
    "periodic": "in a periodic box",
    "reflecting": "within reflecting walls",
    "absorbing": "within absorbing walls",
}


def field_label(ds: xr.Dataset, field: Hashable) -> str:
    """A field's name in a legend. An algorithm named after a person reads "Jacobi iteration"."""
    if algorithm := algorithm_of(ds, field):
        return escape_text(algorithm.label) + (" iteration" if algorithm.label.istitle() else "")
    return _LABELS.get(str(field), escape_text(field, 30))


def field_title(cut: xr.Dataset, field: Hashable, *, also: Iterable[Hashable] = ()) -> str:
    """A field's name as a title, with any α and the labels `also`. A user's spelling stays."""
    label, algorithm = field_label(cut, field), algorithm_of(cut, field)
    uses_alpha = (
        algorithm.requirements.uses_alpha if algorithm else scaling_of(cut, field) is BALLISTIC
    )
    shown = {*also, "alpha"} if uses_alpha and field not in medium_variables(cut) else set(also)
    for dim in (*PARAMETERS, "n"):
        if dim in shown and dim in cut.coords and cut[dim].size == 1:
            label += f", {value_label(dim, cut[dim].item())}"
    return label[0].upper() + label[1:] if algorithm or field in _LABELS else label


def cut_title(cut: xr.Dataset, field: Hashable) -> str:
    """The title of a field of `cut`, with its α, its n and its `case_line`."""
    also = [] if field in ("symbol", *medium_variables(cut)) else ["n"]
    return field_title(cut, field, also=also) + case_line(cut)


def case_line(cut: xr.Dataset) -> str:
    """A title's second line, with the β and the sample of `cut` where they are among several."""
    facts = [value_label("beta", cut.beta.item())] if whole_length(cut, "beta") > 1 else []
    if dims := chosen_samples(cut):
        facts += (value_label(dim, cut[dim].values[()]) for dim in dims)
        facts[-1] += f" (one of {math.prod(whole_length(cut, dim) for dim in dims):,})"
    return "\n" + ", ".join(facts) if facts else ""


def cut_labels(cut: xr.Dataset) -> list[str]:
    """A label for each free axis of `cut`. The first also says where the others are fixed."""
    word = "frequency" if is_over_frequencies(cut) else "site"
    first, *others = (f"{word} {axis_label(dim)}" for dim in free_axes(cut))
    if lattice(cut).sites > 1 and (word == "site" or others):
        names = ("position x", "position y") if word == "site" else ("frequency k₁", "frequency k₂")
        first, *others = names[: 1 + len(others)]
    return [first + fixed_label(cut), *others]


def fixed_label(cut: xr.Dataset) -> str:
    """The end of a label that gives the fixed coordinates of `cut`, such as "at v₂ = 0"."""
    dims = site_dims(lattice(cut).dim, "xi" if is_over_frequencies(cut) else "v")
    fixed = [dim for dim in dims if dim in cut.coords and dim not in cut.dims]
    places = ", ".join(f"{axis_label(dim)} = {round(cut[dim].item(), 3):.10g}" for dim in fixed)
    return f"   at {places}" if fixed else ""


# About what fits in Matplotlib's default bold title of 12 points.
_LETTERS_IN_AN_INCH = 9


def add_title(figure: Figure, ds: xr.Dataset) -> None:
    """Say at the top of `figure` what `ds` is about, and what it leaves out, in lines that fit."""
    letters = int(_LETTERS_IN_AN_INCH * figure.get_figwidth())
    title = _figure_title(ds) + (f"\n(showing {note})" if (note := omissions(ds)) else "")
    lines = [textwrap.fill(line, letters, break_on_hyphens=False) for line in title.splitlines()]
    weight = rc_or_default("figure.titleweight", "bold")
    use_fallback_fonts(figure.suptitle("\n".join(lines), fontweight=weight))


def _figure_title(ds: xr.Dataset) -> str:
    """The lattice or the network that `ds` is about, or else its own title."""
    scalars = {name: each.item() for name, each in ds.coords.items() if each.size == 1}
    if whole_length(ds, "beta") > 1:
        scalars.pop("beta", None)
    if scalars.get("lattice"):
        return _lattice_title(ds, scalars)
    ds = without_leftovers(ds)
    if (network := text_attribute(ds, "network")) is not None:
        algorithm = escape_text(scalars.get("algorithm", "Gossip"))
        return f"{algorithm} on {escape_text(network, 32)}{_network_details(ds)}"
    return escape_text(ds.attrs.get("title", kind_of(ds)))


def _lattice_title(ds: xr.Dataset, scalars: dict[Hashable, Any]) -> str:
    spec, name, beta = scalars["lattice"], names_in(ds.coords)[0], scalars.get("beta")
    is_built_in = not name and str(spec)[0].isalpha()
    where = f"on the {spec} lattice" if is_built_in else f"with the filter {name or spec}"
    facts = [escape_text(f"Gossip {where}", 80)]
    if (boundary := text_attribute(ds, "boundary")) in _BOXES:
        facts.append(_BOXES[boundary])
    if kind_of(ds) in ("equation", "verify") and "algorithm" in ds.attrs:
        facts.append(field_title(ds, ds.attrs["algorithm"]))  # No panel of theirs names it.
    if DISORDER in scalars:
        facts.append(escape_text(str(scalars[DISORDER]).replace(",c", ", c"), 70))
    if beta:
        facts.append(value_label("beta", beta))
    if "seed" in scalars and whole_length(ds, "seed") == 1:
        facts.append(value_label("seed", scalars["seed"]))
    return ", ".join(facts)


def _network_details(ds: xr.Dataset) -> str:
    """The size, faults, clock and restarts in brackets, on a new line if there are several."""
    facts = [f"{ds.attrs['node_count']:,} nodes"] if "node_count" in ds.attrs else []
    if (faults := ds.attrs.get("faults", "none")) != "none":
        facts.append(escape_text(str(faults).replace(",", ", "), 70))
    elif ds.attrs.get("link_failure"):
        facts.append(escape_text(f"{100 * ds.attrs['link_failure']:g}% of links down"))
    if ds.attrs.get("clock") == "poisson":
        facts.append("Poisson clocks")
    if "restart" in ds.attrs:
        facts.append(f"restarts every {ds.attrs['restart']}")
    if not facts:
        return ""
    separator = "\n" if len(facts) > 1 else " "
    return f"{separator}({', '.join(facts)})"
