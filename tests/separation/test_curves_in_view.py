import pandas as pd

from yure.earthquakes.separate.figures import _curves
from yure.report.style import BLUE, canvas


def test_curves_on_logarithmic_axes_set_the_limits_despite_an_empty_one():
    _, axes = canvas()
    axes.set(xscale="log", yscale="log")
    _curves(axes, pd.DataFrame({0.5: [2e-6, None], 10.0: [8e-6, None]}), BLUE)
    low, high = axes.get_ylim()
    assert 1e-6 < low <= 2e-6 and 8e-6 <= high < 2e-5
