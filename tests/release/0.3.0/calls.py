"""The calls whose numbers, archives and programs release 0.3.0 recorded."""

import numpy as np
import xarray as xr

import spectralgossip as sg

NETWORK = "grid:3x4"  # No eigenvalue repeats.
WAVE = np.cos(np.arange(12.0) ** 2)
AHEAD = "ahead: e = n/(n + 3); a = 1 + e"
STARTS = ["white", "gaussian,length=1", "power,exponent=-2", "points,count=2", "steps,length=1"]
MEDIA = ["bonds=0.8", "sites=0.9", "conductance=loguniform(0.1,1)", "conductance=choice(1,0.5)"]
LINE_MEDIUM = "conductance=uniform(0.2,1)"


def from_random(start, **options):
    x0 = f"random:{start},shape=4x3"
    return lambda: sg.evolve("lazy-square", x0, [0, 2], periodic=True, **options)


def product(topology, *arguments, **options):
    """An operator's product, rounds and contraction."""

    def call():
        op = sg.operator(topology, *arguments, **options)
        return xr.Dataset({"x": ("node", op @ WAVE), "n": op.n, "contraction": op.contraction})

    return call


def batch():
    x0 = xr.DataArray(WAVE.reshape(3, 4), {"sample": ["a", "b", "c"]}, ("sample", "v"))
    return sg.evolve("lazy-line", x0, 2, fields="jacobi,heat")


def wave_from_site_3():
    return sg.evolve("lazy-line", {3: 1}, [20, 40])


def one_way():
    matrix = (np.eye(12) + np.roll(np.eye(12), 1, axis=1) + np.roll(np.eye(12), 4, axis=1)) / 3
    return sg.network(matrix, weights="given", directed=True)


CALLS = {
    **{f"evolve, random:{each}": from_random(each, seed=5, fields="jacobi") for each in STARTS},
    "evolve, seeds": from_random("white", seed="0:1", fields="jacobi,simple,epd_sinc,heat"),
    "evolve, batch": batch,
    **{
        f"evolve, {each}": from_random("white", disorder=each, seed=3, fields="jacobi,conductance")
        for each in MEDIA
    },
    "simulate, betas": lambda: sg.simulate("lazy-line", 3, beta=[0, 0.25], fields="jacobi"),
    "simulate, nesterov": lambda: sg.simulate("lazy-line", 4, fields="nesterov,limit"),
    "simulate, e": lambda: sg.simulate("lazy-line", 4, fields=[sg.recurrence(AHEAD)]),
    "simulate, disorder": lambda: sg.simulate(
        "line", 4, fields="jacobi", disorder=LINE_MEDIUM, seed="0:1"
    ),
    "rates, disorder": lambda: sg.rates("line", [2, 9], disorder=LINE_MEDIUM, seed=1),
    "homogenize": lambda: sg.homogenize("line", LINE_MEDIUM, size=1024, seed="0:2"),
    "equation": lambda: sg.equation("lazy-line", algorithm="nesterov")[
        ["effective_alpha", "speed_squared", "viscosity", "stable_from"]
    ].round(3),
    "spectrum": lambda: sg.spectrum(NETWORK, eigenvalues=[-0.3, 0.1, 0.5, 0.9]),
    "operator, box": product("triangular", 3, shape=(4, 3)),
    "operator, contraction": product(NETWORK, contraction=0.01),
    "average, one-way": lambda: sg.average(one_way(), WAVE, 4, algorithm="simple"),
    "average, moving": lambda: sg.average(
        NETWORK, np.outer(WAVE, range(5)), algorithm="flows", moving=True
    ),
    "measure.moments, origin": lambda: sg.measure.moments(wave_from_site_3(), origin=3),
    "measure.power_spectrum": lambda: sg.measure.power_spectrum(
        from_random("white", seed=5)()
    ).to_dataset(name="power"),
}

ARCHIVES = {
    "evolve-seeds.nc": CALLS["evolve, seeds"],
    "evolve-batch.zarr": CALLS["evolve, batch"],
    "evolve-disorder.nc": CALLS["evolve, bonds=0.8"],
    "fields-betas.nc": CALLS["simulate, betas"],
    "fields-e.nc": CALLS["simulate, e"],
    "fields-disorder.nc": CALLS["simulate, disorder"],
    "rates-disorder.nc": CALLS["rates, disorder"],
    "homogenize.nc": CALLS["homogenize"],
    "equation.nc": lambda: sg.equation("lazy-line", algorithm="simple"),
    "spectrum.nc": CALLS["spectrum"],
    "average-moving.nc": CALLS["average, moving"],
}
"""The call that made each archive, whose name begins with its kind."""

PROGRAMS = {
    "nesterov": lambda: sg.deploy.programs("path:4", 6, algorithm="nesterov"),
    "endless": lambda: sg.deploy.programs("path:4", algorithm="flows", endless=True),
    "faults": lambda: sg.deploy.programs("path:4", 6, faults="message_loss=0.2"),
}
"""The call that made each folder of node programs."""
