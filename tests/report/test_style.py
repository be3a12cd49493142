"""The axes of figures."""

import pytest

from yure.report.style import canvas, log_axes


@pytest.mark.parametrize("limits", [(920, 1450), (101, 103), (2.1e15, 2.9e15), (0.9, 2.5), (0.3, 40)])
def test_a_log_axis_has_two_different_labels_at_least(limits):
    _, axes = canvas()
    axes.set_ylim(limits)
    log_axes(axes, "y")
    ticks = [tick for tick in axes.get_yticks() if limits[0] <= tick <= limits[1]]
    assert len(set(axes.yaxis.get_major_formatter().format_ticks(ticks))) >= 2
