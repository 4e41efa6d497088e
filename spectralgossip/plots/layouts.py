"""Which panels make up the `Picture` of each study. A study names one in its ``picture``."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import xarray as xr

from spectralgossip.plots.convergence import error_curves, has_bias, moving_estimates
from spectralgossip.plots.curves import (
    error_fields,
    limit_errors,
    noise_curves,
    noise_endings,
    rate_curves,
    scanned_axes,
)
from spectralgossip.plots.datasets import as_fields, as_measurements, free_axes, sample_dims
from spectralgossip.plots.evolved import evolved_values
from spectralgossip.plots.maps import multiplier_map, site_map
from spectralgossip.plots.networks import (
    coefficient_curves,
    has_positions,
    node_map,
    spectral_measure,
)
from spectralgossip.plots.outer import MOST_DRAWN, PARAMETERS, each_case, evenly_spaced, narrow
from spectralgossip.plots.profiles import band_curves, multiplier_curves, profile, rescaled_profiles
from spectralgossip.plots.selection import BALLISTIC, evolving_fields, iterations_in, scaling_of
from spectralgossip.plots.variables import numeric_variables, variable_curves
from spectralgossip.plots.verdicts import verdict_chart, verdict_sequences

Panel = Callable[..., object]
"""A function that draws on the Axes which it is given as ``ax``."""
Rows = Sequence[Sequence[Panel]]


class Picture(NamedTuple):
    """How a study's datasets are drawn. Sizes are in inches."""

    rows: Callable[[xr.Dataset], Rows]
    """The panels of the whole figure. A single column is drawn as a row, and a panel that
    stands in several rows spans them."""
    main_panel: Panel | None = None
    """What is drawn if there is only one Axes, if not the first panel. It takes the dataset too."""
    row_height: float = 2.9
    extra_width: float = 0.0
    """Room beside the panels' usual width, for a wide legend or long labels."""
    least_width: float = 8.6
    narrowed: Callable[[xr.Dataset], xr.Dataset] = xr.Dataset.copy
    """The part of a dataset that `rows` is given. The title says what this leaves out."""


def in_rows(panels: Sequence[Panel], columns: int) -> Rows:
    """`panels`, in rows of this many."""
    return [panels[start : start + columns] for start in range(0, len(panels), columns)]


def _narrowed_fields(kind: str, ds: xr.Dataset) -> xr.Dataset:
    """`ds` at as many α and β as leave room for a column of each iteration."""
    ds = as_fields(ds, kind)
    fast = sum(scaling_of(ds, name) is BALLISTIC for name in iterations_in(ds))
    return narrow(ds, PARAMETERS, max(1, MOST_DRAWN // max(1, fast)))


def _field_rows(ds: xr.Dataset) -> Rows:
    """The largest n on top, as a profile or as a map of each of a few samples.

    Below are several n rescaled, or else a profile.
    """
    is_line, samples = len(free_axes(ds)) == 1, sample_dims(ds)
    examples = [] if is_line else each_case(narrow(ds, samples), samples)
    rows: list[tuple[Panel, xr.Dataset]] = [(site_map, each) for each in examples]
    is_rescaled = (ds.n.values > 0).sum() > 1
    if is_line or not is_rescaled:
        rows.append((profile, ds))
    if is_rescaled:
        rows.append((rescaled_profiles, ds))
    return [_for_each_iteration(draw, part) for draw, part in rows]


def field_panel(ds: xr.Dataset, field: Hashable | None = None, **options: Any) -> None:
    """Draw a field of `simulate`: a profile on a line, and otherwise a map."""
    draw: Panel = profile if len(free_axes(ds)) < 2 else site_map
    draw(ds, field, **options)


def _multiplier_rows(ds: xr.Dataset) -> Rows:
    """A row of curves for each n; in two or more dimensions the largest n, under its maps."""
    panels: list[Panel] = [multiplier_map, multiplier_curves]
    if len(free_axes(ds)) == 1:
        panels = [partial(multiplier_curves, n=n) for n in evenly_spaced(ds.n, MOST_DRAWN)]
    bands = [partial(band_curves, ds)] if "bands" in ds else []
    ds = ds.drop_vars("bands", errors="ignore")
    if not ds.data_vars:
        return [bands]
    if len(ds.data_vars) > 1:  # The symbol is drawn only if there is nothing else.
        ds = ds.drop_vars("symbol", errors="ignore")
    return [[*_for_each_iteration(draw, ds), *bands] for draw in panels]


def _for_each_iteration(draw: Panel, ds: xr.Dataset) -> list[Panel]:
    """A panel for each iterate, at each of its α and β."""
    return [
        partial(draw, case, name)
        for name in iterations_in(ds)
        for case in each_case(ds, [dim for dim in PARAMETERS if dim in ds[name].dims])
    ]


def _evolve_cases(ds: xr.Dataset) -> list[Hashable]:
    return [*sample_dims(ds), *PARAMETERS]


def _narrowed_evolve(ds: xr.Dataset) -> xr.Dataset:
    ds = as_fields(ds, "evolve")
    return narrow(ds, _evolve_cases(ds))


def _evolve_rows(ds: xr.Dataset) -> Rows:
    """A row for each sample, α and β, with any medium in front.

    One field has a column for each n. Of several, the first n of one stands before the last of all.
    """
    draw: Panel = evolved_values
    names, rounds = evolving_fields(ds), evenly_spaced(ds.n, MOST_DRAWN)
    earlier = rounds[:-1] if len(names) == 1 else rounds[:-1][:1]
    columns = [(name, rounds[-1]) for name in ds.data_vars if name not in names]
    columns += [(names[0], n) for n in earlier] + [(name, rounds[-1]) for name in names]
    return [
        [partial(draw, case, name, n=n) for name, n in columns]
        for case in each_case(ds, _evolve_cases(ds))
    ]


def _rate_rows(ds: xr.Dataset) -> Rows:
    """The norms with their predictions and, if there are any, their ratios to them."""
    predictions = [ds[name] for name in ds.data_vars if str(name).endswith("_predicted")]
    ratios = [False, True] if any(each.notnull().any() for each in predictions) else [False]
    return _against_each_axis([partial(rate_curves, ratio=ratio) for ratio in ratios], ds)


def _error_rows(ds: xr.Dataset) -> Rows:
    names = error_fields(ds)
    return [
        [partial(limit_errors, ds, name, against=axis) for name in names if axis in ds[name].dims]
        for axis in scanned_axes(ds)
    ]


def _noise_rows(ds: xr.Dataset) -> Rows:
    return _against_each_axis([partial(noise_curves, ending=end) for end in noise_endings(ds)], ds)


def _against_each_axis(panels: Sequence[Panel], ds: xr.Dataset) -> Rows:
    """A row of `panels` against n, and one against each parameter that `ds` scans."""
    return [[partial(draw, ds, against=axis) for draw in panels] for axis in scanned_axes(ds)]


def _comparison_rows(ds: xr.Dataset) -> Rows:
    """The errors, and beside them what explains them.

    If the nodes miss the mean, that is the disagreement and the bias. Otherwise it is the spectrum
    where one symmetric W acts in every round, and the messages sent where none does.
    """
    panels: list[Panel] = [error_curves]
    if has_bias(ds):
        panels += [partial(error_curves, field=name) for name in ("disagreement", "bias")]
    elif "messages" in ds and not _has_one_spectrum(ds):
        panels.append(partial(error_curves, against="messages"))
    elif "spectrum_shares" in ds.attrs:
        panels.append(spectral_measure)
    return side_by_side(panels, ds)


def _has_one_spectrum(ds: xr.Dataset) -> bool:
    is_changing = str(ds.attrs.get("network")).startswith(("changing:", "cycle of "))
    return not (is_changing or ds.attrs.get("weights") == "out-degree")


def _verdict_rows(ds: xr.Dataset) -> Rows:
    panels: list[Panel] = [verdict_chart]
    if "sequence" in ds:
        panels.append(verdict_sequences)
    return [[partial(draw, case) for draw in panels] for case in each_case(ds, ["beta"])]


def _average_rows(ds: xr.Dataset) -> Rows:
    panels: list[Panel] = [error_curves]
    if "true_mean" in ds and "x" in ds:
        panels.append(moving_estimates)
    elif "x" in ds and has_positions(ds):
        panels.append(node_map)
    return side_by_side(panels, ds)


def _variable_rows(ds: xr.Dataset) -> Rows:
    panels = [partial(variable_curves, ds, name) for name in numeric_variables(ds)]
    return in_rows(panels, 2 if len(panels) == 4 else 3)


def side_by_side(panels: Sequence[Panel], ds: xr.Dataset) -> Rows:
    """One row of `panels`, each of which draws `ds`."""
    return [[partial(panel, ds) for panel in panels]]


_curve_picture = partial(Picture, row_height=3.48)
_network_picture = partial(Picture, row_height=3.5, extra_width=2.6, least_width=0)

FIELDS = Picture(_field_rows, field_panel, narrowed=partial(_narrowed_fields, "fields"))
MULTIPLIERS = Picture(
    _multiplier_rows, multiplier_curves, narrowed=partial(_narrowed_fields, "multipliers")
)
EVOLVE = Picture(_evolve_rows, evolved_values, row_height=3.1, narrowed=_narrowed_evolve)
RATES = _curve_picture(_rate_rows, narrowed=partial(as_measurements, kind="rates"))
ERRORS = _curve_picture(_error_rows, narrowed=partial(as_measurements, kind="errors"))
NOISE = _curve_picture(
    _noise_rows, least_width=6.2, extra_width=1.4, narrowed=partial(as_measurements, kind="noise")
)
VERIFY = Picture(
    _verdict_rows, row_height=4.93, extra_width=5, narrowed=partial(narrow, dims=["beta"])
)
AVERAGE = _network_picture(_average_rows)
COMPARE = _network_picture(_comparison_rows)
COEFFICIENTS = _network_picture(partial(side_by_side, [coefficient_curves]))
CURVES = Picture(_variable_rows, row_height=3.3, extra_width=1, least_width=6.2)
"""The picture of a study that names no other: a panel of curves for each numeric variable."""
