"""The flags and recipe keys of a public function, read from its signature."""

from __future__ import annotations

import functools
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from spectralgossip._base.errors import InputError
from spectralgossip._base.parameter_text import PARAMETERS, parameter_help
from spectralgossip.readers.networks import is_generator
from spectralgossip.studies import STUDIES
from spectralgossip.studies.study import EXECUTION_PARAMETERS, Study

REQUIRED = inspect.Parameter.empty
"""Stands for the default of a parameter that has none."""

# A topology is a lattice or a network. This is the function that makes each.
# Its options are keys of every study that takes one.
_TOPOLOGY_FUNCTIONS = {
    "lattice": "spectralgossip.readers.lattices:lattice",
    "network": "spectralgossip.readers.networks:network",
    "networks": "spectralgossip.readers.networks:network",
}


@dataclass(frozen=True)
class Interface:
    """The keys by which a command or a recipe calls `function`.

    >>> interface = interface_of("compare")
    >>> interface.keys["seed"].default, interface.keys["weights"].default
    (0, 'metropolis')
    >>> interface.build(network="ring:8", weights="max-degree").network.weights
    'max-degree'
    """

    function: Callable[..., Any]

    @property
    def name(self) -> str:
        """The function's name."""
        return self.function.__name__

    @functools.cached_property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        """The function's own parameters."""
        return inspect.signature(self.function).parameters

    @property
    def first_key(self) -> str:
        """The name of the function's first parameter."""
        return next(iter(self.parameters))

    @functools.cached_property
    def topologies(self) -> tuple[str, ...]:
        """The keys that may give the first parameter, if that is a lattice or a network."""
        first = next(iter(self.parameters.values()), None)
        if first is None:
            return ()
        if first.name in ("lattice", "topology") and "Network" in str(first.annotation):
            return ("lattice", "network")
        return (first.name,) if first.name in _TOPOLOGY_FUNCTIONS else ()

    @functools.cached_property
    def keys(self) -> dict[str, inspect.Parameter]:
        """The parameters that decide the result, and the options of the lattice or network."""
        keys = {name: p for name, p in self.parameters.items() if name not in EXECUTION_PARAMETERS}
        for topology in self.topologies:
            if len(self.topologies) > 1:
                first = keys[self.first_key] = keys[self.first_key].replace(default=None)
                keys[topology] = first.replace(name=topology)
            keys |= _options_of(topology)
        return keys

    @functools.cached_property
    def help(self) -> dict[str, str]:
        """What the docstrings say of each key."""
        makers = [
            pkgutil.resolve_name(_TOPOLOGY_FUNCTIONS[topology]) for topology in self.topologies
        ]
        texts = map(parameter_help, [*makers, self.function])
        helps = {key: text for each in texts for key, text in each.items()}
        return {"lattice": PARAMETERS["lattice"]} | helps

    def build(self, **given: Any) -> Study:
        """The study of these keys, checked."""
        return STUDIES[self.name].of(**self.arguments(**given))

    def arguments(self, **given: Any) -> dict[str, Any]:
        """The call's arguments for these keys. The options of a topology go into making it."""
        if "topology" in given and not given.keys() & set(self.topologies):
            spec = given.pop("topology")
            given["network" if is_generator(spec) else "lattice"] = spec
        given |= {
            key: load_if_archive(given[key]) for key in ("lattice", "recurrence") if key in given
        }
        chosen = [topology for topology in self.topologies if topology in given]
        if len(self.topologies) > 1 and len(chosen) + ("topology" in given) != 1:
            raise InputError(f"{self.name} takes a {' or a '.join(self.topologies)}: give one.")
        for topology in chosen:
            spec, make = given.pop(topology), _TOPOLOGY_FUNCTIONS[topology]
            options = {key: given.pop(key) for key in _options_of(topology) if key in given}
            # A study reads a large network only after it has checked its other arguments.
            if options or topology not in self.parameters:
                make_one = functools.partial(pkgutil.resolve_name(make), **options)
                spec = _make_each(make_one, spec) if topology == "networks" else make_one(spec)
            given[self.first_key] = spec
        for key in given:
            if key not in self.parameters:
                raise InputError(
                    f"{key} has no meaning on a {(chosen or self.topologies)[0]}: leave it out."
                )
        return given


def _make_each(make: Callable[[Any], Any], specs: Any) -> Any:
    """`make` applied to a list of specs, to a mapping of names to them, or to a single one."""
    if isinstance(specs, Mapping):
        return {name: make(spec) for name, spec in specs.items()}
    return list(map(make, specs if isinstance(specs, list | tuple) else [specs]))


def load_if_archive(spec: Any) -> Any:
    """The dataset, if `spec` is the path of an archive. Anything else stays as it is."""
    if not (isinstance(spec, str | PurePath) and PurePath(spec).suffix.lower() in (".nc", ".zarr")):
        return spec
    from spectralgossip.archive.reading import open_lazily

    with open_lazily(spec) as ds:
        return ds


def interface_of(name: str) -> Interface:
    """The interface of a registered study. This imports the study."""
    return Interface(STUDIES[name].function())


def _options_of(topology: str) -> dict[str, inspect.Parameter]:
    """The optional parameters of the function that makes a topology."""
    parameters = inspect.signature(pkgutil.resolve_name(_TOPOLOGY_FUNCTIONS[topology])).parameters
    return {name: p for name, p in parameters.items() if p.default is not REQUIRED}
