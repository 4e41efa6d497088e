"""Crystals in `simulate`, `multipliers` and `rates`."""

import itertools
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy

import spectralgossip as sg
from spectralgossip.engines.fourier.sinc import sinc_sq_error
from spectralgossip.polynomials.jacobi import JacobiPolynomial
from spectralgossip.studies.interface import interface_of
from tests.reference import error_over_peak, needs_long_double, on_crystal, recomputed

LIEB = [(0, 1, (0, 0)), (0, 1, (-1, 0)), (0, 2, (0, 0)), (0, 2, (0, -1))]
BONDS = {
    "honeycomb": {(0, 1, o): "1/3" for o in [(0, 0), (-1, 0), (0, -1)]},
    "lieb": dict.fromkeys(LIEB, "1/4"),
    "kagome": dict.fromkeys([*LIEB, (1, 2, (0, 0)), (1, 2, (1, -1))], "1/4"),
    "diamond": {(0, 1, o): "1/4" for o in [(0, 0, 0), (-1, 0, 0), (0, -1, 0), (0, 0, -1)]},
    "chain": {(0, 1, (0,)): "1/2", (0, 1, (-1,)): "1/4"},
    "comb": {(0, 0, (1,)): "9/20", (0, 1, (0,)): "1/10"},
    "far": {(0, 1, (3,)): "1/3", (1, 2, (3,)): "1/5", (2, 2, (1,)): "1/7"},
    "weak": {(0, 0, (1,)): "1/4", (1, 1, (1,)): "1/4", (2, 2, (1,)): "1/5"}
    | {(0, 1, (0,)): "1e-7", (1, 2, (1,)): "3e-7"},
    "ladders": {(a, (a + 1) % 4, (a // 3,)): "1/2" for a in range(4)},
}


def supercell(side, dim):
    """The square lattice, or the line, in cells of side^dim sites."""
    index = {site: k for k, site in enumerate(itertools.product(range(side), repeat=dim))}
    bonds = {}
    for site, axis in itertools.product(index, range(dim)):
        cell, other = np.divmod(np.add(site, np.arange(dim) == axis), side)
        bonds[index[site], index[tuple(other)], tuple(cell.tolist())] = Fraction(1, 2 * dim)
    return bonds


def random_crystal(seed):
    rng = np.random.default_rng(seed)
    sites, dim = int(rng.integers(2, 7)), int(rng.integers(1, 3))
    keys = [(a, a + 1, (0,) * dim) for a in range(sites - 1)]
    keys += [(0, int(rng.integers(sites)), tuple(o)) for o in np.eye(dim, dtype=int).tolist()]
    keys += [(0, sites - 1, tuple(rng.integers(-2, 0, dim).tolist()))]
    return {key: Fraction(int(rng.integers(1, 10)), 60) for key in keys}, sites


@pytest.mark.parametrize("engine", ["auto", "direct", "stencil"])
@pytest.mark.parametrize(
    ("name", "centre", "beside", "sq_norm"),
    [
        ("honeycomb", 1 / 60, 7 / 270, 6887 / 194400),
        ("lieb", 311 / 2560, 91 / 2560, 1334681 / 26214400),
        ("kagome", 73 / 2560, 301 / 10240, 164067 / 5242880),
        ("diamond", 3061 / 1182720, 221 / 19712, 16435926931 / 1119061278720),
        ("chain", 467 / 3360, 143 / 768, 6998020103 / 52022476800),
    ],
)
def test_reference_values(name, centre, beside, sq_norm, engine):
    lattice = sg.lattice(BONDS[name] if name == "chain" else name)
    assert lattice == sg.lattice(BONDS[name])
    x = sg.simulate(lattice, 4, fields="jacobi", engine=engine).jacobi.squeeze()
    assert x.dims[0] == "site"
    rest = (4,) * (lattice.dim - 1)
    found = [x.values[0, 4, *rest], x.values[1, 5, *rest], (x**2).sum()]
    assert found == pytest.approx([centre, beside, sq_norm], rel=1e-12)
    assert sg.rates(lattice, 4).jacobi_sq_norm.item() == pytest.approx(sq_norm, rel=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_random_crystals_match_rational_arithmetic(seed):
    bonds, sites = random_crystal(seed)
    start, n = seed % sites, 4
    # With beta = alpha the automatic choice is never the stencil.
    exact = on_crystal(bonds, n, 1.5, 1.5, start)
    simple = on_crystal(bonds, n, start=start)
    for engine in ("auto", "direct", "stencil"):
        given = {"alpha": 1.5, "beta": 1.5, "start": start, "engine": engine}
        ds = sg.simulate(bonds, [0, n], fields="jacobi,simple", **given)
        assert error_over_peak(ds.jacobi[1], exact) < 1e-13
        assert error_over_peak(ds.simple[1], simple) < 1e-13
        assert ds.jacobi[0].sum() == ds.jacobi[0].sel(site=start).sum() == 1
        crop = sg.simulate(bonds, n, fields="jacobi", radius=1, **given).jacobi
        np.testing.assert_allclose(crop, ds.jacobi.sel(crop.indexes), atol=1e-14)


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@needs_long_double
@pytest.mark.parametrize(
    ("name", "n", "alpha", "beta", "start"),
    [
        ("chain", 500, 0.5, 0, 1),
        ("comb", 600, 0.5, 0, 0),
        ("far", 260, 0.25, 0.25, 2),
        ("weak", 700, 0.5, 0, 1),
        ("ladders", 300, 0.5, 0.5, 3),
        ("honeycomb", 50, 1, 2, 1),
        ("lieb", 50, 1, 1, 1),
        ("kagome", 50, 0.75, 6, 2),
        ("diamond", 12, 1.5, 1.5, 1),
    ],
)
def test_the_fourier_path_is_exact_to_rounding(name, n, alpha, beta, start):
    exact = on_crystal(BONDS[name], n, alpha, beta, start, np.longdouble)
    given = {"alpha": alpha, "beta": beta, "start": start}
    x = sg.simulate(BONDS[name], n, fields="jacobi", **given).jacobi
    assert error_over_peak(x, exact) < 2e-12
    with pytest.warns(sg.GossipWarning) if name == "honeycomb" else np.errstate():
        norm = sg.rates(BONDS[name], n, **given).jacobi_sq_norm.item()
    assert norm == pytest.approx((exact**2).sum(), rel=2e-12)


@pytest.mark.parametrize(("side", "n"), [(2, 100_000), (3, 30_000), (64, 1500)])
def test_a_line_in_larger_cells_keeps_its_closed_form(side, n):
    given = {"alpha": 0.5, "beta": -0.5, "fields": "jacobi", "radius": n // side + 2}
    x = sg.simulate(supercell(side, 1), n, **given).jacobi.squeeze()
    exact = (abs(x.site + side * x.v) <= n) / (2 * n + 1)
    assert error_over_peak(x, exact.values) < max(2e-12, n * np.finfo(float).eps)


def test_the_square_lattice_in_cells_of_64_sites_is_the_square_lattice():
    names = ["jacobi", "simple", "epd", "epd_sinc", "heat"]
    ds = sg.simulate(supercell(8, 2), 20, radius=3, start=9).squeeze()
    plain = sg.simulate("square", 20, radius=31).squeeze()
    at = {"v1": 8 * ds.v1 + ds.site // 8 - 1, "v2": 8 * ds.v2 + ds.site % 8 - 1}
    plain = plain.sel({dim: labels.variable for dim, labels in at.items()})
    # The sinc filter is that of the larger cell, and so differs.
    for name in set(names) - {"epd_sinc"}:
        assert error_over_peak(ds[name], plain[name].transpose(*ds[name].dims).values) < 1e-13
    np.testing.assert_allclose(
        sg.distance(ds), np.sqrt(2 * (at["v1"] ** 2 + at["v2"] ** 2)).transpose(*ds.heat.dims)
    )


@pytest.mark.parametrize("n", [7, 900])
def test_the_sinc_limit_on_a_chain_has_a_closed_form(n):
    x = sg.simulate(BONDS["chain"], n, fields="epd_sinc", start=1).epd_sinc.squeeze()
    y, front = ((x.site - 1) / 3 + x.v).values, n / np.sqrt(6)
    high, low = (scipy.special.sici(np.pi * (y + end))[0] for end in (front, -front))
    assert error_over_peak(x, (high - low) / (4 * np.pi * front)) < 2e-12


@pytest.mark.parametrize("name", ["kagome", "diamond"])
def test_the_limits_are_the_inverse_transforms_of_their_multipliers(name):
    lattice, (nodes, weights) = sg.lattice(name), np.polynomial.legendre.leggauss(28)
    fields = sg.simulate(lattice, 3, radius=2, start=1).squeeze()
    spectra = sg.multipliers(lattice, 3, xi=np.pi * nodes, start=1).squeeze()
    kernel = weights / 2 * np.exp(1j * np.pi * np.outer(np.arange(-2, 3), nodes))
    for field, spectrum in [("jacobi", "jacobi"), ("simple", "simple"), ("epd_sinc", "epd")]:
        values = spectra[spectrum].values
        for _ in range(lattice.dim):
            values = np.tensordot(values, kernel, axes=(1, 1))
        assert error_over_peak(values, fields[field].values) < 1e-11
    gap = (abs(spectra.jacobi - spectra.epd) ** 2).sum("site").values
    for _ in range(lattice.dim):
        gap = gap @ weights / 2
    polynomial = JacobiPolynomial(3, lattice.dim / 2, 0)
    assert sinc_sq_error(polynomial, lattice, lattice.dim / 2, 1) == pytest.approx(gap, rel=1e-9)


def test_the_bands_of_kagome():
    bands = sg.multipliers("kagome", 1).bands
    x, y = np.meshgrid(bands.xi1, bands.xi2, indexing="ij")
    root = abs(1 + np.exp(1j * x) + np.exp(1j * y))
    np.testing.assert_allclose(bands, [(1 + root) / 4, (1 - root) / 4, 0 * x - 0.5], atol=1e-12)


@pytest.mark.parametrize(
    ("name", "n", "ratio"),
    [
        ("honeycomb", 500, 0.9967),
        ("lieb", 500, 0.9959),
        ("kagome", 500, 0.9968),
        ("diamond", 80, 0.9602),
    ],
)
def test_the_rates_are_those_of_a_lattice_over_the_number_of_sites(name, n, ratio):
    ds = sg.rates(name, n)
    assert (ds.jacobi_sq_norm / ds.jacobi_predicted).item() == pytest.approx(ratio, abs=1e-4)
    assert (ds.simple_sq_norm / ds.simple_predicted).item() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("name", ["honeycomb", "kagome", "ladders"])
def test_any_values_evolve_as_the_sum_of_their_points(name):
    lattice, n = sg.lattice(BONDS[name]), 5
    x0 = np.random.default_rng(0).normal(size=(lattice.sites, *[1] * lattice.dim))
    exact = sum(x0[s] * on_crystal(BONDS[name], n, 1, 0, s, float) for s in range(lattice.sites))
    found = sg.evolve(lattice, x0, n, alpha=1).values[0, 0]
    assert error_over_peak(found, exact) < 1e-13


@pytest.mark.parametrize("formulas", ["a = 1 + n/(n+3); c = n/(n+3)", "a = 1.3; c = 0"])
@pytest.mark.filterwarnings("ignore:the recurrence mine diverges")
def test_a_recurrence_runs_on_a_crystal(formulas):
    given = {"recurrence": f"mine: {formulas}", "start": 1}
    x, exact = (
        sg.simulate(BONDS["comb"], 270, fields="mine", engine=engine, **given).mine
        for engine in ("auto", "stencil")
    )
    assert error_over_peak(x, exact.values) < 1e-11
    norm = sg.rates(BONDS["comb"], 270, **given).mine_sq_norm.item()
    assert norm == pytest.approx((exact**2).sum().item(), rel=1e-10)


@pytest.mark.parametrize("study", [sg.simulate, sg.multipliers, sg.rates])
def test_the_start_is_checked_recorded_and_recomputed(study):
    ds = study("lieb", 3, start=2)
    assert ds.start == 2
    assert recomputed(ds.isel(n=0, alpha=0)) == set(ds.data_vars)
    assert {"start", "site"}.isdisjoint(study("line", 3).coords)
    for lattice, start in [("lieb", 3), ("line", 1), ("lieb", -1), ("lieb", 0.5)]:
        with pytest.raises(sg.InputError, match="start"):
            study(lattice, 3, start=start)


@pytest.mark.parametrize("spec", ["lazy-line", "-1:0.49 0:0.02 1:0.49"])
def test_the_refined_limit_is_the_inverse_transform_of_hilbs_form(spec):
    n, alpha, beta, mass = 6, 0.75, 0.25, 2 * sg.lattice(spec).weights[1,]
    x = sg.simulate(spec, n, alpha=alpha, beta=beta, fields="epd_refined", radius=9).epd_refined

    def hilb(xi):
        half = mpmath.asin(mpmath.sqrt(mass) * mpmath.sin(xi / 2))
        waves = mpmath.hyp0f1(alpha + 1, -(((n + (alpha + beta + 1) / 2) * half) ** 2))
        return float(waves / mpmath.sinc(half) ** (alpha + 0.5) / mpmath.cos(half) ** (beta + 0.5))

    xi = np.arange(0.5, 150) * np.pi / 150
    exact = np.cos(np.outer(x.v, xi)) @ [hilb(each) for each in xi] / 150
    assert error_over_peak(x, exact) < 1e-12


def test_the_refined_limit_is_near_the_iterate():
    ds = sg.simulate("triangular", 100, fields="all")
    assert 1e4 * ((ds.jacobi - ds.epd_refined) ** 2).sum() == pytest.approx(1.83e-10, rel=0.01)


@pytest.mark.filterwarnings("ignore:the filter is not symmetric")
@pytest.mark.parametrize(
    ("spec", "reason"),
    [("kagome", "one site"), ("square", "period 1"), ("-1:2/3 2:1/3", "symmetric")],
)
def test_the_refined_limit_is_refused_where_it_does_not_exist(spec, reason):
    assert "epd_refined" not in sg.simulate(spec, 2, fields="all")
    with pytest.raises(sg.InputError, match=reason):
        sg.simulate(spec, 2, fields="epd_refined")


@pytest.mark.parametrize(
    ("study", "name"),
    [(sg.simulate, "site"), (sg.simulate, "start"), (sg.multipliers, "bands")],
)
def test_a_recurrence_may_not_hide_a_label_of_a_crystal(study, name):
    mine = f"{name}: a = 1; c = 0"
    assert study("line", 2, recurrence=mine)[name].max() > 0
    with pytest.raises(sg.InputError, match=f"a '{name}' of its own"):
        study(BONDS["chain"], 2, recurrence=mine)


def test_a_command_takes_its_lattice_and_recurrence_from_an_archive(tmp_path):
    ours = sg.lattice(BONDS["chain"], name="chain")
    ds = sg.rates(ours, 3, recurrence="mine: a = 1/2; c = 0")
    file = str(sg.save(ds, tmp_path / "old.nc"))
    assert interface_of("rates").build(lattice=file, n=3, recurrence=file).compute().equals(ds)
