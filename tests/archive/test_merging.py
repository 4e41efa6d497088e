import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.archive import merging
from spectralgossip.archive.formats import Destination
from spectralgossip.archive.inspection import inspect_archive
from spectralgossip.archive.outline import read_outline
from spectralgossip.archive.selection import Selection


@pytest.fixture
def merge(tmp_path):
    def merged(*datasets, **kept):
        paths = [sg.save(ds, tmp_path / f"{at}.nc") for at, ds in enumerate(datasets)]
        path = merging.merge_archives(paths, Destination(tmp_path / "all.nc"), Selection(**kept))
        assert inspect_archive(path)
        return sg.load(path)

    return merged


def iterates(n, lattice="triangular", **options):
    return sg.simulate(lattice, n, **{"fields": "jacobi,simple,epd"} | options)


def assert_same(found, expected):
    xr.testing.assert_allclose(found, expected, rtol=0, atol=1e-14)
    assert found.attrs == expected.attrs


@pytest.mark.parametrize("block", [100, 10**6])
def test_windows_are_padded_and_overlaps_are_kept_once(block, merge, monkeypatch):
    monkeypatch.setattr(merging, "BLOCK_VALUES", block)
    parts = [iterates([1, 3], alpha=1), iterates([2, 3, 5], alpha=[1, 2]), iterates(1, alpha=2)]
    assert_same(merge(*parts), iterates([1, 2, 3, 5], alpha=[1, 2]))


@pytest.mark.parametrize(
    "study",
    [lambda n: sg.rates("line", n), lambda n: sg.multipliers("line", n, xi=[2, 0, 1])],
    ids=["rates", "multipliers"],
)
def test_other_kinds_merge(study, merge):
    assert_same(merge(study([4]), study([2, 6])), study([2, 4, 6]))


def test_limits_merge_once_they_are_cropped(merge):
    found = merge(sg.simulate("line", 3), sg.simulate("line", 5), radius=3)
    assert_same(found, sg.simulate("line", [3, 5], radius=3))


def test_attributes_that_differ_move_into_the_provenance(merge, tmp_path):
    ds = merge(iterates(1).assign_attrs(by="A"), iterates(2, engine="stencil").assign_attrs(by="B"))
    assert ds.engine == "auto, stencil" and "by" not in ds.attrs
    sources = read_outline(tmp_path / "all.nc").provenance["sources"]
    assert [source["attributes"]["by"] for source in sources] == ["A", "B"]


@pytest.mark.parametrize(
    ("others", "cause"),
    [
        (lambda: [iterates(4, "square")], "different filters"),
        (lambda: [iterates(4, beta=0.5)], "different values of beta"),
        (lambda: [sg.rates("triangular", 4)], "different kinds"),
        (lambda: [iterates(4, fields="jacobi")], "different variables"),
        (lambda: [iterates(4).sel(n=4)], "different dimensions"),
        (lambda: [iterates(3) * 1.000001], "jacobi at n = 3, alpha = 1.0 in .* disagrees"),
        (lambda: [iterates(4, alpha=2)], "no archive holds jacobi at n = 3, alpha = 2"),
        (lambda: [iterates(4, radius=2)], "jacobi at n = 4, .* is not known outside"),
        (lambda: [xr.Dataset({"x": ("node", [1.0])})], "only those can be merged"),
    ],
)
def test_what_does_not_belong_together_is_refused(others, cause, merge, tmp_path):
    with pytest.raises(sg.InputError, match=cause):
        merge(iterates(3), *others())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["0.nc", "1.nc"]


@pytest.mark.parametrize("field", ["heat", "epd_sinc"])
def test_a_limit_without_compact_support_is_never_padded(field, merge):
    with pytest.raises(sg.InputError, match=f"{field} at n = 3.* is not known"):
        merge(iterates(3, fields=field), iterates(4, fields=field))


def test_errors_of_different_iterations_are_not_merged(merge):
    mine = sg.Recurrence("mine", lambda n, alpha: (1 + n / (n + 3), 0, n / (n + 3)))
    with pytest.raises(sg.InputError, match="different algorithms, 'jacobi' and 'mine'"):
        merge(sg.errors("lazy-line", 2), sg.errors("lazy-line", 4, recurrence=mine))


def test_a_torus_is_not_merged_with_the_infinite_lattice(merge):
    with pytest.raises(sg.InputError, match="different boundaries"):
        merge(*(sg.evolve("line", [1, 2, 3], n, periodic=n == 2) for n in (2, 4)), radius=1)
