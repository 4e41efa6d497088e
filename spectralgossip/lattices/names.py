"""The names of the filters in a dataset.

`xarray.concat` may hand the scalar coordinate ``lattice_name`` of one dataset on to all. So that
coordinate records which filter it was given to, and is not believed beside any other.
"""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

_GIVEN_TO = "given_to"


def name_attributes(name: str, spec: str) -> dict[str, str]:
    """The attribute of ``lattice_name`` that ties this name to the filter with this text."""
    return {_GIVEN_TO: f"{zlib.crc32(spec.encode()):08x} {name}"}


def names_in(coordinates: Mapping[Any, Any]) -> list[str]:
    """The name of each filter in a dataset's coordinate ``lattice``. It is empty if it has none."""
    specs, names = (
        [text or "" for text in texts_in(coordinates.get(key, ()))]
        for key in ("lattice", "lattice_name")
    )
    if len(names) != len(specs):
        names = [names[0] if len(set(names)) == 1 else ""] * len(specs)
    given_to = str(getattr(coordinates.get("lattice_name"), "attrs", {}).get(_GIVEN_TO, ""))
    for at, (spec, name) in enumerate(zip(specs, names, strict=True)):
        is_recorded = name == given_to.partition(" ")[2]
        if is_recorded and given_to != name_attributes(name, spec)[_GIVEN_TO]:
            names[at] = ""
    return names


def texts_in(coordinate: Any) -> list[str | None]:
    """The texts in a coordinate, with None for the NaN that xarray leaves where one is missing."""
    values = np.asarray(coordinate).ravel().tolist()
    texts = (each.decode(errors="replace") if isinstance(each, bytes) else each for each in values)
    return [each if isinstance(each, str) else None for each in texts]
