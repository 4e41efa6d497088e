"""Each field's name in a picture, the way it spreads, and the limits it is drawn against."""

from collections.abc import Hashable
from dataclasses import dataclass

import xarray as xr

from spectralgossip.plots.style import literal, number_label

_LABELS = {
    "jacobi": "Jacobi iteration",
    "simple": "simple gossip",
    "epd_sinc": "sinc-filtered EPD",
    "epd": "EPD solution",
    "heat": "heat solution",
    "symbol": "symbol of the filter",
}


@dataclass(frozen=True)
class Scaling:
    """How a field spreads: over distances of n to the `exponent`, towards the `limits`.

    On that scale, the predicted ellipse has radius `edge`, and nothing is left beyond `extent`.
    """

    exponent: float
    limits: tuple[str, ...]
    edge: float
    edge_label: str
    extent: float


DIFFUSIVE = Scaling(0.5, ("heat",), 2.0, "heat, 2σ", 4.5)

BALLISTIC = Scaling(1.0, ("epd_sinc", "epd"), 1.0, "EPD front", 1.2)


def scaling_of(field: Hashable) -> Scaling:
    """Simple gossip diffuses. Every other iteration is compared with the EPD solution."""
    return DIFFUSIVE if field in ("simple", "heat", "symbol") else BALLISTIC


def defined_limits(cut: xr.Dataset, field: Hashable) -> list[str]:
    """The limits of `field` that `cut` holds, and that are not NaN throughout."""
    return [
        limit
        for limit in scaling_of(field).limits
        if limit != field and limit in cut and cut[limit].notnull().any()
    ]


def field_label(field: Hashable) -> str:
    """A field's name in a title or a legend."""
    return _LABELS.get(str(field), literal(field, 30))


def parameters_label(field: xr.DataArray) -> str:
    """A field's name with its α, as a title."""
    label = field_label(field.name)
    if scaling_of(field.name) is BALLISTIC and "alpha" in field.coords:
        label += f", α = {number_label(field.alpha.item())}"
    return label[0].upper() + label[1:] if field.name in _LABELS else label
