"""Figure 3, and the graph of Figure 1: the lattices that the archives were made on."""

import matplotlib.pyplot as plt

import spectralgossip as sg

layout = [["line", "line"], ["square", "triangular"]]

figure, axes = plt.subplot_mosaic(
    layout, figsize=(7.5, 5.4), height_ratios=[1, 3], layout="constrained"
)
for name, ax in axes.items():
    sg.plots.lattice_graph(sg.load(f"data/figures/{name}.nc"), ax=ax)
sg.plots.save_figure(figure, "docs/images/lattice-drawings.png", overwrite=True)
