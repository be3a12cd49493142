"""
Plot a table with its intervals
===============================

A result's tables are pandas DataFrames. The columns with ``low`` and ``high`` in their names are the ends of 68 %
intervals. A corner frequency that is too high for the band is left empty, and only its lower end is given. Such bounds
belong in the figure, because leaving them out would favour the low corners.
"""

import matplotlib.pyplot as plt

import yure

events = yure.load("yure-demo/scan/source").events
measured = events[events["corner_hz"].notna()]
bounded = events[events["corner_hz"].isna()]

below_hz = measured["corner_hz"] - measured["corner_low_hz"]
above_hz = measured["corner_high_hz"] - measured["corner_hz"]

figure, axes = plt.subplots(layout="constrained")
axes.errorbar(
    measured["mw"], measured["corner_hz"], [below_hz, above_hz], measured["mw_error"], "o", label="Measured"
)
axes.plot(bounded["mw"], bounded["corner_low_hz"], "^", fillstyle="none", label="Lower bound")
axes.set(xlabel="Moment magnitude", ylabel="Corner frequency (Hz)")
axes.legend()
plt.show()
