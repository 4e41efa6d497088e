"""A dataset of many random starts, against a hand-written FFT loop and against exponax."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy
import xarray as xr
from timing import WORKERS, Row, duration, median_seconds, peak_megabytes, ratio_row

import spectralgossip as sg

SAMPLES, SIDE, BATCH = 2000, 64, 32
ROUNDS, ALPHAS = range(21), (0.5, 1, 2)
START = f"random:white,shape={SIDE}x{SIDE}"
NETWORK, NETWORK_ROUNDS = "geometric:26000", 100

evolve = partial(
    sg.evolve, "square", START, ROUNDS, seed=range(SAMPLES), periodic=True, workers=WORKERS
)


def starts() -> np.ndarray:
    return sg.evolve("square", START, 0, seed=range(SAMPLES)).values[:, 0, 0]


def by_hand(x0: np.ndarray) -> np.ndarray:
    """The whole job from ready starts, as a loop of rfft2, product and irfft2."""
    xi = np.ix_(2 * np.pi * np.fft.fftfreq(SIDE), 2 * np.pi * np.fft.rfftfreq(SIDE))
    symbol, jacobi = (np.cos(xi[0]) + np.cos(xi[1])) / 2, scipy.special.eval_jacobi
    result = np.empty((len(x0), len(ROUNDS), len(ALPHAS), SIDE, SIDE))
    spectra = scipy.fft.rfft2(x0, workers=WORKERS)
    for row, n in enumerate(ROUNDS):
        for column, alpha in enumerate(ALPHAS):
            product = spectra * (jacobi(n, alpha, 0, symbol) / jacobi(n, alpha, 0, 1))
            result[:, row, column] = scipy.fft.irfft2(product, (SIDE, SIDE), workers=WORKERS)
    return result


def memory_row() -> Row:
    x0, ours = starts(), partial(evolve, alpha=ALPHAS)
    np.testing.assert_allclose(ours(seed=[0, 1]), by_hand(x0[:2]), atol=1e-12)
    work = (
        f"`evolve`, {SAMPLES} random starts × {len(ROUNDS)} n × {len(ALPHAS)} α in a periodic box "
        f"of {SIDE}², over a hand-written FFT loop"
    )
    return ratio_row(work, ours, partial(by_hand, x0), 1.2, is_headline=True)


def write_recipe(folder: Path, samples: int) -> Path:
    """A recipe that writes the job in float32, without compression."""
    keys = {
        "study": "evolve",
        "lattice": "square",
        "x0": START,
        "n": list(ROUNDS),
        "alpha": ALPHAS,
        "periodic": True,
        "seed": f"0:{samples - 1}",
        "dtype": "float32",
        "compress": False,
        "output": f"{samples}.nc",
    }
    recipe = folder / f"{samples}.toml"
    recipe.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
    return recipe


def streaming_rows() -> Iterator[Row]:
    """The parts and the file take 4.2 GB of disk together, so no earlier file is kept."""
    x0 = starts()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        recipe, path = write_recipe(folder, SAMPLES), folder / f"{SAMPLES}.nc"

        def ours() -> None:
            path.unlink(missing_ok=True)
            sg.generate(recipe, workers=WORKERS)

        work = f"the {SAMPLES} starts to an uncompressed float32 NetCDF file, over the FFT loop"
        yield ratio_row(work, ours, partial(by_hand, x0), 2.5)
        with xr.open_dataset(path) as ds:
            np.testing.assert_allclose(ds.jacobi[-2:], by_hand(x0[-2:]), atol=1e-6)
        path.unlink()
        for samples in (SAMPLES // 10, SAMPLES):
            call = f"sg.generate({str(write_recipe(folder, samples))!r}, workers={WORKERS})"
            peak, size = peak_megabytes(f"sg.load(*{call}, lazy=True)")
            measured = f"{peak:.0f} MB, for a file of {size / 1000:.1f} GB"
            yield Row(f"its peak memory, for {samples:,} starts", measured, "< 1 GB", peak < 1000)


def heat_row() -> Row:
    """Both are in float64. exponax is given the starts, and has compiled before it is timed."""
    import exponax
    import jax

    jax.config.update("jax_enable_x64", True)
    stepper = exponax.stepper.Diffusion(2, SIDE, SIDE, 1.0, diffusivity=1 / 4)
    rollout = jax.jit(jax.vmap(exponax.rollout(stepper, ROUNDS[-1], include_init=True)))
    x0, ours = jax.numpy.asarray(starts()[:, np.newaxis]), partial(evolve, fields="heat")
    np.testing.assert_allclose(ours(seed=[0, 1]).heat, rollout(x0)[:2, :, 0], atol=1e-12)
    work = "the field `heat` of those starts, over exponax's compiled rollout"
    return ratio_row(work, ours, lambda: rollout(x0).block_until_ready(), 1)


def network_row() -> Row:
    network = sg.network(NETWORK)
    matrix, x0 = network.matrix, np.random.default_rng(0).standard_normal(len(network))
    table = sg.coefficients(network, NETWORK_ROUNDS, algorithm="jacobi", alpha=1).squeeze()
    steps = list(zip(table.a.values, table.b.values, table.c.values, strict=True))

    def plain_loop() -> np.ndarray:
        x = earlier = x0
        for a, b, c in steps:
            x, earlier = a * (matrix @ x) + b * x - c * earlier, x
        return x

    ours = partial(sg.evolve, network, x0, NETWORK_ROUNDS, alpha=1, workers=WORKERS)
    np.testing.assert_allclose(ours()[0], plain_loop(), atol=1e-12)
    work = f"`evolve`, {NETWORK_ROUNDS} rounds on `{NETWORK}`, over a plain SciPy loop"
    return ratio_row(work, ours, plain_loop, 1.5)


def shuffled_rows(folder: Path, samples: int, *, compress: bool) -> Iterator[Row]:
    """Each turn has other samples, and each row opens the files anew, so caches help little."""
    field = evolve(alpha=ALPHAS, seed=range(samples), dtype="float32")
    settings = {"zlib": True, "complevel": 1, "shuffle": True} if compress else {}
    encoding = {"jacobi": settings | {"chunksizes": (1, *field.shape[1:])}}
    field.to_netcdf(folder / "plain.nc", encoding=encoding)
    sg.save(field, folder / "ours.nc", compress=compress)
    del field
    random, form = np.random.default_rng(0), "compressed" if compress else "uncompressed"

    def read(ds: xr.Dataset) -> np.ndarray:
        return ds.jacobi.isel(seed=random.choice(samples, BATCH, replace=False)).values

    lazily = partial(sg.load, lazy=True)
    for reader, opener, goal in (
        ("xarray", xr.open_dataset, 1.5),
        ("`load(lazy=True)`", lazily, 3),
    ):
        work = f"{BATCH} shuffled samples of {samples}, {form}, by {reader}, over a plain file"
        with xr.open_dataset(folder / "plain.nc") as plain, opener(folder / "ours.nc") as ours:
            yield ratio_row(work, partial(read, ours), partial(read, plain), goal)

    def first_frame() -> np.ndarray:
        with sg.load(folder / "ours.nc", lazy=True) as ds:
            return ds.jacobi[random.integers(samples), -1, 0].values

    (seconds,) = median_seconds(first_frame)
    yield Row(f"opening that {form} archive lazily, and reading one frame", duration(seconds))


def rows() -> Iterator[Row]:
    """The job in memory and on disk, its heat solution, a network, and reading samples back."""
    yield memory_row()
    yield from streaming_rows()
    yield heat_row()
    yield network_row()
    # xarray takes a minute to compress all the samples.
    for samples, compress in ((SAMPLES, False), (SAMPLES // 5, True)):
        with tempfile.TemporaryDirectory() as folder:
            yield from shuffled_rows(Path(folder), samples, compress=compress)
