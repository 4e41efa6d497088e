"""Figure 5: Σ x_n² on the triangular lattice, against the rate of Corollary 1."""

import matplotlib.pyplot as plt

import spectralgossip as sg

ds = sg.load("data/figures/rates.nc")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.7), layout="constrained")
sg.plots.rate_curves(ds, ax=left)
sg.plots.rate_curves(ds, ratio=True, ax=right)
sg.plots.save_figure(figure, "docs/images/sharp-rate.png", overwrite=True)
