"""
Edit a figure of a report
=========================

``figure`` returns any figure of a report as a matplotlib figure, which you can change for a paper. Here the dv/v curve
gets a title, and a mark at its largest drop.
"""

import matplotlib.pyplot as plt
import pandas as pd

import yure

changes = yure.load("yure-demo/dvv/dvv")
after_drop = changes.dvv["dvv_percent"].diff().idxmin()
date = pd.Timestamp(changes.dvv["time"][after_drop])

figure = changes.figure("dvv")
axes = figure.axes[0]
axes.axvline(date, color="black", linestyle=":")
axes.set_title(f"The velocity has dropped by {date:%d %B}")

plt.figure(figure)  # hands it to pyplot, to be shown; figure.savefig needs no such step
plt.show()
