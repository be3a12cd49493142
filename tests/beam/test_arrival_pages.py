"""The records behind an arrival of the report."""

import numpy as np
import pytest

import yure
from pages import listings_of, records_of, times_of, traces_of
from plane_waves import RATE_HZ, beamform, delays_s, wave
from yure.imaging.beam import excerpts

NAMES = [f"XX.S{number:02d}..BDF" for number in range(7)]


def likeness(traces):
    return {name: np.corrcoef(trace.samples, traces["Beam"].samples)[0, 1] for name, trace in traces.items()}


def test_records_line_up_and_a_reversed_sensor_shows_as_one(tmp_path):
    records = wave()
    records[2] *= -1
    beamform(records, start="2021-03-04T00:00:10", end="2021-03-04T00:00:50").save(tmp_path, report="none")
    result = yure.load(tmp_path)
    traces = traces_of(records_of(result)["Arrival 1"])
    assert list(traces) == ["Beam", *np.array(NAMES)[np.argsort(delays_s(70, 0.34))]]
    alike = likeness(traces)
    assert alike.pop(NAMES[2]) < -0.98 and min(alike.values()) > 0.98
    assert {name: trace.left_out for name, trace in traces.items() if trace.left_out} == {
        NAMES[2]: "its polarity is reversed"
    }
    assert listings_of(result, "sensors")[0].links == ["", "", "Arrival 1", "", "", "", ""]


def test_a_pulse_stands_at_its_time_on_the_axis():
    times_s = np.arange(60 * RATE_HZ) / RATE_HZ
    phases = (np.pi * 2.5 * (times_s - 31 - delays_s(70, 0.34)[:, None])) ** 2
    noise = 0.01 * np.random.default_rng(0).standard_normal(phases.shape)
    result = beamform((1 - 2 * phases) * np.exp(-np.minimum(phases, 50)) + noise, false_alarms_per_day=1000)
    best = result.arrivals.loc[result.arrivals["semblance"].idxmax()]
    beam = traces_of(records_of(result)[f"Arrival {best.arrival}"])["Beam"]
    assert float(best.time[17:-1]) + times_of(beam)[beam.samples.argmax()] == pytest.approx(31, abs=0.06)


def test_each_band_shows_its_own_wave():
    records = wave(70, band_hz=(1, 2.7)) + wave(200, 0.4, band_hz=(3.3, 9), seed=1)
    result = beamform(
        records, band_hz=(1, 9), band_count=2, start="2021-03-04T00:00:10", end="2021-03-04T00:00:50"
    )
    pages = records_of(result).values()
    assert len(pages) == 2 and all(min(likeness(traces_of(page)).values()) > 0.9 for page in pages)


def test_a_large_array_keeps_its_faulty_and_dead_sensors(monkeypatch):
    monkeypatch.setattr(excerpts, "_MOST_SENSORS", 4)
    records = wave()
    records[2] *= -1
    records[5, 5 * RATE_HZ :] = 0
    traces = traces_of(records_of(beamform(records))["Arrival 1"])
    assert len(traces) == 1 + 4
    assert traces[NAMES[2]].left_out and traces[NAMES[5]].left_out == "gap or dead record"


def test_a_dead_sensor_is_not_listed_as_used():
    records = wave()
    records[1] = 0
    (listing,) = listings_of(beamform(records), "sensors")
    assert listing.table["fault"].tolist() == ["", "no usable record", "", "", "", "", ""]
    assert listing.greyed.tolist() == [number == 1 for number in range(7)]
