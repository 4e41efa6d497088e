"""Power laws, fitted to any series."""

import numpy as np
import xarray as xr

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip.archive.blocks import Box
from spectralgossip.measure.stacks import SliceStack, check_variable


def power_law(series: xr.DataArray, dim: str = "n") -> xr.Dataset:
    """Fit series ≈ constant · n^exponent, by least squares on the logarithms.

    Points where n ≤ 0 or the series is NaN are left out.

    Args:
        series: A variable of real numbers, such as one from `rates`.
        dim: The dimension whose labels are the n of the fit.

    Returns:
        A Dataset of ``exponent``, ``exponent_error`` and ``constant``, over the other dimensions.
        The error is the slope's standard error, and NaN for two points. It measures the scatter
        about the line, and not the distance from a limiting exponent: select the late n for that.

    Raises:
        InputError: If `series` is not one real variable, or `dim` is not a dimension of it with
            two or more positive labels.

    Warns:
        GossipWarning: If a series is 0 somewhere, changes its sign, or has under two points. Its
            results are NaN.

    Example:
        >>> import spectralgossip as sg
        >>> fit = sg.measure.power_law(sg.rates("triangular", [250, 500, 1000]).jacobi_sq_norm)
        >>> round(fit.exponent.item(), 2)
        -2.0
    """
    series = check_variable(series, "the series")
    if not isinstance(dim, str) or dim not in series.dims:
        choices = ", ".join(map(repr, series.dims)) or "none"
        raise InputError(
            f"the series has no dimension {quoted(dim)}: name one as dim. It has {choices}."
        )
    if dim not in series.coords or series[dim].dtype.kind not in "iuf":
        raise InputError(f"{dim!r} is not labelled with numbers: assign them as its coordinate.")
    labels = series[dim].values.astype(float)
    is_used = np.isfinite(labels) & (labels > 0)
    if len(np.unique(labels[is_used])) < 2:
        raise InputError(f"a power law needs two or more positive values of {dim}: give more.")
    slices = SliceStack(series, [dim], whole=True)

    def fit(group: Box) -> Floats:
        ((_, values),) = slices.blocks(group)
        return _fit(np.log(labels[is_used]), values[:, is_used])

    fitted = slices.collect(fit, 3)
    if missing := int(np.isnan(fitted[..., 0]).sum()):
        warn(
            f"{missing:,} of {fitted[..., 0].size:,} series follow no power law, and are NaN: each "
            "needs two or more values, all finite and of one sign. Take abs(), or select a range."
        )
    return slices.label(
        {
            "exponent": ((), fitted[..., 0], f"power of {dim}"),
            "exponent_error": ((), fitted[..., 1], "standard error of the exponent"),
            "constant": ((), fitted[..., 2], f"fitted value at {dim} = 1"),
        }
    )


def _fit(log_labels: Floats, rows: Floats) -> Floats:
    """The exponent, its error and the constant of each row."""
    known = ~np.isnan(rows)
    count = known.sum(axis=1)
    sign = np.where((rows < 0).sum(axis=1) == count, -1.0, 1.0)
    with np.errstate(all="ignore"):
        logs = np.where(
            known, [np.broadcast_to(log_labels, rows.shape), np.log(rows.T * sign).T], 0
        )
        means = logs.sum(axis=2) / count
        x, y = np.where(known, logs - means[..., np.newaxis], 0)
        spread = (x * x).sum(axis=1)
        slope = (x * y).sum(axis=1) / spread
        scatter = ((y - slope[:, np.newaxis] * x) ** 2).sum(axis=1)
        error = np.sqrt(scatter / np.where(count > 2, count - 2, np.nan) / spread)
        return np.column_stack([slope, error, sign * np.exp(means[1] - slope * means[0])])
