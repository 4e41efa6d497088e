"""Figure 1: both iterations on the line, against their limits, at n = 15, 50 and 200."""

import matplotlib.pyplot as plt

import spectralgossip as sg

ds = sg.load("data/figures/line.nc").sel(alpha=0.5)

figure, axes = plt.subplots(2, 3, figsize=(10, 5.4), sharex="col", layout="constrained")
for column, n in zip(axes.T, ds.n.values, strict=True):
    sg.plots.profile(ds, "simple", n=n, ax=column[0])
    sg.plots.profile(ds, "jacobi", n=n, ax=column[1])
    column[0].tick_params(labelbottom=True)
sg.plots.save_figure(figure, "docs/images/line-profiles.png", overwrite=True)
