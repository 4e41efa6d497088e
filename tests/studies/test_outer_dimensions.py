"""Each label of an outer dimension gives what a call with that label alone gives."""

import pytest
import xarray as xr

import spectralgossip as sg

BETAS = [-0.25, 0.0, 0.5]
ON_LATTICES = {
    "simulate": {"lattice": "triangular", "n": [1, 4], "alpha": [1, 2]},
    "multipliers": {"lattice": "lazy-line", "n": [1, 4], "alpha": [1, 2], "xi": [0, 1]},
    "rates": {"lattice": "honeycomb", "n": [1, 4], "alpha": [1, 2]},
    "errors": {"lattice": "lazy-line", "n": [1, 4], "alpha": [1, 2]},
    "noise": {"lattice": "lazy-line", "n": [1, 4], "alpha": [1, 2], "link_failure": 0.1},
}


@pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")
@pytest.mark.parametrize("name", ON_LATTICES)
def test_beta_follows_alpha_and_equals_single_calls(name):
    study, given = getattr(sg, name), ON_LATTICES[name]
    ds = study(**given, beta=BETAS)
    for variable in ds.values():
        assert "beta" not in variable.dims or variable.dims[:3] == ("n", "alpha", "beta")
    for beta in BETAS:
        xr.testing.assert_allclose(ds.sel(beta=beta), study(**given, beta=beta), atol=1e-15)
    xr.testing.assert_identical(study(**given, beta=BETAS, lazy=True).compute(), ds)


def test_seed_leads_beta_and_each_sample_stands_alone():
    given = {"lattice": "lazy-square", "n": [1, 4], "disorder": "bonds=0.8"}
    ds = sg.rates(**given, seed="3:4", beta=BETAS)
    assert ds.jacobi_sq_norm.dims == ("seed", "n", "alpha", "beta")
    alone = sg.rates(**given, seed=4, beta=0.5).jacobi_sq_norm
    assert (ds.jacobi_sq_norm.sel(seed=4, beta=0.5).values == alone.values).all()


@pytest.mark.parametrize(
    ("seed", "cause"),
    [([1, 2, 1], "1 is repeated"), ("0:5,5", "5 is repeated"), (range(10**12), "too long")],
)
def test_bad_seeds_are_refused(seed, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.continuum.kac_walk(1, 3, seed=seed)


def test_walkers_of_several_seeds_are_those_of_each():
    walks = sg.continuum.kac_walk([1, 2], 5, seed="3:4")
    assert walks.shape == (2, 2, 5)
    assert (walks[1] == sg.continuum.kac_walk([1, 2], 5, seed=4)).all()
