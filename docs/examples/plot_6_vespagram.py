"""
Build your own method on a kernel
=================================

The kernels work on plain NumPy arrays. Two pulses cross a line of 40 sensors, each as strong as the noise. A slant stack
over trial slownesses brings them out, at 0.08 and 0.20 s/km. This script needs no files.
"""

import matplotlib.pyplot as plt
import numpy as np

import yure

rate_hz = 50
times_s = np.arange(20 * rate_hz) / rate_hz
offsets_km = np.linspace(0, 30, 40)

traces = np.random.default_rng(0).standard_normal((len(offsets_km), len(times_s)))
for start_s, slowness_s_km in [(4, 0.08), (9, 0.20)]:
    arrivals_s = start_s + slowness_s_km * offsets_km[:, None]
    traces += np.exp(-(((times_s - arrivals_s) / 0.3) ** 2))

slownesses_s_km = np.linspace(0, 0.3, 121)
delays_samples = np.outer(slownesses_s_km, offsets_km) * rate_hz
beams = yure.kernels.slant_stack(traces, delays_samples, n_out=len(times_s)) / len(offsets_km)

figure, (above, below) = plt.subplots(2, sharex=True, layout="constrained")
above.pcolormesh(times_s, offsets_km, traces, cmap="RdBu_r", vmin=-3, vmax=3)
above.set(title="Records", ylabel="Offset (km)")
below.pcolormesh(times_s, slownesses_s_km, beams, cmap="RdBu_r", vmin=-1, vmax=1)
below.set(title="Slant stack", xlabel="Time (s)", ylabel="Slowness (s/km)")
plt.show()
