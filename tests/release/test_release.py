"""What each release offered, which every later release must offer too.

Its `interface.json` and `numbers.json` were written by that release. Never regenerate them. The
tests pass when names, keyword arguments, flags or variables are added.
"""

import functools
import importlib

import numpy as np
import pytest

import spectralgossip as sg
from tests.release.calls import flags_of, parameters_of, run_command
from tests.release.releases import FOLDERS, calls, recorded

INTERFACE = {release: recorded(release, "interface") for release in FOLDERS}
NUMBERS = {release: recorded(release, "numbers") for release in FOLDERS}
CALLS = {release: calls(release, "CALLS") for release in FOLDERS}

INSTANCES = {
    "Lattice": lambda: sg.lattice("square"),
    "Network": lambda: sg.network("ring:5"),
    "Operator": lambda: sg.operator("ring:5", 1),
    "Recurrence": lambda: sg.Recurrence("mine", lambda n, alpha: (1, 0, 0)),
    "Faults": lambda: sg.Faults(delay=1),
    "deploy.Program": lambda: sg.deploy.programs("path:3", 1)[0],
    "deploy.Node": lambda: sg.deploy.Node(sg.deploy.programs("path:3", 1)[0], 1.0),
}

# `average` may choose its algorithm. Its numbers show that it still chooses `fitted`.
OPEN_DEFAULTS = {("0.1.0", "average", "algorithm")}


def member(dotted):
    return functools.reduce(getattr, dotted.split("."), sg)


def each_released(part):
    pairs = [(release, name) for release in FOLDERS for name in INTERFACE[release][part]]
    return pytest.mark.parametrize(("release", "name"), pairs)


@pytest.mark.parametrize("name", ["plots", "continuum", "polynomials", "deploy", "measure"])
def test_a_public_module_can_be_imported_by_name(name):
    assert importlib.import_module(f"spectralgossip.{name}") is getattr(sg, name)


def test_the_exceptions_keep_their_bases():
    assert issubclass(sg.InputError, ValueError)
    assert issubclass(sg.GossipWarning, UserWarning)


@each_released("signatures")
def test_a_signature_only_gains_optional_parameters(release, name):
    released, now = INTERFACE[release]["signatures"][name], parameters_of(member(name))
    names = [parameter[0] for parameter in released]
    kept = [parameter for parameter in now if parameter[0] in names]
    assert [parameter[:2] for parameter in kept] == [parameter[:2] for parameter in released]
    for old, new in zip(released, kept, strict=True):
        assert old[2] == new[2] or (release, name, old[0]) in OPEN_DEFAULTS
    positional = [parameter[0] for parameter in released if parameter[1].startswith("POSITIONAL")]
    assert [parameter[0] for parameter in now[: len(positional)]] == positional
    for _, kind, default in (parameter for parameter in now if parameter not in kept):
        assert default is not None or kind.startswith("VAR_")


@each_released("attributes")
def test_a_class_keeps_its_attributes(release, name):
    instance, released = INSTANCES[name](), INTERFACE[release]["attributes"][name]
    assert isinstance(instance, member(name))
    assert not [each for each in released if not hasattr(instance, each)]


@each_released("commands")
def test_a_command_keeps_its_flags(release, name):
    assert name in run_command("--help")[1].split()
    assert INTERFACE[release]["commands"][name].items() <= flags_of(name).items()


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in FOLDERS for name in NUMBERS[release]]
)
def test_a_call_keeps_its_variables_and_numbers(release, name):
    ds = CALLS[release][name]()
    for variable, released in NUMBERS[release][name].items():
        assert list(ds[variable].dims) == released["dims"]
        if ds[variable].dtype.kind in "fi":
            expected = np.array(released["values"], dtype=float)
            np.testing.assert_allclose(ds[variable].values, expected, rtol=1e-7, atol=1e-13)
        else:
            assert ds[variable].values.tolist() == released["values"]


@pytest.mark.parametrize("release", FOLDERS)
def test_the_default_fields_stay_the_same(release):
    assert list(sg.simulate("line", 1).data_vars) == INTERFACE[release]["fields"]


@pytest.mark.parametrize("release", FOLDERS)
def test_verify_keeps_its_rows_and_variables(release):
    ds = sg.verify("lazy-line")
    assert set(INTERFACE[release]["statements"]) <= set(ds.statement.values)
    assert set(INTERFACE[release]["verify"]) <= set(ds.data_vars)
