"""Picks and predictions whose windows miss their wave."""

import numpy as np
import obspy
import pandas as pd
import pytest

import yure
from quakes import EVENTS, ORIGIN, STATIONS, pulse
from yure.earthquakes.residuals import residuals_s
from yure.earthquakes.spectra import misses

STATION_COUNT = 10


def missed_wave_notes(records, phase, lead_share):
    marked = records.assign(missed_by_s=misses.missed_by_s(records, phase, lead_share))
    return misses.missed_wave_notes(marked, phase)


def catalogue(event_count=30, seed=0):
    """Picks good to 0.05 s, with origins up to 2 s off, and a station whose S is 1.5 s late.

    With fewer than five events that could not be told from wrong picks, so the station has no delay then.
    """
    random = np.random.default_rng(seed)
    events, stations = np.divmod(np.arange(event_count * STATION_COUNT), STATION_COUNT)
    distance_km = random.uniform(10, 90, len(events))
    origin_s = random.uniform(-2, 2, event_count)[events]
    p_error_s, s_error_s = random.normal(0, 0.05, (2, len(events)))
    station_delay_s = 1.5 * (stations == 3) * (event_count >= 5)
    return pd.DataFrame(
        {
            "event": [f"E{number}" for number in events],
            "station": [f"S{number}" for number in stations],
            "distance_km": distance_km,
            "p_time_s": origin_s + distance_km / 6 + p_error_s,
            "s_time_s": origin_s + distance_km / 3.5 + s_error_s + station_delay_s,
            "p_from": "picked",
            "s_from": "picked",
            "window_s": 5.0,
        }
    )


@pytest.mark.parametrize("phase", ["P", "S"])
@pytest.mark.parametrize("event_count", [1, 3, 10, 30, 1000])
def test_wrong_origins_and_slow_stations_are_no_wrong_picks(phase, event_count):
    for seed in range(5):
        assert not missed_wave_notes(catalogue(event_count, seed), phase, 0.1)


@pytest.mark.parametrize(("shift_s", "word"), [(4, "late"), (-4, "early")])
def test_a_pick_whose_window_misses_the_wave_is_named(shift_s, word):
    records = catalogue()
    records.loc[125, "s_time_s"] += shift_s
    assert residuals_s(records, "S")[125] == pytest.approx(shift_s, abs=0.5)
    (note,) = missed_wave_notes(records, "S", 0.1)
    assert note.startswith("1 of the S picks") and "event E12 at S5" in note and word in note
    assert not missed_wave_notes(records, "P", 0.1)


def test_an_early_pick_whose_window_holds_the_wave_has_no_note():
    records = catalogue().assign(window_s=20.0)
    records.loc[125, "s_time_s"] -= 4
    assert not missed_wave_notes(records, "S", 0.1)


def test_predictions_from_too_low_a_velocity_are_counted():
    records = catalogue()
    is_predicted = records["distance_km"].between(60, 80) & (records["station"] == "S7")
    records.loc[is_predicted, "s_from"] = "velocity"
    assert not missed_wave_notes(records, "S", 0.1)
    records.loc[is_predicted, "s_time_s"] += records["distance_km"] * (1 / 3 - 1 / 3.5)
    (note,) = missed_wave_notes(records, "S", 0.1)
    assert note.startswith(f"{is_predicted.sum()} of the predicted S times")


def test_few_picks_give_no_residual():
    assert np.isnan(residuals_s(catalogue()[:9], "S")).all()


@pytest.fixture(scope="module")
def spectra():
    """Four events at five stations. Event 2 at S3 is picked on a pulse that comes 4 s after S is due."""
    events = pd.concat([EVENTS.assign(event=str(n), time=str(ORIGIN + 3600 * n)) for n in range(4)])
    stations = pd.concat([STATIONS.assign(station=f"S{n}", latitude=35 + n / 20) for n in range(5)])
    stream = obspy.Stream()
    picks = []
    for event, station in np.ndindex(4, 5):
        s_s = np.hypot(21, station / 20 * 111) / 3.5 + 4 * ((event, station) == (2, 3))
        picks.append((str(event), f"S{station}", "S", str(ORIGIN + 3600 * event + s_s)))
        for trace in pulse(arrival_s=s_s, seed=len(picks)):
            trace.stats.update({"station": f"S{station}", "starttime": trace.stats.starttime + 3600 * event})
            stream += trace
    picks = pd.DataFrame(picks, columns=["event", "station", "phase", "time"])
    return yure.measure_spectra(stream, events=events, stations=stations, picks=picks, data_unit="m/s")


def of_windows(result):
    return [note for note in result.notes if "may miss the wave" in note]


def test_the_table_of_records_marks_the_window(spectra):
    marked = spectra.records.query("missed_by_s != 0")
    assert marked[["event", "station"]].to_numpy().tolist() == [["2", "S3"]]
    assert marked["missed_by_s"].item() == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize("method", [yure.fit_sources, yure.separate])
def test_a_later_step_repeats_the_note_while_the_record_is_used(spectra, method, tmp_path):
    spectra.save(tmp_path, report="none")
    for given in (spectra, tmp_path):
        (note,) = of_windows(method(given))
        assert note.startswith("1 of the spectra") and "event 2 at S3 is 4 s late" in note

    spectra.spectra.query("event != '2' or station != 'S3'").to_csv(tmp_path / "spectra.csv", index=False)
    assert not of_windows(method(tmp_path))


def test_a_further_event_repeats_the_note(spectra):
    others = spectra.spectra.query("event != '2'")
    (note,) = of_windows(yure.separate(others, further=spectra))
    assert "event 2 at S3" in note and "further" in note
