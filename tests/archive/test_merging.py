import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.polynomial.recurrence import recurrence
from spectralgossip.algorithms.polynomial.simple import SIMPLE
from spectralgossip.archive import blocks
from spectralgossip.archive.reading import inspect_archive, read_outline
from spectralgossip.archive.selection import Selection
from spectralgossip.cli.main import main


@pytest.fixture
def merge(tmp_path):
    def merged(*datasets, **kept):
        paths = [
            sg.save(ds, tmp_path / f"{at}.nc", overwrite=True) for at, ds in enumerate(datasets)
        ]
        path = sg.merge(paths, tmp_path / "all.nc", overwrite=True, **kept)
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
    monkeypatch.setattr(blocks, "BLOCK_VALUES", block)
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
        (lambda: [iterates(4, "square")], "no archive holds jacobi at lattice = triangular, n = 4"),
        (
            lambda: [iterates(4, beta=0.5)],
            "no archive holds jacobi at n = 3, alpha = 1.0, beta = 0.5",
        ),
        (lambda: [sg.rates("triangular", 4)], "different kinds"),
        (lambda: [iterates(4, fields="jacobi")], "different variables"),
        (lambda: [iterates(4).sel(n=4, drop=True)], "different dimensions"),
        (lambda: [iterates(3) * 1.000001], "jacobi at n = 3, alpha = 1.0 in .* disagrees"),
        (lambda: [iterates(4, alpha=2)], "no archive holds jacobi at n = 3, alpha = 2"),
        (lambda: [iterates(4, radius=2)], "jacobi at n = 4, .* is not known outside"),
        (lambda: [xr.Dataset({"x": ("node", [1.0])})], "different kinds"),
        (lambda: [iterates(4).assign_coords(n=["last"])], "n in .* is not a sorted list"),
        (lambda: [iterates(4).drop_vars("v2")], "v2 in .* is not a sorted list"),
        (lambda: [iterates(2) + 1], "jacobi in .*1.nc' differs from a fresh computation"),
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


@pytest.mark.parametrize("size", [3, 301])
def test_results_from_different_starts_are_not_merged(size, merge):
    def evolved(n, value):
        return sg.evolve("line", [value] * size, n, periodic=True)

    with pytest.raises(sg.InputError, match="different x0"):
        merge(evolved(2, 1.0), evolved(4, 2.0))
    assert merge(evolved(2, 1.0), evolved(4, 1.0)).n.values.tolist() == [2, 4]


def test_the_command_pads_no_derived_values(tmp_path, capsys):
    paths = [str(sg.save(iterates(n) + 1, tmp_path / f"{n}.nc")) for n in (2, 3)]
    command = ["merge", *paths, "-o", str(tmp_path / "all.nc")]
    with pytest.raises(SystemExit, match="2"):
        main(command)
    assert "not known outside its window" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="0"):
        main([*command, "--radius", "2"])
    assert_same(sg.load(tmp_path / "all.nc"), iterates([2, 3], radius=2) + 1)


def test_cuts_and_a_users_iterate_are_padded(merge):
    fields = [sg.Recurrence("plain", lambda n, alpha: (1, 0, 0)), "epd"]
    early, late, both = (iterates(n, fields=fields).sel(v2=0) for n in (2, 4, [2, 4]))
    assert_same(merge(early, late), both)


def damped(shift=3):
    def coefficients(n, alpha):
        return 1 + n / (n + shift * alpha), 0, n / (n + shift * alpha)

    return sg.Recurrence("mine", coefficients)


def written(shift=3):
    return recurrence(f"mine: a = 1 + c; c = n/(n + {shift}*alpha)")


def own(mine, n, alpha=1):
    return sg.simulate("line", n, alpha=alpha, fields=[mine, "simple"])


@pytest.mark.parametrize("forms", [(damped, damped), (written, written), (damped, written)])
def test_one_recurrence_is_joined_over_n_and_alpha(forms, merge):
    one, other = (form() for form in forms)
    found = merge(own(one, 2, [1, 2]), own(other, 5, 1), own(one, 5, 2))
    xr.testing.assert_allclose(found, own(one, [2, 5], [1, 2]))
    assert recurrence(found) == recurrence(found.mine)
    xr.testing.assert_allclose(found, own(recurrence(found), [2, 5], [1, 2]))


@pytest.mark.parametrize("forms", [(damped, damped), (written, written), (written, damped)])
def test_two_recurrences_of_one_name_are_refused(forms, merge):
    with pytest.raises(sg.InputError, match="different recurrences, both called 'mine'"):
        merge(own(forms[0](3), 2), own(forms[1](4), 5))


def test_a_recurrence_that_is_left_out_does_not_matter(merge):
    found = merge(own(written(3), 2), own(written(4), 5), fields="simple")
    assert list(found) == ["simple"]
    assert "recurrences" not in found.attrs


def test_results_of_evolve_keep_their_joint_recurrence(merge):
    parts = (sg.evolve("line", [1, 2, 3], n, algorithm=damped(), periodic=True) for n in (2, 5))
    assert recurrence(merge(*parts)).rounds == 5


def test_an_iterate_is_known_whatever_its_long_name(merge):
    parts = [own(written(), n) for n in (2, 5)]
    for part in parts:
        part.mine.attrs["long_name"] = "my best try"
    xr.testing.assert_allclose(merge(*parts), own(written(), [2, 5]))


def test_an_archive_that_keeps_no_recurrence_merges_and_none_is_claimed(merge):
    old = own(damped(), 2)
    del old.attrs["recurrences"], old.mine.attrs["recurrences"]
    found = merge(own(damped(), 5), old)
    xr.testing.assert_allclose(found, own(damped(), [2, 5]))
    with pytest.raises(sg.InputError, match="records no recurrence"):
        recurrence(found)


@pytest.mark.parametrize("names", [("one", "one"), ("one", "two"), (None, "one"), ("one", None)])
def test_a_filter_keeps_the_first_name_that_it_was_given(names, merge):
    filters = (sg.lattice("-1:1/2 1:1/2", name=name) for name in names)
    found = merge(*(sg.simulate(each, n, fields="simple") for n, each in enumerate(filters)))
    assert sg.lattice(found).name == "one"


def test_at_the_start_every_field_is_padded(merge):
    assert_same(merge(sg.simulate("line", 0), sg.simulate("line", 3)), sg.simulate("line", [0, 3]))


def test_a_users_variable_is_not_padded_even_at_the_start(merge):
    parts = (iterates(n).assign(rest=lambda ds: 1 - ds.simple) for n in (0, 3))
    with pytest.raises(sg.InputError, match="rest at n = 0 is not known"):
        merge(*parts)


def test_single_precision_in_one_archive_rounds_no_other(merge):
    found = merge(iterates(2, radius=2).astype("float32"), exact := iterates(4, radius=2))
    xr.testing.assert_equal(found.sel(n=[4]), exact)


def annotated(n, **attrs):
    return iterates(n).assign(simple=lambda ds: ds.simple.assign_attrs(attrs))


def test_a_variables_attributes_are_not_lost(merge, tmp_path):
    assert merge(annotated(1, note="A"), annotated(2, note="B")).simple.note == "A"
    sources = read_outline(tmp_path / "all.nc").provenance["sources"]
    assert [source.get("attributes") for source in sources] == [None, {"simple:note": "B"}]


def test_different_units_are_refused(merge):
    with pytest.raises(sg.InputError, match="different units of simple, 'g' and 'kg'"):
        merge(annotated(1, units="g"), annotated(2, units="kg"))


@pytest.mark.parametrize("kept", [{"n": 1}, {"radius": 1}])
def test_labels_that_are_text_cannot_be_selected_by_number(kept):
    ds = iterates(1, "line").assign_coords(n=["last"], v=["left", "here", "right"])
    with pytest.raises(sg.InputError, match="no sorted"):
        Selection(**kept).apply(ds)


STARTS = [
    ("line", {7: 1, 9: -2}),
    ("square", "0,0:1 3,-4:0.5"),
    ("honeycomb", "1,5,2:1"),
    ("square", np.random.default_rng(0).random((17, 18))),
]


@pytest.mark.parametrize(("lattice", "x0"), STARTS, ids=["line", "square", "crystal", "large"])
def test_results_of_evolve_on_the_whole_lattice_are_padded(lattice, x0, merge):
    early, late, both = (sg.evolve(lattice, x0, n) for n in (2, 5, [2, 5]))
    xr.testing.assert_allclose(merge(early, late).jacobi, both, rtol=0, atol=1e-14)
    with pytest.raises(sg.InputError, match="not known outside its window"):
        merge(*(each.copy(data=each.values + 1) for each in (early, late)))
    axis = early.dims[-1]
    with pytest.raises(sg.InputError, match=r"at n = 2.* is not known outside"):
        merge(early.isel({axis: slice(1, None)}), late)


def test_the_field_of_an_algorithm_with_a_hyphen_is_padded(merge, monkeypatch):
    plain = type("Plain", (type(SIMPLE),), {"name": "plain-gossip"})()
    monkeypatch.setitem(ALGORITHMS.entries, plain.name, plain)
    early, late, both = (iterates(n, fields=plain.name) for n in (2, 4, [2, 4]))
    assert_same(merge(early, late), both)
