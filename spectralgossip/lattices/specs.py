"""From any way of saying which lattice is meant, to the `Lattice`."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..inputs.exceptions import InputError, quoted
from ..inputs.paths import check_path
from .filter_files import read_filter
from .filter_text import is_filter_text, parse_filter
from .filters import Lattice
from .names import is_name, named_lattice


def lattice(spec: Any) -> Lattice:
    """The averaging filter ω on Z^d that `spec` describes.

    `spec` is one of:

    - a name: ``line``, ``square``, ``cubic``, ``grid:D``, ``triangular`` or ``king``, with
      ``lazy-`` before it to keep half the weight at the origin;
    - a filter's text, such as ``"1,0:1/4 -1,0:1/4 0,1:1/4 0,-1:1/4"``;
    - the path of a table with the columns ``v1, …, vd, weight``;
    - a mapping ``{offset: weight}``;
    - a Dataset or DataArray from this package, or a `Lattice`.

    The weights must be non-negative with Σ ω(v) = 1 and Σ ω(v) v = 0, and Q = Σ ω(v) v vᵀ must
    not be singular. Rounded weights, such as 0.1667 six times, are normalised with a warning.

    >>> lattice("triangular")
    <Lattice 'triangular': 2-D, 6 offsets, symmetric, period 1>
    >>> lattice({-1: 2 / 3, 2: 1 / 3})
    <Lattice '-1:2/3 2:1/3': 1-D, 2 offsets, asymmetric, period 3>
    >>> lattice("-1:1/2 1:1/2") == lattice("line")
    True
    """
    if isinstance(spec, Lattice):
        return spec
    if isinstance(spec, os.PathLike) or (isinstance(spec, str) and _names_a_file(spec)):
        return read_filter(spec)
    if isinstance(spec, str):
        return _from_text(spec)
    if hasattr(spec, "coords"):
        return _from_text(_stored_spec(spec.coords))
    if isinstance(spec, Mapping):
        return Lattice(spec)
    raise InputError(
        f"{quoted(spec)} is not a lattice: give a name such as 'square', a filter's text or "
        "file, an {offset: weight} mapping, or a dataset from this package."
    )


def _names_a_file(text: str) -> bool:
    """Names and filter text come first. What is left is a file if it exists, or looks like one."""
    if not text or is_name(text) or is_filter_text(text):
        return False
    looks_like_a_path = ":" not in text[2:] and any(mark in text for mark in "./\\")
    return looks_like_a_path or os.path.isfile(check_path(text))  # noqa: PTH113 (never raises)


def _from_text(text: str) -> Lattice:
    return parse_filter(text) if is_filter_text(text) else named_lattice(text)


def _stored_spec(coordinates: Mapping[str, Any]) -> str:
    if "lattice" not in coordinates:
        raise InputError(
            "the dataset has no 'lattice' coordinate: pass one made on a lattice by this "
            "package, or name the lattice."
        )
    specs = {
        value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        for value in np.asarray(coordinates["lattice"]).ravel().tolist()
    }
    if len(specs) != 1:
        raise InputError(f"the dataset holds {len(specs)} lattices: select one of them first.")
    return specs.pop()
