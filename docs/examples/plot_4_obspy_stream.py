"""
Start from an ObsPy stream
==========================

Functions take ObsPy's objects and DataFrames in place of files. Here three sounds cross an infrasound array, and each
accepted window is drawn at its back azimuth and apparent velocity.
"""

import matplotlib.pyplot as plt
import numpy as np
import obspy
import pandas as pd

import yure

stream = obspy.read("yure-demo/beam/input/records/*.mseed")
stations = pd.read_csv("yure-demo/beam/input/stations.csv")

result = yure.beamform(stream, stations=stations, band_hz=(1, 5))
print(result)
windows = result.beams.query("accepted")

figure, axes = plt.subplots(subplot_kw={"projection": "polar"}, layout="constrained")
dots = axes.scatter(np.radians(windows["back_azimuth_deg"]), windows["velocity_km_s"], c=windows["semblance"])
axes.set(theta_zero_location="N", theta_direction=-1, ylim=(0, 0.5))
axes.set_title("Back azimuth, and apparent velocity (km/s)")
figure.colorbar(dots, label="Semblance")
plt.show()
