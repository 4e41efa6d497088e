"""Nesterov's method as gossip: its limit beside Jacobi's, and how fast each approaches its own."""

import matplotlib.pyplot as plt
import numpy as np

import spectralgossip as sg

COLOURS = {"jacobi": "C0", "nesterov": "C1"}
ROUNDS, DRAWN = 2 ** np.arange(4, 14), 256

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for name, colour in COLOURS.items():
    found = sg.equation("lazy-line", algorithm=name)
    print(f"{name}: {found.equation}, stable from {found.stable_from:.4g}")
    ds = sg.simulate("lazy-line", ROUNDS, fields=[name, "limit"]).squeeze()
    errors = ds.n * ((ds[name] - ds.limit) ** 2).sum("v")
    power = sg.measure.power_law(errors[-2:]).exponent.item()
    norm = (ds.n * (ds[name] ** 2).sum("v"))[-1]
    print(f"  at n = {ROUNDS[-1]}: error {errors[-1]:.2g}, as n^{power:.2f}; n Σ x² = {norm:.3f}")
    drawn = DRAWN * ds.sel(n=DRAWN, v=slice(-DRAWN, DRAWN))
    left.plot(drawn.v / DRAWN, drawn[name], color=colour, label=name.capitalize())
    left.plot(drawn.v / DRAWN, drawn.limit, "k--", linewidth=0.8)
    right.loglog(ROUNDS, errors, "o-", color=colour)
left.lines[-1].set_label("their limits")
left.legend(frameon=False)
left.set(title=f"lazy-line, n = {DRAWN}", xlabel="v / n", ylabel="n xₙ(v)")
left.locator_params(axis="x", nbins=5)
right.set(title="Distance from the limit", xlabel="rounds n", ylabel="n Σ (xₙ − limit)²")
sg.plots.save_figure(figure, "docs/images/nesterov.png", overwrite=True)
