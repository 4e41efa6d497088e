"""How the constant K in Σ x_n² ~ K / n^d depends on α."""

import matplotlib.pyplot as plt
import numpy as np

import spectralgossip as sg

figure, axes = plt.subplots(1, 3, figsize=(10, 3.4), sharey=True, layout="constrained")
for dim, ax in enumerate(axes, start=1):
    ds = sg.load(f"data/studies/rates-{dim}d.nc").squeeze("n")
    lattice, n = sg.lattice(ds), ds.n.item()
    least = sg.continuum.rate_constant(lattice)
    measured = ds.jacobi_sq_norm * n**dim / least
    predicted = ds.jacobi_predicted * n**dim / least

    alphas = np.linspace(ds.alpha.min().item(), ds.alpha.max().item(), 200)
    curve = [sg.continuum.rate_constant(lattice, alpha) / least for alpha in alphas]
    ax.plot(alphas, curve, color="tab:orange", label="K(α)")
    ax.plot(ds.alpha, measured, "o", color="navy", markersize=4, label=f"nᵈ Σ xₙ² at n = {n}")
    ax.axvline(dim / 2, color="grey", linestyle=":", label="α = d/2")
    ax.set(title=lattice.spec, xlabel="α")
    ax.legend(fontsize="small", frameon=False, loc="upper right")

    print(f"{lattice.spec}, n = {n}: K(d/2) = {least:.4f}")
    print(f"  the least norm is at α = {measured.idxmin().item():g}")
    for step in (-0.4, -0.2, 0, 0.5, 1, 2):
        at = {"alpha": round(dim / 2 + step, 9)}
        print(f"  α = d/2 {step:+.1f}: {measured.sel(at):.3f}, predicted {predicted.sel(at):.3f}")
axes[0].set(ylabel="in units of K(d/2)", ylim=(0.9, 2.6))
sg.plots.save_figure(figure, "docs/images/rate-constant.png", overwrite=True)
