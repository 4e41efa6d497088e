import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import spectralgossip as sg


def test_a_profile_draws_the_iterate_and_its_limits_on_the_given_axes(line):
    ax = Figure().subplots()
    drawn = sg.plots.profile(line, n=10, alpha=1, ax=ax)
    assert drawn == list(ax.lines)
    for curve, name in zip(drawn, ["jacobi", "epd_sinc", "epd"], strict=True):
        expected = line[name].sel(n=10, alpha=1, v=curve.get_xdata())
        np.testing.assert_array_equal(curve.get_ydata(), expected)
    assert ax.get_xlabel() and ax.get_ylabel() and len(ax.get_legend().get_texts()) == 3


@pytest.mark.parametrize("field", ["jacobi", "simple"])
def test_rescaled_profiles_on_the_line_keep_unit_mass(line, field):
    *iterates, limit = sg.plots.rescaled_profiles(line, field)
    assert [curve.get_label() for curve in iterates] == ["n = 10", "n = 40"]
    for curve in [*iterates, limit]:
        assert np.trapezoid(curve.get_ydata(), curve.get_xdata()) == pytest.approx(1, abs=0.03)


def test_a_map_has_the_first_axis_across():
    ds = sg.simulate("2,0:1/4 -2,0:1/4 0,1:1/4 0,-1:1/4", n=3, fields="simple")
    image = sg.plots.site_map(ds)
    left, right, bottom, top = image.get_extent()
    shown = ds.simple.sel(n=3, v1=slice(left, right), v2=slice(bottom, top))
    np.testing.assert_array_equal(image.get_array(), shown.transpose("v2", "v1"))
    assert image.origin == "lower" and image.colorbar is not None


@pytest.mark.parametrize(("field", "radius"), [("jacobi", 20), ("simple", 2 * 20**0.5)])
def test_the_ellipse_is_the_predicted_one(plane, field, radius):
    points = sg.plots.site_map(plane, field).axes.lines[0].get_xydata()
    precision = np.linalg.inv(sg.lattice(plane).covariance)
    np.testing.assert_allclose(np.einsum("ki,ij,kj->k", points, precision, points), radius**2)


def test_a_slice_off_the_centre_cuts_the_ellipsoid_where_it_lies():
    offsets = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1)]
    skew = {tuple(sign * step for step in v): 1 / 8 for v in offsets for sign in (1, -1)}
    ax = sg.plots.site_map(sg.simulate(skew, n=6, fields="jacobi").sel(v3=2)).axes
    points = np.insert(ax.lines[0].get_xydata(), 2, 2, axis=1)
    precision = np.linalg.inv(sg.lattice(skew).covariance)
    np.testing.assert_allclose(np.einsum("ki,ij,kj->k", points, precision, points), 36)
    assert "v₃ = 2" in ax.get_xlabel()


def test_colours_diverge_only_where_values_are_signed(plane):
    low, high = sg.plots.site_map(plane.jacobi - plane.epd_sinc).get_clim()
    assert low == -high < 0
    assert sg.plots.site_map(plane, "simple").get_clim()[0] == 0


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda ds: sg.plots.profile(ds.assign_attrs(kind="rates")), "kind 'fields', not 'rates'"),
        (lambda ds: sg.plots.profile(ds[["simple"]], "jacobi"), "no field 'jacobi'"),
        (lambda ds: sg.plots.profile(ds, n=11), "no n = 11: the nearest that it has is 10"),
        (lambda ds: sg.plots.profile(ds, alpha=3), "no alpha = 3"),
        (lambda ds: sg.plots.profile(ds.sel(v=0)), "at least one axis"),
        (lambda ds: sg.plots.profile(ds.isel(n=[])), "nothing is left along 'n'"),
        (lambda ds: sg.plots.profile("line.nc"), "can't draw a str"),
        (lambda ds: sg.plots.profile(ds, ds.jacobi), "field is a DataArray: give a name"),
        (lambda ds: sg.plots.overview(ds, figure="a.png"), "figure is a str"),
        (lambda ds: sg.plots.site_map(ds), "use profile"),
        (lambda ds: sg.plots.rescaled_profiles(ds.sel(n=0)), "n = 0"),
        (lambda ds: sg.plots.overview(xr.concat([ds, ds], "lattice")), "one lattice, not 2"),
    ],
)
def test_what_cannot_be_drawn_gets_one_line(line, draw, cause):
    with pytest.raises(sg.InputError, match=cause) as caught:
        draw(line)
    assert "\n" not in str(caught.value)
