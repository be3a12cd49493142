"""The records behind the report's tables."""

import numpy as np
import pytest

import yure
from pages import listings_of, records_of, times_of, traces_of
from ruptures import job, records

LATE_S = 0.4
# Records are kept at four samples to the shortest period, which is 1/3 s.
STEP_S = 1 / 12


def peak_s(trace):
    return times_of(trace)[np.argmax(trace.samples)]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Two bursts, 24 km and 9 s apart. S03 is late and reversed, and S07 holds noise. It is saved and loaded."""
    stream, stations = records(
        [(0, 0, 0), (24, 0, 9)], change=lambda _, site: {3: (LATE_S, -1), 7: (0, 0)}.get(site, (0, 1))
    )
    folder = tmp_path_factory.mktemp("page")
    yure.backproject(stream, stations=stations, **job(window_s=2, align="xcorr")).save(folder, report="none")
    return yure.load(folder)


def test_a_station_shows_its_shift_between_the_two_arrivals(result):
    traces = traces_of(records_of(result)["Station S03"])
    assert list(traces) == ["S01", "S02", "S03", "S04", "S05"]
    used, predicted = (mark.at for mark in traces["S03"].marks)
    assert peak_s(traces["S03"]) == pytest.approx(used, abs=STEP_S)
    assert used - predicted == pytest.approx(LATE_S, abs=0.03)
    assert [name for name, trace in traces.items() if "flipped" in trace.remark] == ["S03"]


def test_a_record_that_was_left_out_is_shown_with_its_reason(result):
    traces = traces_of(records_of(result)["Array 1"])
    assert len(traces) == 24 and [name for name, trace in traces.items() if trace.left_out] == ["S07"]
    assert traces["S07"].left_out.startswith("poorly correlated") and np.std(traces["S07"].samples) > 30
    table = listings_of(result, "stations")[-1]
    assert list(table.links[table.greyed]) == ["Station S07"]


def test_the_later_burst_lines_up_on_its_radiators_page(result):
    """From 24 km to the east, its waves differ from the hypocentre's by up to ±4 s."""
    radiators = listings_of(result, "radiators")[-1]
    later = radiators.table.query("time_s > 6")["energy"].idxmax()
    traces = traces_of(records_of(result)[radiators.links[later]])
    peaks_s = [peak_s(trace) for trace in traces.values()]
    assert len(peaks_s) >= 12 and np.ptp(peaks_s) < 3 * STEP_S and abs(np.mean(peaks_s)) < 0.3
