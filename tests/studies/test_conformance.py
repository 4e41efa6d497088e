"""What every registered study must do, in Python, on the command line and in a recipe."""

import inspect
import json
import re
from pathlib import Path

import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.studies import STUDIES
from spectralgossip.studies.interface import REQUIRED, interface_of
from spectralgossip.sweeps.recomputation import recompute

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")
every_study = pytest.mark.parametrize("name", STUDIES)

SMALL = {
    "lattice": "lazy-line",
    "topology": "lazy-line",
    "network": "ring:4",
    "networks": ["ring:4", "path:3"],
    "n": "6",
    "disorder": "conductance=uniform(0.5,1)",
    "x0": "0:1 1:2",
    "values": "values.csv",
}
NEEDS_THE_USERS_VALUES = {"average"}
MINE = "mine: a = 1 + n/(n + 2*alpha + 1); c = n/(n + 2*alpha + 1)"


def small_arguments(name):
    """A value for each parameter that has no default."""
    Path("values.csv").write_text("node,value\n0,1\n1,5\n2,0\n3,2\n")
    parameters = interface_of(name).parameters
    return {key: SMALL[key] for key, p in parameters.items() if p.default is REQUIRED}


def as_dataset(result):
    return result if isinstance(result, xr.Dataset) else result.to_dataset()


def as_words(arguments):
    positional = {"network": lambda spec: [spec], "networks": list}
    return [
        word
        for key, value in arguments.items()
        for word in (positional[key](value) if key in positional else [f"--{key}", value])
    ]


def test_every_public_calculation_is_registered():
    members = {name: getattr(sg, name) for name in sg.__all__}
    in_own_file = {
        name
        for name, member in members.items()
        if re.fullmatch(
            rf"spectralgossip\.studies\.(\w+\.)?{name}", getattr(member, "__module__", "")
        )
    }
    assert in_own_file == set(STUDIES)


@every_study
def test_the_interface_is_the_signature_and_each_flag_is_explained(name, cli):
    parameters = inspect.signature(getattr(sg, name)).parameters.items()
    assert list(interface_of(name).parameters.items()) == list(parameters)
    assert all(interface_of(name).help.get(key) for key, _ in parameters)
    assert not [key for key, p in parameters if p.annotation in ("Any", p.empty)]
    text = cli(f"{name} --help").out
    assert "$" not in text and "`" not in text and "Examples:" in text


@every_study
def test_disorder_is_taken_or_refused_with_a_reason(name, cli):
    assert "disorder" in interface_of(name).keys
    if not (reason := STUDIES[name].why_no_disorder):
        return
    arguments = small_arguments(name) | {"disorder": "bonds=0.9"}
    keys = {**arguments, "study": name, "output": "b.nc"}
    Path("b.toml").write_text("".join(f"{key} = {value!r}\n" for key, value in keys.items()))
    for call in (lambda: getattr(sg, name)(**arguments), lambda: sg.generate("b.toml")):
        with pytest.raises(sg.InputError, match=re.escape(reason)):
            call()
    result = cli([name, *as_words(arguments)])
    assert result.status == 2 and reason in result.err


@pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")
@every_study
def test_a_call_a_command_and_a_recipe_agree(name, cli):
    arguments = small_arguments(name)
    if "recurrence" in interface_of(name).keys:
        arguments["recurrence"] = MINE
    called = as_dataset(getattr(sg, name)(**arguments))

    result = cli([name, *as_words(arguments), "-o", "a.nc", "--plot", "a.png", "--json"])
    assert result.status in (0, 1) and "error" not in result.err
    assert json.loads(result.out) and Path("a.png").read_bytes().startswith(b"\x89PNG")

    keys = {**arguments, "study": name, "output": "b.nc"}
    Path("b.toml").write_text("".join(f"{key} = {value!r}\n" for key, value in keys.items()))
    sg.generate("b.toml")

    for stored in map(sg.load, ("a.nc", "b.nc")):
        xr.testing.assert_equal(stored, called)
        if "recurrence" in arguments:
            rebuilt = getattr(sg, name)(**arguments | {"recurrence": stored})
            xr.testing.assert_allclose(as_dataset(rebuilt), called)


@pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")
@every_study
def test_recomputing_tells_right_values_from_wrong_ones(name):
    arguments = small_arguments(name)
    if "recurrence" in interface_of(name).keys:
        arguments["recurrence"] = MINE
    ds = as_dataset(getattr(sg, name)(**arguments))
    finding = recompute(str(sg.save(ds, "right.nc")))
    if name in NEEDS_THE_USERS_VALUES:
        assert finding.state == "unchecked" and "does not hold the values" in finding.message
        return
    assert finding.state == "whole", finding.message
    with xr.set_options(keep_attrs=True):
        wrong = ds.map(lambda x: 2 * x + 1 if x.dtype.kind in "fc" else x)
    finding = recompute(str(sg.save(wrong, "wrong.nc")))
    assert finding.state == "damaged" and "differs from a fresh" in finding.message
