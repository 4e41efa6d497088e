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
