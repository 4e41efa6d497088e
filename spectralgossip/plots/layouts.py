"""Whole figures: a `Picture` for each study, and `overview`, which draws the one for a dataset."""

import pkgutil
import textwrap
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

from spectralgossip._base.arguments import Number, check_number
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.paths import PathLike
from spectralgossip.archive.encoding import decode
from spectralgossip.archive.reading import open_archive
from spectralgossip.archive.schema import COMPLEX_DIM, text_attribute
from spectralgossip.archive.selection import Selection
from spectralgossip.plots.convergence import error_curves, has_bias
from spectralgossip.plots.crystals import along_row
from spectralgossip.plots.curves import (
    as_measurements,
    error_fields,
    limit_errors,
    noise_curves,
    noise_endings,
    numeric_variables,
    rate_curves,
    variable_curves,
)
from spectralgossip.plots.files import figure_of
from spectralgossip.plots.maps import draw_plane, multiplier_map, site_map
from spectralgossip.plots.networks import (
    coefficient_curves,
    draw_nodes,
    has_positions,
    node_map,
    spectral_measure,
)
from spectralgossip.plots.profiles import (
    band_curves,
    label_profile,
    multiplier_curves,
    profile,
    rescaled_profiles,
)
from spectralgossip.plots.selection import (
    BALLISTIC,
    DIFFUSIVE,
    Data,
    as_dataset,
    as_fields,
    choose_field,
    cut_at,
    cut_title,
    drawn_alphas,
    evenly_spaced,
    field_label,
    free_axes,
    kind_of,
    scaling_of,
)
from spectralgossip.plots.style import (
    SERIES_STYLES,
    adjust_lines,
    axes_or_new,
    draw_marks,
    label_panel,
    new_figure,
    number_label,
    rc_or_default,
)
from spectralgossip.plots.turns import in_turn
from spectralgossip.plots.typesetting import escape_text, use_fallback_fonts
from spectralgossip.plots.verdicts import verdict_chart, verdict_sequences
from spectralgossip.studies import STUDIES

Panel = Callable[..., object]
"""A function that draws on the Axes which it is given as ``ax``."""
Rows = Sequence[Sequence[Panel]]

_MOST_DRAWN = 3
_PANEL_WIDTH = 3.6
_LEAST_PANEL_WIDTH = 3.0
_TIGHTEST = 0.7
_WIDTHS = (2, 100)
_LETTERS_IN_AN_INCH = 9


class Picture(NamedTuple):
    """How a study's datasets are drawn. Sizes are in inches."""

    rows: Callable[[xr.Dataset], Rows]
    """The panels of the whole figure. A single column is drawn as a row, and a panel that
    stands in several rows spans them."""
    main_panel: Panel
    """What is drawn if there is only one Axes. It takes the dataset too."""
    row_height: float = 2.9
    extra_width: float = 0.0
    least_width: float = 8.6


@in_turn
def overview(
    ds: Data, *, figure: Figure | None = None, ax: Axes | None = None, width: Number | None = None
) -> Figure:
    """Draw any dataset of ours, in the picture of the study that made it.

    Fields are drawn against their limits, with a column for each iteration. Of many n or α, the
    first, the middle and the last are drawn. An empty `figure` is resized and used if it is given.
    With `ax`, only the main panel is drawn, there. `width` is in inches: the panels are stacked to
    fit it. By default it is that of the user's ``figure.figsize``, or else what the panels need.

    >>> import spectralgossip as sg
    >>> figure = sg.plots.overview(sg.simulate("lazy-line", n=30))
    >>> [ax.get_title() for ax in figure.axes]
    ['Simple gossip, n = 30', 'Jacobi iteration, α = 1/2, n = 30']
    """
    ds = as_dataset(ds)
    picture = _picture_of(kind_of(ds))
    if not isinstance(figure, Figure | None):
        raise InputError(f"figure is a {type(figure).__name__}: give a Figure, or an Axes as ax.")
    if ax is None:
        return _draw_whole(ds, picture, figure, width)
    if figure is not None:
        raise InputError("figure and ax both say where to draw: give only one.")
    picture.main_panel(ds, ax=ax)
    return figure_of(ax)


def _picture_of(kind: str) -> Picture:
    try:
        study = STUDIES.find(kind)
    except InputError:
        raise InputError(
            f"there is no picture for the kind {quoted(kind)}: "
            f"give a dataset from one of {', '.join(STUDIES)}."
        ) from None
    picture: Picture = pkgutil.resolve_name(study.picture)
    return picture


def _draw_whole(
    ds: xr.Dataset, picture: Picture, figure: Figure | None, width: Number | None
) -> Figure:
    rows = picture.rows(ds)
    if len(rows[0]) == 1:
        rows = [[panel for (panel,) in rows]]
    natural = max(_PANEL_WIDTH * len(rows[0]) + picture.extra_width, picture.least_width)
    inches = (
        rc_or_default("figure.figsize", [natural])[0]
        if width is None
        else float(check_number(width, "width"))
    )
    if width is not None and not _WIDTHS[0] <= inches <= _WIDTHS[1]:
        raise InputError(f"width is {width}: give inches, from {_WIDTHS[0]} to {_WIDTHS[1]}.")
    least = max(_LEAST_PANEL_WIDTH, _TIGHTEST * natural / len(rows[0]))
    if (columns := max(1, int(inches / least))) < len(rows[0]):
        panels = list(dict.fromkeys(chain(*rows)))
        rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    figure = new_figure() if figure is None else figure
    figure.set_size_inches(inches, picture.row_height * len(rows) + 0.5)
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.08)
    grid = figure.add_gridspec(len(rows), len(rows[0]))
    axes = {}
    for i, row in enumerate(rows):
        for j, panel in enumerate(row):
            if panel not in axes:
                axes[panel] = figure.add_subplot(
                    grid[i : i + sum(panel in each for each in rows), j]
                )
    for panel, ax in axes.items():
        panel(ax=ax)
    add_title(figure, ds)
    return figure


def add_title(figure: Figure, ds: xr.Dataset) -> None:
    """Say at the top of `figure` what `ds` is about, in lines that fit its width."""
    letters = int(_LETTERS_IN_AN_INCH * figure.get_figwidth())
    lines = [
        textwrap.fill(line, letters, break_on_hyphens=False) for line in _title(ds).splitlines()
    ]
    weight = rc_or_default("figure.titleweight", "bold")
    use_fallback_fonts(figure.suptitle("\n".join(lines), fontweight=weight))


def _title(ds: xr.Dataset) -> str:
    """The lattice or the network that `ds` is about, or else its own title."""
    single = {name: each.item() for name, each in ds.coords.items() if each.size == 1}
    if spec := single.get("lattice"):
        name, beta = single.get("lattice_name"), single.get("beta")
        is_built_in = not name and str(spec)[0].isalpha()
        where = f"on the {spec} lattice" if is_built_in else f"with the filter {name or spec}"
        if (boundary := ds.attrs.get("boundary", "infinite")) in ("reflecting", "absorbing"):
            where += f", within {boundary} walls"
        return escape_text(f"Gossip {where}", 80) + (f", β = {number_label(beta)}" if beta else "")
    if (network := text_attribute(ds, "network")) is None:
        return escape_text(ds.attrs.get("title", kind_of(ds)))
    facts = [f"{ds.attrs['node_count']:,} nodes"] if "node_count" in ds.attrs else []
    if (faults := ds.attrs.get("faults", "none")) != "none":
        facts.append(escape_text(str(faults).replace(",", ", "), 70))
    elif ds.attrs.get("link_failure"):
        facts.append(escape_text(f"{100 * ds.attrs['link_failure']:g}% of links down"))
    if ds.attrs.get("clock") == "poisson":
        facts.append("Poisson clocks")
    if "restart" in ds.attrs:
        facts.append(f"restarts every {ds.attrs['restart']}")
    details = ("\n" if len(facts) > 1 else " ") + f"({', '.join(facts)})" if facts else ""
    return (
        f"{escape_text(single.get('algorithm', 'Gossip'))} on {escape_text(network, 32)}{details}"
    )


@in_turn
def evolved_values(
    ds: Data,
    *,
    n: int | None = None,
    alpha: float | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Line2D | AxesImage | PathCollection:
    """Draw x_n from `evolve` on all its sites: marks in one dimension, and else a map.

    In three or more dimensions the map is the slice nearest to 0. On a network, x_n − mean is drawn
    at the nodes' positions, or else in their order. The defaults are the largest n, and the α
    nearest to d/2.

    >>> import spectralgossip as sg
    >>> line = sg.plots.evolved_values(sg.evolve("lazy-line", [1, 0, 3], n=[0, 8]))
    >>> line.axes.get_title()
    'Jacobi iteration, α = 1/2, n = 8'
    """
    ds = as_fields(ds, "evolve")
    name = choose_field(ds, None)
    cut = cut_at(ds, n, alpha, 2)
    ax = axes_or_new(ax)
    if "node" in cut.dims:
        points = draw_nodes(ax, cut[name], "values", style)
        label_panel(
            ax, f"{cut_title(cut, name)}\n{ax.get_title()}", ax.get_xlabel(), ax.get_ylabel()
        )
        return points
    dim, *others = free_axes(cut)
    if others:
        return draw_plane(ax, cut, name, style)
    cut = along_row(cut)
    line = draw_marks(ax, cut[dim], cut[name], field_label(ds, name), SERIES_STYLES[-1])
    adjust_lines([line], style)
    label_profile(ax, cut, name)
    return line


def _field_rows(ds: xr.Dataset) -> Rows:
    """The largest n on top, as a profile or a map. Below are several n rescaled, or a profile."""
    ds = as_fields(ds)
    panels: list[Panel] = [profile] if len(free_axes(ds)) == 1 else [site_map, profile]
    if (ds.n.values > 0).sum() > 1:
        panels = [panels[0], rescaled_profiles]
    return _for_each_iteration(ds, panels)


def _field_panel(ds: xr.Dataset, *, ax: Axes) -> None:
    (profile if len(free_axes(ds)) < 2 else site_map)(ds, ax=ax)


def _multiplier_rows(ds: xr.Dataset) -> Rows:
    """A row of curves for each n; in two or more dimensions the largest n, under its maps."""
    ds = as_fields(ds, "multipliers")
    panels: list[Panel] = [multiplier_map, multiplier_curves]
    if len(free_axes(ds)) == 1:
        panels = [partial(multiplier_curves, n=n) for n in evenly_spaced(ds.n, _MOST_DRAWN)]
    bands = [partial(band_curves, ds)] if "bands" in ds else []
    ds = ds.drop_vars("bands", errors="ignore")
    rows = (
        _for_each_iteration(ds.drop_vars("symbol", errors="ignore") or ds, panels) if ds else [[]]
    )
    return [[*row, *bands] for row in rows]


def iterations_in(ds: xr.Dataset) -> list[Hashable]:
    """The iterates in `ds`, those without inertia first. A limit may stand in for one."""
    names: list[Hashable] = []
    for scaling in (DIFFUSIVE, BALLISTIC):
        alike = [name for name in ds.data_vars if scaling_of(ds, name) is scaling]
        iterates = [name for name in alike if name not in scaling.limits]
        names += iterates or [name for name in scaling.limits if name in alike][:1]
    return names


def _for_each_iteration(ds: xr.Dataset, panels: list[Panel]) -> Rows:
    """A row for each panel, and a column for each iterate and α."""
    names, columns = iterations_in(ds), []
    for name in names:
        alike = sum(scaling_of(ds, other) is scaling_of(ds, name) for other in names)
        columns += [(name, alpha) for alpha in drawn_alphas(ds[name], max(1, _MOST_DRAWN // alike))]
    return [[partial(draw, ds, name, alpha=alpha) for name, alpha in columns] for draw in panels]


def _evolve_rows(ds: xr.Dataset) -> Rows:
    """A row for each α, and a column for each n."""
    ds = as_fields(ds, "evolve")
    return [
        [partial(evolved_values, ds, n=n, alpha=alpha) for n in evenly_spaced(ds.n, _MOST_DRAWN)]
        for alpha in drawn_alphas(ds[choose_field(ds, None)], _MOST_DRAWN)
    ]


def _rate_rows(ds: xr.Dataset) -> Rows:
    """The norms with their predictions and, if there are any, their ratios to them."""
    ds = as_measurements(ds, "rates")
    predictions = [ds[name] for name in ds.data_vars if str(name).endswith("_predicted")]
    ratios = [False, True] if any(each.notnull().any() for each in predictions) else [False]
    return [[partial(rate_curves, ds, ratio=ratio) for ratio in ratios]]


def _error_rows(ds: xr.Dataset) -> Rows:
    ds = as_measurements(ds, "errors")
    return [[partial(limit_errors, ds, field) for field in error_fields(ds)]]


def _noise_rows(ds: xr.Dataset) -> Rows:
    return [[partial(noise_curves, ds, ending) for ending in noise_endings(ds)]]


def _comparison_rows(ds: xr.Dataset) -> Rows:
    """The errors, and beside them their two parts if the mean is lost, or else what explains them.

    That is the spectrum where one symmetric W acts in every round, and elsewhere the messages.
    """
    panels: list[Panel] = [error_curves]
    if has_bias(ds):
        panels += [partial(error_curves, field=name) for name in ("disagreement", "bias")]
    elif "messages" in ds and not _has_one_spectrum(ds):
        panels.append(partial(error_curves, against="messages"))
    elif "spectrum_shares" in ds.attrs:
        panels.append(spectral_measure)
    return _side_by_side(*panels)(ds)


def _has_one_spectrum(ds: xr.Dataset) -> bool:
    is_changing = str(ds.attrs.get("network")).startswith(("changing:", "cycle of "))
    return not (is_changing or ds.attrs.get("weights") == "out-degree")


def _verdict_rows(ds: xr.Dataset) -> Rows:
    panels: list[Panel] = [verdict_chart, verdict_sequences]
    return _side_by_side(*panels[: 1 + ("sequence" in ds)])(ds)


def _average_rows(ds: xr.Dataset) -> Rows:
    panels = [error_curves, node_map] if "x" in ds and has_positions(ds) else [error_curves]
    return _side_by_side(*panels)(ds)


def _variable_rows(ds: xr.Dataset) -> Rows:
    panels = [partial(variable_curves, ds, name) for name in numeric_variables(ds)]
    width = 2 if len(panels) == 4 else 3
    return [panels[start : start + width] for start in range(0, len(panels), width)]


def _side_by_side(*panels: Panel) -> Callable[[xr.Dataset], Rows]:
    return lambda ds: [[partial(panel, ds) for panel in panels]]


_on_network = partial(Picture, row_height=3.5, extra_width=2.6, least_width=0)

FIELDS = Picture(_field_rows, _field_panel)
MULTIPLIERS = Picture(_multiplier_rows, multiplier_curves)
EVOLVE = Picture(_evolve_rows, evolved_values)
RATES = Picture(_rate_rows, rate_curves, row_height=3.48)
ERRORS = Picture(_error_rows, limit_errors, row_height=3.48)
NOISE = Picture(_noise_rows, noise_curves, row_height=3.48, least_width=6.2, extra_width=1.4)
VERIFY = Picture(_verdict_rows, verdict_chart, row_height=4.93, extra_width=5)
AVERAGE = _on_network(_average_rows, error_curves)
COMPARE = _on_network(_comparison_rows, error_curves)
COEFFICIENTS = _on_network(_side_by_side(coefficient_curves), coefficient_curves)
CURVES = Picture(_variable_rows, variable_curves, row_height=3.3, extra_width=1, least_width=6.2)
"""The picture of a study that names no other: a panel of curves for each numeric variable."""


@contextmanager
def open_for_drawing(path: PathLike, selection: Selection) -> Iterator[xr.Dataset]:
    """The `selection` from an archive, with its values unread until a panel cuts them out.

    Complex values are read as they are decoded, so they are first narrowed to the n and α drawn.

    >>> import spectralgossip as sg
    >>> with open_for_drawing(sg.save(sg.rates("line", n="1:9"), "a.nc"), Selection(n="2,3")) as ds:
    ...     ds.n.values.tolist()
    [2, 3]
    """
    with open_archive(path) as stored:
        if COMPLEX_DIM in stored.dims:
            stored, selection = selection.apply(stored), Selection()
            dims = [dim for dim in ("n", "alpha") if dim in stored.indexes]
            stored = stored.sel({dim: evenly_spaced(stored[dim], _MOST_DRAWN) for dim in dims})
        yield selection.apply(decode(stored))
