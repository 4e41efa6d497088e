"""The keys of a recipe that give an output for each of their values."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..inputs.exceptions import InputError, quoted
from ..inputs.numbers import parse_list
from ..inputs.parameters import check_exponent, check_radius
from ..inputs.paths import check_path, follow_links
from ..lattices.filter_files import read_filter
from ..lattices.filter_text import is_filter_text, parse_filter
from ..lattices.filters import Lattice
from ..lattices.names import is_name, named_lattice

Choices = list[tuple[str, Any]]
"""Values, each after the label that stands for it in a path."""


def listed(settings: Mapping[str, Any], key: str, default: Any = None) -> list[Any]:
    """The values of a key that takes one or a list.

    >>> listed({"beta": 1}, "beta"), listed({}, "study", "fields")
    ([1], ['fields'])
    """
    value = settings.get(key, default)
    if value in ([], {}):
        raise InputError(f"{key} is empty: give at least one value.")
    return value if isinstance(value, list) else [value]


def resolve_path(text: str, folder: Path) -> Path:
    r"""A path in a recipe that lies in `folder`, and may have been written on Windows.

    >>> resolve_path(r"filters\skew.csv", Path("data")).as_posix()
    'data/filters/skew.csv'
    """
    return folder / check_path(text.strip().replace("\\", "/"))


def beta_choices(settings: Mapping[str, Any]) -> Choices:
    """The values of β.

    >>> beta_choices({"beta": "-1/2:0:1/2"})
    [('-0.5', -0.5), ('0', 0.0)]
    """
    given = settings.get("beta")
    values = parse_list(given, "beta") if isinstance(given, str) else listed(settings, "beta", 0)
    return [(f"{beta:g}", beta) for beta in (check_exponent(value, "beta") for value in values)]


def radius_choices(settings: Mapping[str, Any]) -> Choices:
    """The radii, where ``"all"`` is the whole support.

    >>> radius_choices({"radius": [5, "all"]})
    [('5', 5), ('all', None)]
    """
    given = listed(settings, "radius", "all")
    radii = [None if str(value).lower() == "all" else check_radius(value) for value in given]
    return [("all" if radius is None else str(radius), radius) for radius in radii]


def lattice_choices(settings: Mapping[str, Any], folder: Path, inputs: set[Path]) -> Choices:
    """The lattices, from specs and from tables of labels and specs. Files are added to `inputs`.

    >>> given = {"lattice": ["grid:2", {"skew": "-1:2/3 2:1/3"}]}
    >>> [label for label, _ in lattice_choices(given, Path(), set())]
    ['grid-2', 'skew']
    """
    choices: Choices = []
    for item in listed(settings, "lattice"):
        for label, spec in item.items() if item and isinstance(item, dict) else [(None, item)]:
            if not isinstance(spec, str) or not spec.strip():
                raise InputError(f"a lattice is {quoted(spec)}: give a name, a filter or a file.")
            default, lattice = _read_lattice(spec.strip(), folder, inputs)
            choices.append((label or default or f"filter{len(choices) + 1}", lattice))
    return choices


def _read_lattice(spec: str, folder: Path, inputs: set[Path]) -> tuple[str | None, Lattice]:
    if is_filter_text(spec):
        return None, parse_filter(spec)
    file = resolve_path(spec, folder)
    if is_name(spec) or not (file.suffix or os.path.isfile(file)):  # noqa: PTH113 (never raises)
        lattice = named_lattice(spec)
        return spec.lower().replace(":", "-"), lattice
    inputs.add(follow_links(file))
    return file.stem, read_filter(file)
