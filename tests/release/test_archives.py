"""Archives of format 1, which every later release must open whole. Never regenerate them."""

import hashlib
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.cli.main import main
from tests.release.releases import FROZEN, LATER, calls, digests, recorded

FROZEN_SHA256 = "d28deb1fb7ef7ef724796ad10ca1628b9bfc88751415551a939a83dc7cf323d1"

READINGS = {"=a": 1.0, "007": 2.0, "Zürich": 6.0}


def path_of_three():
    return nx.path_graph(READINGS)


def complex_multipliers():
    with pytest.warns(sg.GossipWarning, match="not symmetric"):
        return sg.multipliers("-1:2/3 2:1/3", [1, 3], xi=[0, 1, 2])


CALLS = {
    "fields.nc": lambda: sg.simulate("triangular", [0, 4], alpha=[0.75, 1], beta=0.5),
    "fields.zarr": lambda: sg.simulate("lazy-line", 5, fields="jacobi"),
    "multipliers.nc": complex_multipliers,
    "rates.nc": lambda: sg.rates("square", [1, 10]),
    "errors.nc": lambda: sg.errors("lazy-line", [1, 10]),
    "verify.nc": lambda: sg.verify("lazy-line"),
    "evolve.nc": lambda: sg.evolve("line", [1, 0, 2], 3).to_dataset(),
    "average.nc": lambda: sg.average(path_of_three(), READINGS, 2, algorithm="simple"),
    "compare.nc": lambda: sg.compare("ring:8", algorithms=["chebyshev"], values=np.arange(8)),
    "coefficients.nc": lambda: sg.coefficients("ring:8", 4, algorithm="jacobi", alpha=0.5),
} | {
    f"{release}/{name}": call
    for release in LATER
    for name, call in calls(release, "ARCHIVES").items()
}
"""The call that made each archive: those of 0.1.0, and then the later ones."""


def test_the_archives_of_the_first_release_are_untouched():
    digest = hashlib.sha256()
    for path in sorted(path for path in FROZEN.rglob("*") if path.is_file()):
        if path.relative_to(FROZEN).parts[0] not in LATER:
            digest.update(path.read_bytes())
    assert digest.hexdigest() == FROZEN_SHA256


@pytest.mark.parametrize("release", LATER)
def test_what_a_later_release_stored_is_untouched(release):
    assert digests(FROZEN / release) == recorded(release, "digests")


@pytest.mark.parametrize("name", CALLS)
def test_an_archive_opens_with_what_its_call_gives(name):
    stored, fresh = sg.load(FROZEN / name), CALLS[name]()
    holders = [stored, *stored.data_vars.values()]
    kind = Path(name).stem.partition("-")[0]
    assert kind in [holder.attrs.get("kind") for holder in holders]
    assert xr.load_dataset(FROZEN / name).attrs["format_version"] == 1
    assert set(stored.variables) <= set(fresh.variables)
    if kind == "verify":
        # A verdict may be corrected, and rows may be added.
        stored, fresh = stored[["predicted"]], fresh.sel(statement=stored.statement)
    fresh = fresh.drop_vars(set(fresh.variables) - set(stored.variables))
    xr.testing.assert_allclose(stored, fresh, rtol=1e-8, atol=1e-12)


def test_the_archives_pass_check(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["check", *(str(FROZEN / name) for name in CALLS)])
    assert stop.value.code == 0
    assert capsys.readouterr().out.count("is whole") == len(CALLS)
