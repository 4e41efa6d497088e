"""The calls whose numbers, archives and programs release 0.2.0 recorded."""

import warnings

import networkx as nx
import numpy as np
import xarray as xr

import spectralgossip as sg

NETWORK = "grid:3x4"  # No eigenvalue repeats.
WAVE = np.cos(np.arange(12.0) ** 2)
MOMENTUM = "momentum: c = n/(n + 2*alpha + 1); a = 1 + c"
TABLE = {"n": [0, 1, 2], "a": [0.75, 1.1, 1.3], "c": [0, 0.2, 0.35]}
FAULTS = [
    "link_failure=0.2",
    "link_failure=0.2,burst=3",
    "message_loss=0.2",
    "delay=2",
    "sleep=0.2",
    "noise=0.01",
    "bits=8,span=4",
    "bits=8,span=4,dither=true",
    "dead=0.2",
]
ON_CLOCKS = ["pairwise", "continuized", "continuized-epd", "flows", "geographic"]


def seeded(algorithm, faults=None, clock=None, network=NETWORK, seed=7):
    """A call of six rounds. It may warn of what the faults do to its algorithm."""

    def call():
        with warnings.catch_warnings(action="ignore", category=sg.GossipWarning):
            return sg.average(
                network, WAVE, 6, algorithm=algorithm, faults=faults, clock=clock, seed=seed
            )

    return call


def with_degree_weights():
    return sg.network(NETWORK, weights="degree")


def directed():
    return sg.network(nx.DiGraph([(0, 5), *nx.cycle_graph(12, nx.DiGraph).edges]), directed=True)


def wave():
    return sg.simulate("lazy-line", [40, 80], fields="jacobi").jacobi


CALLS = {
    **{f"flows, {faults}": seeded("flows", faults) for faults in FAULTS},
    **{f"simple, {faults}": seeded("simple", faults) for faults in FAULTS},
    **{
        f"flows, poisson, {faults}": seeded("flows", faults, "poisson")
        for faults in FAULTS
        if faults != "delay=2"
    },
    **{f"{name}, poisson": seeded(name, clock="poisson") for name in ON_CLOCKS},
    "push-sum, message_loss": seeded("push-sum", "message_loss=0.2"),
    "push-sum, directed": lambda: seeded("push-sum", network=directed())(),
    "flows, several seeds": seeded("flows", "message_loss=0.2,delay=1", seed=[1, 2]),
    "fitted-exact": seeded("fitted-exact", network="path:12"),
    "one-peer": lambda: sg.average("one-peer:8", WAVE[:8], 2, algorithm="one-peer"),
    "degree weights": lambda: seeded("chebyshev", network=with_degree_weights())(),
    "simulate, crystal": lambda: sg.simulate("honeycomb", 4, radius=1, start=1),
    "simulate, formulas": lambda: sg.simulate(
        "king", 5, fields=[sg.recurrence(MOMENTUM)], radius=1
    ),
    "simulate, table": lambda: sg.simulate("line", 3, fields=[sg.recurrence(TABLE)]),
    "simulate, epd_refined": lambda: sg.simulate("lazy-line", 20, fields="epd_refined", radius=3),
    "rates, crystal": lambda: sg.rates("kagome", [2, 9]),
    "evolve, reflecting": lambda: sg.evolve(
        "square", WAVE.reshape(4, 3), 5, boundary="reflecting"
    ).to_dataset(),
    "evolve, absorbing": lambda: sg.evolve(
        "square", WAVE.reshape(4, 3), 5, boundary="absorbing"
    ).to_dataset(),
    "evolve, network": lambda: sg.evolve(sg.network(NETWORK), WAVE, 4, alpha=1).to_dataset(),
    "noise": lambda: sg.noise("triangular", [1, 8], link_failure=0.1),
    "survey": lambda: sg.survey(["path:12", "one-peer:8"]),
    "measure.moments": lambda: sg.measure.moments(wave()),
    "measure.radial_profile": lambda: sg.measure.radial_profile(wave(), 4).to_dataset(name="x"),
    "measure.front": lambda: sg.measure.front(wave())[["width"]].round(3),
    "measure.power_law": lambda: sg.measure.power_law(
        xr.DataArray([1, 0.26, 0.06, 0.016], coords={"n": [1, 2, 4, 8]}, name="norm")
    ),
}

ARCHIVES = {
    "noise.nc": CALLS["noise"],
    "survey.nc": CALLS["survey"],
    "fields-crystal.nc": CALLS["simulate, crystal"],
    "fields-formulas.nc": CALLS["simulate, formulas"],
    "fields-table.zarr": CALLS["simulate, table"],
    "evolve-box.nc": CALLS["evolve, reflecting"],
    "evolve-network.nc": CALLS["evolve, network"],
    "average-faults.nc": CALLS["flows, several seeds"],
    "average-poisson.nc": CALLS["pairwise, poisson"],
    "compare-faults.nc": lambda: sg.compare(
        NETWORK, 6, algorithms=["flows", "push-sum"], tolerance=0.9, faults="sleep=0.1", seed=7
    ),
    "verify-sequences.nc": lambda: sg.verify("lazy-line"),
}
"""The call that made each archive, whose name begins with its kind."""

PROGRAMS = {
    "jacobi": lambda: sg.deploy.programs("path:4", 7, algorithm="jacobi", alpha=0.5, restart=3),
    "fitted-exact": lambda: sg.deploy.programs("path:4", algorithm="fitted-exact", dtype="float32"),
    "degree-weights": lambda: sg.deploy.programs(
        sg.network("star:4", weights="degree"), 5, algorithm="chebyshev"
    ),
    "one-peer": lambda: sg.deploy.programs("one-peer:4", algorithm="one-peer"),
    "flows": lambda: sg.deploy.programs("path:4", 6, algorithm="flows"),
    "push-sum": lambda: sg.deploy.programs("path:4", 6, algorithm="push-sum"),
}
"""The call that made each folder of node programs."""
