"""
Slice an image by time
======================

A result's arrays are an xarray Dataset with named axes. A back-projection keeps the image of every time window, so you
can choose your own slices. This one is timed by the clock of its reference station.
"""

import matplotlib.pyplot as plt

import yure

images = yure.load("yure-demo/backproject/backproject").data["window_energy"]
slices = images.groupby_bins("time_s", [5, 9, 13, 17]).max() / images.max()

figure, panels = plt.subplots(1, 3, figsize=(8, 2.8), sharey=True, layout="constrained")
for axes, image in zip(panels, slices, strict=True):
    mesh = image.plot(ax=axes, vmin=0, vmax=1, cmap="magma_r", yincrease=False, add_colorbar=False)
    span = image["time_s_bins"].item()
    axes.set(title=f"{span.left} to {span.right} s", xlabel="Along strike (km)", ylabel="", aspect="equal")
panels[0].set_ylabel("Down dip (km)")
figure.colorbar(mesh, ax=panels, label="Energy / largest", shrink=0.8)
plt.show()
