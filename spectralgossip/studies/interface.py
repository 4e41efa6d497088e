"""What a study offers to commands and recipes: its keys and its help.

They are read from the study's source, so that ``--help`` and a mistyped key need no import of it.
"""

from __future__ import annotations

import ast
import functools
import importlib.util
import pkgutil
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from spectralgossip._base.errors import InputError
from spectralgossip.studies import STUDIES

if TYPE_CHECKING:
    from spectralgossip.studies.study import Study

REQUIRED = object()
"""Stands for the default of a parameter that has none."""

OF_THE_RUN = ("workers", "progress", "lazy")
"""The parameters that say how a result is computed, and not what it is."""

# The function that makes each topology. Its options are keys of every study that takes one.
_MAKERS = {
    "lattice": "spectralgossip.readers.lattices:lattice",
    "network": "spectralgossip.readers.networks:network",
    "networks": "spectralgossip.readers.networks:network",
}
_OPTION = re.compile(r"^ *--([\w-]+)(?: (\S+))?(?:  +|\n +)(.*(?:\n +(?!--)\S.*)*)", re.MULTILINE)


@dataclass(frozen=True)
class Interface:
    """The outside of one study.

    >>> interface = interface_of("compare")
    >>> interface.keys["seed"], interface.keys["weights"]
    (0, 'metropolis')
    >>> interface.build(network="ring:8", weights="max-degree").network.weights
    'max-degree'
    """

    name: str
    description: str
    examples: str
    options: Mapping[str, tuple[str | None, str]]
    """The metavariable and the help of each key that the study explains itself."""
    parameters: Mapping[str, object]
    """The default of each parameter of the call."""
    topologies: tuple[str, ...]
    """The keys that may give the first parameter, if that is a topology."""
    is_splittable: bool

    @functools.cached_property
    def keys(self) -> dict[str, object]:
        """The default of each key: the call's parameters, and the options of its topology."""
        keys = {name: value for name, value in self.parameters.items() if name not in OF_THE_RUN}
        for topology in self.topologies:
            keys[topology] = REQUIRED if len(self.topologies) == 1 else None
            keys |= _options_of(topology)
        return keys

    def build(self, **given: Any) -> Study:
        """The study of these keys, checked."""
        return STUDIES[self.name].of(**self.arguments(**given))

    def arguments(self, **given: Any) -> dict[str, Any]:
        """The call's arguments for these keys. The options of a topology go into making it."""
        given |= {
            key: load_if_archive(given[key]) for key in ("lattice", "recurrence") if key in given
        }
        chosen = [topology for topology in self.topologies if topology in given]
        if len(self.topologies) > 1 and len(chosen) != 1:
            raise InputError(f"{self.name} takes a {' or a '.join(self.topologies)}: give one.")
        for topology in chosen:
            spec, make = given.pop(topology), _MAKERS[topology]
            options = {key: given.pop(key) for key in _options_of(topology) if key in given}
            # A study reads a large network only after it has checked its other arguments.
            if options or topology not in self.parameters:
                make_one = functools.partial(pkgutil.resolve_name(make), **options)
                spec = _each(make_one, spec) if topology == "networks" else make_one(spec)
            given[self.topologies[0]] = spec
        for key in (key for key in given if key not in self.parameters):
            raise InputError(f"{key} has no meaning on a {self.topologies[0]}: leave it out.")
        return given


def _each(make: Callable[[Any], Any], specs: Any) -> Any:
    """Several topologies, from a list of specs, a mapping of names to them, or a single one."""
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


def summary_of(name: str) -> str:
    """The first line of a study's docstring, found without the time that parsing takes."""
    return _source(STUDIES.module_of(name)).partition('"""')[2].partition("\n")[0].rstrip('"')


def interface_of(name: str, module: str | None = None) -> Interface:
    """The interface of a registered study, or of a function of another `module`."""
    tree = _parse(module or STUDIES.module_of(name))
    rest, _, examples = (ast.get_docstring(tree) or name).partition("\nExamples:\n")
    description, _, options = rest.partition("\nOptions:\n")
    function = _function(tree, name)
    first = function.args.args[0] if function.args.args else ast.arg("")
    topologies = [first.arg] if first.arg in _MAKERS else []
    if first.arg == "lattice" and first.annotation and "Network" in ast.unparse(first.annotation):
        topologies.append("network")
    bases = (base for node in tree.body if isinstance(node, ast.ClassDef) for base in node.bases)
    return Interface(
        name,
        description.strip(),
        examples,
        {
            flag.replace("-", "_"): (metavar or None, " ".join(text.split()))
            for flag, metavar, text in _OPTION.findall(options)
        },
        _defaults(function),
        tuple(topologies),
        "Splittable" in map(ast.unparse, bases),
    )


@functools.cache
def _options_of(topology: str) -> dict[str, object]:
    module, name = _MAKERS[topology].split(":")
    defaults = _defaults(_function(_parse(module), name))
    return {key: value for key, value in defaults.items() if value is not REQUIRED}


def _source(module: str) -> str:
    spec: Any = importlib.util.find_spec(module)
    return importlib.util.decode_source(spec.loader.get_data(spec.origin))


@functools.cache
def _parse(module: str) -> ast.Module:
    return ast.parse(_source(module))


def _function(tree: ast.Module, name: str) -> ast.FunctionDef:
    return [node for node in tree.body if isinstance(node, ast.FunctionDef) and node.name == name][
        -1
    ]


def _defaults(function: ast.FunctionDef) -> dict[str, object]:
    """Each parameter's default, which must be a literal."""
    args = function.args
    defaults = [*[None] * (len(args.args) - len(args.defaults)), *args.defaults, *args.kw_defaults]
    return {
        parameter.arg: REQUIRED if default is None else ast.literal_eval(default)
        for parameter, default in zip([*args.args, *args.kwonlyargs], defaults, strict=True)
    }
