"""Figure 2: both iterations on the triangular lattice, at n = 30."""

import matplotlib.pyplot as plt

import spectralgossip as sg

ds = sg.load("data/figures/triangular.nc")

figure, axes = plt.subplots(1, 2, figsize=(9, 3.9), layout="constrained")
for ax, field in zip(axes, ["simple", "jacobi"], strict=True):
    sg.plots.site_map(ds, field, n=30, ax=ax)
sg.plots.save_figure(figure, "docs/images/triangular-maps.png", overwrite=True)
