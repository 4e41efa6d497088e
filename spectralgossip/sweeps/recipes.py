"""From a recipe to the jobs that it describes. A recipe's keys are those of its studies."""

import itertools
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spectralgossip._base.arguments import check_count, check_exponent, check_radius
from spectralgossip._base.errors import InputError, quoted, unknown_name_error
from spectralgossip._base.numbers import parse_list
from spectralgossip._base.paths import PathLike, check_path, follow_links, quoted_path
from spectralgossip.algorithms.polynomial.recurrence import recurrence
from spectralgossip.readers.lattices import is_filter_text, is_name, lattice
from spectralgossip.readers.text import read_text
from spectralgossip.studies import STUDIES
from spectralgossip.studies.interface import Interface, interface_of, load_if_archive
from spectralgossip.sweeps.jobs import RECIPE, Job
from spectralgossip.sweeps.recipe_text import parse_toml, with_known_keys

Choices = list[tuple[str, Any]]
"""The values of a key that gives an output for each value, as pairs (label in paths, value)."""

# Far beyond any real recipe. They catch a wrong file, or lists whose product is a mistake.
_MAX_RECIPE_BYTES = 10**6
_MAX_OUTPUTS = 10**4
_ENDINGS = (".nc", ".zarr", ".csv")
_METADATA = ("title", "authors", "licence", "summary", "institution", "references", "comment")
# What a placeholder in a path stands for, if the recipe does not give its key.
_DEFAULT_LABELS = {"beta": "0", "radius": "all", "start": "0"}
_MAY_BE_FILES = ("networks", "topology", "values", "x0")
_CHANGING_NETWORK = "changing:"
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_LIKE_A_FILE = re.compile(r"(?:[A-Za-z]:)?[^:=]*\.\w+")


def read_recipe(path: PathLike) -> list[Job]:
    """The checked jobs of a recipe. Its paths are relative to its own folder.

    >>> _ = Path("sweep.toml").write_text('''
    ... lattice = ["line", "grid:2"]
    ... n = "0:20:10"
    ... output = "{lattice}.nc"
    ... ''')
    >>> [job.path.name for job in read_recipe("sweep.toml")]
    ['line.nc', 'grid-2.nc']
    """
    recipe = _Recipe(check_path(path), read_text(path, max_bytes=_MAX_RECIPE_BYTES))
    jobs: list[Job] = []
    with _within(f"the recipe {quoted_path(path)}"):
        shared = recipe.settings(parse_toml(recipe.text), "output")
        tables = _output_tables(shared.pop("output", None))
        places = [f"output {i + 1}" if len(tables) > 1 else None for i in range(len(tables))]
        outputs = []
        for place, table in zip(places, tables, strict=True):
            with _within(place):
                outputs.append(recipe.settings(table, "path"))
                recipe.note_studies(shared | outputs[-1])
        for place, own in zip(places, outputs, strict=True):
            with _within(place):
                for job in recipe.jobs(shared, own):
                    jobs.append(job)
                    _refuse_too_many(len(jobs))
        _refuse_unused(shared, [job.study.name for job in jobs])
        _refuse_clashes(jobs, recipe.inputs)
    return jobs


class _Recipe:
    """A recipe that is being read, and the files that it has named as inputs so far."""

    def __init__(self, file: Path, text: str) -> None:
        self.folder, self.text, self.inputs = file.parent, text, {follow_links(file)}
        self.original_keys: set[str] = set()
        """The keys that some study of this recipe took in 0.2.0 already."""
        # The keys that may have a list, and how each turns its value into `Choices`.
        self.choices_of: dict[str, Callable[[Any], Choices]] = {
            "lattice": self._lattices,
            "network": self._networks,
            "recurrence": self._recurrences,
            "algorithm": _algorithms,
            "beta": _betas,
            "radius": _radii,
            "start": _starts,
            "boundary": _boundaries,
            "disorder": _disorders,
        }

    def settings(self, table: Mapping[str, Any], path_key: str) -> dict[str, Any]:
        """A table's keys in their one spelling, with those of its ``metadata`` table among them.

        `path_key` names the outputs: ``output`` at the top, and ``path`` in an output's table.
        """
        own_keys = ("study", path_key, "compress", *_METADATA, "metadata")
        settings = with_known_keys(table, own_keys, _study_keys)
        metadata = settings.pop("metadata", {})
        if not isinstance(metadata, dict):
            raise InputError("metadata must be a table: write [metadata] above its keys.")
        for key in metadata:
            name = key.lower()
            if name not in _METADATA and name in itertools.chain(
                ("study", path_key), _study_keys()
            ):
                raise InputError(
                    f"the key {quoted(key)} lies in [metadata]: move it above that line."
                )
        metadata = with_known_keys(metadata, _METADATA)
        if doubled := metadata.keys() & settings.keys():
            raise InputError(f"the key {quoted(min(doubled))} is given twice: keep one.")
        return settings | metadata

    def note_studies(self, settings: Mapping[str, Any]) -> None:
        """Add the keys of an output's studies to `original_keys`, except their `later_keys`."""
        for name in _study_names(settings):
            self.original_keys |= interface_of(name).keys.keys() - set(STUDIES[name].later_keys)

    def jobs(self, shared: Mapping[str, Any], own: dict[str, Any]) -> Iterator[Job]:
        """The jobs of one output table: one for each choice of the keys that have several."""
        settings = {**shared, **own}
        if "path" not in settings:
            raise InputError("the key 'path' is missing: add it.")
        if not isinstance(compress := settings.get("compress", True), bool):
            raise InputError(f"compress must be true or false, not {quoted(compress)}.")
        names = _study_names(settings)
        _refuse_unused(own, names)
        attrs = _attributes(settings) | {RECIPE: self.text}
        for interface in map(interface_of, names):
            given = self._given(interface, settings, own)
            choices = {
                key: self.choices_of[key](given[key]) for key in self.choices_of if key in given
            }
            # Several β that the path does not tell apart are a dimension of one output.
            if len(choices.get("beta", ())) > 1 and "beta" not in _placeholders(settings["path"]):
                del choices["beta"]
            _refuse_too_many(math.prod(map(len, choices.values())))
            for chosen in itertools.product(*choices.values()):
                values = {key: value for key, (_, value) in zip(choices, chosen, strict=True)}
                labels = {"study": STUDIES[interface.name].kind, **_DEFAULT_LABELS}
                labels |= {key: label for key, (label, _) in zip(choices, chosen, strict=True)}
                path = self._output_path(settings["path"], labels)
                topology = values["lattice"].title if "lattice" in values else labels.get("network")
                yield Job(interface.build(**given | values), path, compress, attrs, True, topology)

    def _given(
        self, interface: Interface, settings: Mapping[str, Any], own: Mapping[str, Any]
    ) -> dict[str, Any]:
        """The settings that a study takes. A table's own topology wins over the recipe's."""
        given = {key: value for key, value in settings.items() if key in interface.keys}
        for key in self.original_keys.intersection(STUDIES[interface.name].later_keys) - own.keys():
            given.pop(key, None)
        if any(topology in own for topology in interface.topologies):
            for topology in set(interface.topologies) - own.keys():
                given.pop(topology, None)
        return given | {key: self._with_paths(given[key]) for key in _MAY_BE_FILES if key in given}

    def _with_paths(self, value: Any) -> Any:
        """`value`, with the path in place of any text that names a file."""
        if isinstance(value, list):
            return list(map(self._with_paths, value))
        if isinstance(value, dict):
            return {name: self._with_paths(each) for name, each in value.items()}
        if not isinstance(value, str) or not value.strip():
            return value
        if value.startswith(_CHANGING_NETWORK):
            parts = self._with_paths(value.removeprefix(_CHANGING_NETWORK).split("+"))
            return parts if any(isinstance(part, Path) for part in parts) else value
        file = self._path(value)
        if not (os.path.isfile(file) or _LIKE_A_FILE.fullmatch(value.strip())):  # noqa: PTH113
            return value.strip()
        self.inputs.add(follow_links(file))
        return file

    def _path(self, text: str) -> Path:
        """A path in the recipe, which may have been written on Windows."""
        return self.folder / check_path(text.strip().replace("\\", "/"))

    def _output_path(self, template: Any, labels: Mapping[str, str]) -> Path:
        """An output's path, with each placeholder such as ``{lattice}`` replaced by its label."""

        def label(placeholder: re.Match[str]) -> str:
            if (key := placeholder[1].strip().lower()) not in labels:
                raise unknown_name_error("placeholder", placeholder[1], labels)
            return labels[key]

        if not isinstance(template, str):
            raise InputError(f"path must be text in quotes, not {quoted(template)}.")
        text = _PLACEHOLDER.sub(label, template)
        if self._path(text).suffix.lower() not in _ENDINGS or not text.strip().isprintable():
            raise InputError(
                f"can't tell a format from the path {quoted(text)}: write it with / between "
                "folders, and end it in .nc, .zarr or .csv."
            )
        return self._path(text)

    def _lattices(self, value: Any) -> Choices:
        choices: Choices = []
        for name, spec in _labelled(value, "lattice"):
            if not isinstance(spec, str) or not spec.strip():
                raise InputError(f"a lattice is {quoted(spec)}: give a name, a filter or a file.")
            spec = spec.strip()
            source = spec if is_name(spec) or is_filter_text(spec) else self._with_paths(spec)
            made = lattice(load_if_archive(source), name=name)
            unnamed = f"filter{len(choices) + 1}" if is_filter_text(spec) else _label_of(source)
            choices.append((made.name or unnamed, made))
        return choices

    def _networks(self, value: Any) -> Choices:
        choices: Choices = []
        for label, spec in _labelled(value, "network"):
            located = self._with_paths(spec)
            named = located if isinstance(located, Path) else spec
            choices.append((label or _label_of(named), located))
        return choices

    def _recurrences(self, value: Any) -> Choices:
        made = [
            recurrence(load_if_archive(self._with_paths(spec)))
            for spec in _listed(value, "recurrence")
        ]
        return [(each.name, each) for each in made]


def _placeholders(template: Any) -> set[str]:
    """The keys that stand in a path."""
    return {key.strip().lower() for key in _PLACEHOLDER.findall(str(template))}


def _study_keys() -> Iterator[str]:
    """The keys of all studies. Each is imported only as it is reached, since that takes time."""
    for name in STUDIES:
        yield from interface_of(name).keys


def _refuse_unused(settings: Mapping[str, Any], studies: list[str]) -> None:
    """Refuse a study's key that none of these studies takes."""
    names = list(dict.fromkeys(studies))
    taken = {key for name in names for key in interface_of(name).keys}
    for key in settings:
        if key not in taken and key not in ("study", "path", "compress", *_METADATA):
            kinds = " or ".join(STUDIES[name].kind for name in names)
            raise InputError(f"the key {quoted(key)} has no meaning for {kinds}: remove it.")


def _study_names(settings: Mapping[str, Any]) -> list[str]:
    return [STUDIES.name_of(name) for name in _listed(settings.get("study", "fields"), "study")]


def _algorithms(value: Any) -> Choices:
    return [(_label_of(each), each) for each in _listed(value, "algorithm")]


def _betas(value: Any) -> Choices:
    values = parse_list(value, "beta") if isinstance(value, str) else _listed(value, "beta")
    return [(f"{beta:g}", beta) for beta in (check_exponent(each, "beta") for each in values)]


def _radii(value: Any) -> Choices:
    radii = [None if str(x).lower() == "all" else check_radius(x) for x in _listed(value, "radius")]
    return [("all" if radius is None else str(radius), radius) for radius in radii]


def _starts(value: Any) -> Choices:
    sites = [check_count(each, "start") for each in _listed(value, "start")]
    return [(str(site), site) for site in sites]


def _boundaries(value: Any) -> Choices:
    return [(_label_of(each), each) for each in _listed(value, "boundary")]


def _disorders(value: Any) -> Choices:
    """Each is a text or a table, and is labelled by its words, as in ``bonds-0.8``."""
    specs = _listed(value, "disorder")
    return [("-".join(re.findall(r"[\w.]+", str(spec))), spec) for spec in specs]


def _listed(value: Any, key: str) -> list[Any]:
    """The values of a key that takes one or a list."""
    if value in ([], {}):
        raise InputError(f"{key} is empty: give at least one value.")
    return value if isinstance(value, list) else [value]


def _labelled(value: Any, key: str) -> Iterator[tuple[str | None, Any]]:
    """Pairs (label, value). Only a value in a table such as ``{skew = "…"}`` has a label."""
    for item in _listed(value, key):
        if item and isinstance(item, dict):
            yield from item.items()
        else:
            yield None, item


def _label_of(spec: object) -> str:
    """A value as it stands in a file's name."""
    return spec.stem if isinstance(spec, Path) else re.sub(r"[:,=/]", "-", str(spec).lower())


@contextmanager
def _within(place: str | None) -> Iterator[None]:
    """Begin the message of any `InputError` in the block with `place`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def _output_tables(output: Any) -> list[dict[str, Any]]:
    items = output if isinstance(output, list) else [output]
    if not items or not all(isinstance(item, str | dict) for item in items):
        raise InputError('it names no output: add output = "results.nc", or [[output]] tables.')
    return [{"path": item} if isinstance(item, str) else item for item in items]


def _attributes(settings: Mapping[str, Any]) -> dict[str, str]:
    """The metadata as attributes. Catalogues of data look for the spelling ``license``."""
    attrs = {}
    for key in filter(settings.__contains__, _METADATA):
        items = _listed(settings[key], key)
        if not all(isinstance(item, str) and item.strip() for item in items):
            raise InputError(f"{key} must be text in quotes, not {quoted(settings[key])}.")
        attrs["license" if key == "licence" else key] = "; ".join(items)
    return attrs


def _refuse_too_many(count: int) -> None:
    if count > _MAX_OUTPUTS:
        raise InputError(f"it has more than {_MAX_OUTPUTS:,} outputs: split it into several.")


def _refuse_clashes(jobs: list[Job], inputs: set[Path]) -> None:
    """Refuse an output that would replace an input or another output, or lie inside one."""
    taken = set()
    for job in jobs:
        if (target := follow_links(job.path)) in inputs:
            raise InputError(f"{quoted_path(job.path)} is one of its inputs: choose another name.")
        if target in taken:
            raise InputError(
                f"two outputs go to {quoted_path(job.path)}: give each its own path, with a "
                "placeholder such as {lattice} or {study} for each key that has several values."
            )
        taken.add(target)
    for job in jobs:
        if not taken.isdisjoint(follow_links(job.path).parents):
            raise InputError(f"{quoted_path(job.path)} lies inside another output: move it out.")
