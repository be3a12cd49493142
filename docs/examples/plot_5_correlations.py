"""
Draw correlations by distance
=============================

``stack`` sums the days of a store, and returns the correlations as an array. The dashed lines are the arrival times at
the median group velocity that ``yure dispersion`` measured.
"""

import matplotlib.pyplot as plt
import numpy as np

import yure

correlations = yure.stack("yure-demo/noise/correlate").data["correlation"].squeeze()
correlations = correlations.sel(lag_s=slice(-120, 120))
scaled = correlations / abs(correlations).max("lag_s")
velocity_km_s = yure.load("yure-demo/noise/dispersion").curve["group_velocity_km_s"].median()

figure, axes = plt.subplots(layout="constrained")
axes.plot(scaled["lag_s"], (5 * scaled + scaled["distance_km"]).T, color="black", linewidth=0.5)
distances_km = np.array([-200, 0, 200])
axes.plot(distances_km / velocity_km_s, abs(distances_km), "--", label=f"{velocity_km_s:.2f} km/s")
axes.set(xlabel="Lag (s)", ylabel="Distance (km)")
axes.legend(loc="lower right")
plt.show()
