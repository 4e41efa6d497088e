"""What the package exports, how that is documented, and how its modules import each other."""

import functools
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import grimp
import networkx as nx
import pytest

import spectralgossip as sg
from spectralgossip._base.parameter_text import parameter_help

DOCS = Path(__file__).parents[1] / "docs"


def public_objects(package=sg):
    for name in package.__all__:
        member = getattr(package, name)
        if inspect.ismodule(member):
            yield from public_objects(member)
        else:
            yield name, member


def documented_objects():
    """Each function, class and attribute of docs/api.rst by name, and whether users call it."""
    api = (DOCS / "api.rst").read_text("utf-8")
    # A class with a directive of its own lists its public members there. With `()` after its name,
    # it is made by a function. The others show all their members.
    directive = r"autoclass:: spectralgossip\.(\w+)(?:\(\))?\n(?: +:members:(.*(?:\n +[^:\s].*)*))?"
    listed = dict(re.findall(directive, api))
    for name, member in public_objects():
        if not inspect.isclass(member):
            yield name, member, callable(member)
            continue
        yield name, member, f".{name}()\n" not in api and not issubclass(member, Exception)
        if name in listed:
            attributes = re.findall(r"\w+", listed[name])
        else:
            attributes = [each for each in vars(member) if not each.startswith("_")]
        for attribute in attributes:
            found = getattr(member, attribute, None)
            if isinstance(found, property | functools.cached_property):
                yield f"{name}.{attribute}", found, False
            elif inspect.isfunction(found) or inspect.ismethod(found):
                yield f"{name}.{attribute}", found, True


def gaps_in_docstring(member, *, is_called=True):
    text = inspect.getdoc(member) or ""
    gaps = [] if text else ["no docstring"]
    gaps += re.findall(r"\$[a-z_]+|other\s+(?:arguments|parameters)\s+are", text)
    if not is_called:
        return gaps
    signature = inspect.signature(member)
    parameters = signature.parameters.keys() - {"self"}
    explained = parameter_help(member)
    gaps += [f"{name} is no parameter" for name in explained.keys() - parameters]
    if inspect.isclass(member):
        explained |= parameter_help(
            SimpleNamespace(__doc__=text.replace("Attributes:", "Args:", 1))
        )
    for name in sorted(parameters):
        if not explained.get(name) or re.match(r"(As in|As for|See) ", explained[name]):
            gaps.append(f"{name} is not explained")
    has_result = not inspect.isclass(member) and signature.return_annotation not in (None, "None")
    if has_result and not re.search(r"^(Returns|Yields):\n +\S", text, re.MULTILINE):
        gaps.append("no Returns")
    if ">>>" not in text:
        gaps.append("no example")
    return gaps


DOCUMENTED = [pytest.param(*found, id=name) for name, *found in documented_objects()]


@pytest.mark.parametrize(("member", "is_called"), DOCUMENTED)
def test_a_public_docstring_is_complete(member, is_called):
    assert not gaps_in_docstring(member, is_called=is_called)


def test_the_check_of_docstrings_reaches_every_kind_of_name():
    names = {each.id for each in DOCUMENTED}
    assert {"simulate", "overview", "Node", "Program.to_json", "Lattice.symbol"} <= names
    assert {"Network.gap", "Recurrence"} <= names


def test_the_check_of_docstrings_finds_each_kind_of_gap():
    def careless(n, alpha, beta) -> int:
        """The other arguments are those of `simulate`.

        Args:
            n: $n
            alpha: As in `simulate`.
            gamma: It is long gone.
        """

    assert gaps_in_docstring(careless) == [
        "other arguments are",
        "$n",
        "gamma is no parameter",
        "alpha is not explained",
        "beta is not explained",
        "no Returns",
        "no example",
    ]


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("spectralgossip", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert imports["spectralgossip.cli.main"]
    assert not list(nx.simple_cycles(nx.DiGraph(imports)))


def test_every_public_name_is_in_the_manual():
    overview, api = ((DOCS / name).read_text("utf-8") for name in ("python.md", "api.rst"))
    assert not [name for name in sg.__all__ if f"`sg.{name}`" not in overview]
    modules = [name for name in sg.__all__ if inspect.ismodule(getattr(sg, name))]
    assert not [name for name in modules if f"automodule:: spectralgossip.{name}\n" not in api]


def test_the_citation_and_the_release_notes_have_this_version():
    assert f"\nversion: {sg.__version__}\n" in (DOCS.parent / "CITATION.cff").read_text("utf-8")
    assert f"\n## {sg.__version__}\n" in (DOCS / "release-notes.md").read_text("utf-8")


def test_no_top_level_module_shares_its_name_with_a_public_function():
    modules = {module.name for module in pkgutil.iter_modules(sg.__path__)}
    assert not modules & dict(public_objects()).keys()


def test_importing_the_package_imports_no_numerical_library():
    program = "import sys, spectralgossip; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
