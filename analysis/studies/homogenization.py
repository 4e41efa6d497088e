"""Whether the Jacobi iterate on a random medium tends to the EPD solution of the effective Q."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy.stats import sem

import spectralgossip as sg

LAWS = {"bonds-0.8": "-", "conductance-uniform-0-1": "--"}
LATTICES = ["square", "triangular", "honeycomb", "cubic", "diamond"]
COLOURS = {"0.8": "C0", "0.6": "0.7", "0.55": "0.45", "0.52": "0"}
ROUNDS, SEEDS, SIDE, MEAN_DEGREE = np.array([25, 50, 100, 200]), range(20), 350, 10

figure, panels = plt.subplot_mosaic(
    [["0.8", "0.55", "line"], ["ordinary", "hard", "norm"]], figsize=(11, 7), layout="constrained"
)


def spread(samples: object, digits: int = 3) -> str:
    """The mean over seeds, with its standard error."""
    return f"{np.mean(np.ravel(samples)):.{digits}f} ± {sem(np.ravel(samples)):.{digits}f}"


def report(stem: str, panel: str, **style: object) -> None:
    """Print a medium's row, and draw its distance from the limit. The slope spans a factor of 8."""
    ds = sg.load(f"data/disorder/{stem}-errors.nc").squeeze()
    lattice = sg.lattice(ds)
    constant = sg.continuum.rate_constant(np.reshape(ds.Q, (lattice.dim, -1)))
    distance = ds.epd_sq_error * ds.n**lattice.dim * lattice.sites * ds.density / constant
    slopes = np.polyfit(np.log(ds.n[-4:]), np.log(distance[:, -4:].T), 1)[0]
    print(f"{stem}: Q11 = {ds.Q[0]:.4f} ± {ds.Q_error[0]:.4f}, θ = {ds.density:.3f}, ", end="")
    print(
        f"n = {ds.n[-1].item()}, distance {spread(distance[:, -1], 4)}, slope {spread(slopes, 2)}"
    )
    panels[panel].errorbar(ds.n, distance.mean("seed"), sem(distance), **style)


def geometric(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The iterates on uniform points, one to a unit of area, and the places of those points."""
    radius = np.sqrt(MEAN_DEGREE / np.pi) / SIDE
    network = sg.network(f"geometric:{SIDE**2},radius={radius},seed={seed}")
    places = SIDE * np.asarray(network.positions)
    centre = ((places - SIDE / 2) ** 2).sum(axis=1).argmin()
    x = sg.evolve(network, 1.0 * (np.arange(len(network)) == centre), ROUNDS, alpha=1).values
    return x, places - places[centre]


for rank, name in enumerate(LATTICES):
    for law, dashes in LAWS.items():
        label = name if dashes == "-" else None
        report(f"{name}-{law}", "ordinary", color=f"C{rank}", linestyle=dashes, label=label)
for p in ("0.6", "0.55", "0.52"):
    report(f"square-bonds-{p}", "hard", color=COLOURS[p], label=f"p = {p}")
report("line", "hard", color="C9", label="line")
for p in ("0.8", "0.55", "0.52"):
    ds = sg.rates("square", "16:1024:x2", disorder=f"bonds={p}", seed=SEEDS).squeeze()
    ratio = ds.jacobi_sq_norm / ds.jacobi_predicted
    print(f"bonds={p}: at n = {ds.n[-1].item()} the norm's ratio is {spread(ratio[:, -1])}")
    panels["norm"].errorbar(
        ds.n, ratio.mean("seed"), sem(ratio), color=COLOURS[p], label=f"p = {p}"
    )

# Along each axis, the second moment after n rounds is n (n + 2) q / 4.
x = sg.simulate("square", ROUNDS, disorder="bonds=0.8", seed=SEEDS, fields="jacobi").jacobi
moments = xr.dot(x, x.v1**2 + x.v2**2, dim=["v1", "v2"]).squeeze() / 2
print(
    "q on square, bonds=0.8:", *map(spread, (4 * moments / (x.n * (x.n + 2))).values.T), sep=" | "
)
samples = list(map(geometric, SEEDS))
qs = np.array([2 * x @ (y**2).sum(axis=1) / (ROUNDS * (ROUNDS + 2)) for x, y in samples])
distances = []
for x, places in samples:
    u = sg.continuum.epd_density(ROUNDS[:, np.newaxis], places, qs[:, -1].mean() * np.eye(2), 1)
    u *= SIDE**2 / len(places)
    distances.append(((x - u) ** 2).sum(axis=1) / (u**2).sum(axis=1))
print("q on geometric graphs:", *map(spread, qs.T), sep=" | ")
print("their distance:", *map(spread, np.transpose(distances)), sep=" | ")
mean, error = np.mean(distances, axis=0), sem(distances)
panels["ordinary"].errorbar(ROUNDS, mean, error, color="k", linestyle=":", label="geometric")

for p, n in (("0.8", 200), ("0.55", 500)):
    ds = sg.simulate("square", n, disorder=f"bonds={p}", fields="jacobi", radius=140)
    sg.plots.site_map(ds, ax=panels[p])
    panels[p].set_title(f"square, bonds={p}, n = {n}")
ds = sg.simulate("line", 2000, disorder="conductance=uniform(0.2,1)", fields="jacobi,epd").squeeze()
panels["line"].plot(ds.v, ds.jacobi / ds.epd.max(), color="navy", linewidth=0.4)
panels["line"].plot(ds.v, ds.epd / ds.epd.max(), color="tab:orange")
panels["line"].set(title="line, uniform(0.2,1), n = 2000", xlabel="v", ylabel="xₙ over the plateau")
panels["ordinary"].set(title="Solid: bonds. Dashed: uniform", yscale="log", ylabel="distance")
panels["hard"].set(title="Near the threshold, and a line", yscale="log", ylabel="distance")
panels["norm"].set(title="Corollary 1, on square", ylabel="Σ xₙ² over its prediction")
panels["norm"].axhline(1, color="grey", linestyle=":")
for name in ("ordinary", "hard", "norm"):
    panels[name].set(xscale="log", xlabel="n")
    panels[name].legend(fontsize="small", frameon=False)
panels["ordinary"].set_ylim(0.008, 1)
sg.plots.save_figure(figure, "docs/images/homogenization.png", dpi=100, overwrite=True)
