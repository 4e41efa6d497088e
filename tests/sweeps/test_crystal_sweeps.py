"""Crystals in sweeps and in archives."""

import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.cli.main import main
from spectralgossip.studies import partitions as parts
from spectralgossip.sweeps.recomputation import recompute

pytestmark = pytest.mark.usefixtures("small_parts")


def status(line):
    with pytest.raises(SystemExit) as stop:
        main(line.split())
    return stop.value.code


@pytest.mark.parametrize(
    ("lattice", "slab", "output"),
    [
        ("kagome", 10**6, "a.nc"),
        ("kagome", 170, "a.zarr"),
        ("lieb", 45, "a.nc"),
        ("0-1@0:1/2 0-1@1:1/4", 5, "a.nc"),
    ],
)
def test_parts_of_slices_sites_or_slabs_make_the_same_field(
    lattice, slab, output, recipe, monkeypatch
):
    monkeypatch.setattr(parts, "_SLAB_VALUES", slab)
    sweep = {"lattice": lattice, "n": [0, 4], "alpha": 1, "beta": 1, "start": 1}
    whole = sg.simulate(**sweep)
    for found in (
        sg.load(*sg.generate(recipe(**sweep, output=output))),
        sg.simulate(**sweep, lazy=True),
    ):
        xr.testing.assert_allclose(found, whole, rtol=0, atol=1e-14)
    assert recompute(output).state == "whole"


def test_archives_of_one_start_merge_and_convert():
    for name, n, start in [("a", 2, 1), ("b", 5, 1), ("c", 6, 0)]:
        sg.save(sg.simulate("kagome", n, fields="jacobi,epd", start=start), f"{name}.nc")
    assert status("merge a.nc c.nc -o mixed.nc") == 2
    assert status("merge a.nc b.nc -o both.nc") == status("convert both.nc near.nc --radius 2") == 0
    fresh = sg.simulate("kagome", [2, 5], fields="jacobi,epd", start=1, radius=2)
    xr.testing.assert_allclose(sg.load("near.nc"), fresh, rtol=0, atol=1e-14)
    sg.save(fresh.sel(site=2), "one.nc")
    sg.save(fresh.assign_coords(start=0), "wrong.nc")
    assert (recompute("one.nc").state, recompute("wrong.nc").state) == ("whole", "damaged")


def test_a_limit_that_lies_outside_its_window_is_not_padded_with_zeros():
    for n in (1, 9):
        sg.save(sg.simulate("0-0@1:1/4 0-1@1:1/4 1-2@1:1/4", n, fields="epd"), f"{n}.nc")
    assert status("merge 1.nc 9.nc -o both.nc") == 2
