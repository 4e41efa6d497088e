"""The origin of a measurement, and what a result records of its start and of its torus."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip._base.arguments import check_number
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip.lattices.boxes import PERIODIC
from spectralgossip.studies.recorded_starts import recorded_entries

Origin = Any
"""A site, as numbers or as text such as ``30,0``; or a node's label."""

_TORUS = re.compile(r"(?:torus|ring):(\d+(?:[x×]\d+)*)")


def check_site(origin: Origin, dim: int, sites: int, start: int) -> tuple[int, Floats]:
    """The site in the cell, which is `start` if `origin` names none, and the cell.

    >>> check_site("30,0", 2, 1, 0), check_site((1, (3, 4)), 2, 2, 0)
    ((0, array([30.,  0.])), (1, array([3., 4.])))
    """
    if origin is None:
        return start, np.zeros(dim)
    if isinstance(origin, str):
        parts = origin.split(",")
    elif isinstance(origin, tuple | list):
        parts = [each for part in origin for each in np.ravel(part).tolist()]
    else:
        parts = np.ravel(origin).tolist()
    numbers = [float(check_number(part, "a coordinate of origin")) for part in parts]
    if len(numbers) == dim:
        return start, np.array(numbers)
    if sites > 1 and len(numbers) == dim + 1 and numbers[0] in range(sites):
        return int(numbers[0]), np.array(numbers[1:])
    cell = f", after any site in the cell from 0 to {sites - 1}" if sites > 1 else ""
    raise InputError(f"origin is {quoted(origin)}: give a number for each of {dim} axes{cell}.")


def node_index(field: xr.DataArray, origin: Origin) -> int | None:
    """Where the node with this label stands in `field`, if it is there. Text matches a number."""
    labels = list(map(str, field["node"].values.tolist()))
    return labels.index(str(origin)) if str(origin) in labels else None


def recorded_start(attrs: Mapping[Any, Any]) -> str | None:
    """The site or the node at which a result of `evolve` began, if it records just one."""
    places = [place for place, value in recorded_entries(attrs) if value]
    return places[0] if len(places) == 1 else None


def warn_of_other_start(start: str, origin: Origin) -> None:
    """Say that a field is measured about another point than its `start`."""
    used = "the point 0" if origin is None else quoted(origin)
    warn(
        f"the field began at {start}, but is measured about {used}: to measure from its start, "
        f"give origin={start!r}."
    )


def torus_sides(field: xr.DataArray, axes: list[str]) -> Floats | None:
    """The period along each axis if `field` is on a torus. A slice keeps that of the whole box."""
    attrs = field.attrs
    if "node" in field.dims:
        size = _TORUS.fullmatch(str(attrs.get("network")))
        sides = re.split("[x×]", size[1]) if size else []
        return np.array(sides, dtype=float) if sides and len(sides) == len(axes) else None
    if attrs.get("boundary") != PERIODIC:
        return None
    if "x0_box" in attrs:
        return np.array(attrs["x0_box"][-len(axes) :], dtype=float)
    if corners := [place.split(",")[-len(axes) :] for place, _ in recorded_entries(attrs)]:
        return np.ptp(np.array(corners, dtype=float), axis=0) + 1
    return np.array([field[axis].size for axis in axes], dtype=float)
