"""Figure 4: the Jacobi iteration on the line at n = 200, for α = 1/4, 1/2 and 3/4."""

import matplotlib.pyplot as plt

import spectralgossip as sg

ds = sg.load("data/figures/line.nc")

figure, axes = plt.subplots(1, 3, figsize=(10, 3.4), layout="constrained")
for ax, alpha in zip(axes, ds.alpha.values, strict=True):
    sg.plots.profile(ds, "jacobi", n=200, alpha=alpha, ax=ax)
sg.plots.save_figure(figure, "docs/images/alpha-profiles.png", overwrite=True)
