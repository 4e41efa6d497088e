"""The power of n at which Theorem 4's error falls, in one, two and three dimensions."""

import matplotlib.pyplot as plt
import numpy as np

import spectralgossip as sg

archives = {dim: sg.load(f"data/studies/errors-{dim}d.nc") for dim in (1, 2, 3)}
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
sg.plots.limit_errors(archives[2].sel(alpha=[0.75, 1, 2]), ax=left)
left.set_title("Theorem 4 on the triangular lattice", fontsize="medium")

print("q in n^d Σ (x_n − u∗ψ)² ∝ n^−q, over the last doubling of n")
for (dim, ds), marker in zip(archives.items(), "os^", strict=True):
    scaled = ds.epd_sinc_sq_error * ds.n**dim
    power = np.log2(scaled.isel(n=-2) / scaled.isel(n=-1))
    smoothness = 2 * ds.alpha - dim + 1
    label = f"{ds.lattice.item()}, n = {ds.n.max().item()}"
    right.plot(smoothness, power, marker, markerfacecolor="none", markersize=8, label=label)
    pairs = zip(smoothness.values, power.values, strict=True)
    print(f"{label:22}", *(f"s = {s:g}: {q:.3f} " for s, q in pairs))

grid = np.linspace(0, 5, 51)
right.plot(grid, np.minimum(2 * grid / 3, 2), "k--", linewidth=1, label="min(2s/3, 2)")
right.set(xlabel="s = 2α − d + 1", ylabel="q, in scaled error ∝ n$^{-q}$")
right.set_title("The power of n", fontsize="medium")
right.legend(frameon=False, fontsize="small")
sg.plots.save_figure(figure, "docs/images/theorem-4-rate.png", overwrite=True)
