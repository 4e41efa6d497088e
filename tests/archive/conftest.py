"""Small datasets with everything that a file finds hard."""

import numpy as np
import pytest

from spectralgossip.archive.schema import build_dataset, site_dims
from spectralgossip.readers.lattices import lattice


@pytest.fixture
def make_fields():
    def make(spec="triangular", beta=0.0, radius=5):
        chosen = lattice(spec)
        sites = dict.fromkeys(site_dims(chosen.dim), np.arange(-radius, radius + 1))
        values = np.random.default_rng(0).random((3, 2, *[2 * radius + 1] * chosen.dim))
        values[0, 0] = np.nan
        return build_dataset(
            "fields",
            {
                "jacobi": (("n", "alpha", *sites), values, "Jacobi iterate"),
                "simple": (("n", *sites), values[:, 1], "simple gossip iterate"),
            },
            {"n": np.array([0, 2, 5]), "alpha": np.array([1 / 3, 1.0]), **sites},
            lattice=chosen,
            beta=beta,
            title="Fields",
        )

    return make


@pytest.fixture
def fields(make_fields):
    return make_fields()


@pytest.fixture
def labelled():
    return build_dataset(
        "compare",
        {
            "error": (("algorithm", "node"), np.arange(6.0).reshape(2, 3), "error"),
            "symbol": ("node", np.array([1j, complex(2, np.inf), np.nan]), "symbol ω̂"),
            "holds": ("algorithm", np.array([True, False]), "whether it holds"),
            "verdict": ("algorithm", np.array(["", "échoue"]), "verdict"),
        },
        {
            "algorithm": ("algorithm", np.array(["simple", "Чебышёв"]), "algorithm"),
            "node": ("node", np.array([7, 2, 5]), "node label"),
        },
        title="Théorème 4",
    )
