"""Whole scans: awkward archives, seams, resuming, and what is saved."""

import tracemalloc

import numpy as np
import obspy
import pandas as pd
import pytest

import swarms
import yure
from swarms import EVENTS, START, assert_finds, records, scan
from yure.imaging.scan import job


def assert_same(one, other):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name])
    assert one.data.equals(other.data)


def reasons(result):
    return dict(zip(result.rejected["input"], result.rejected["reason"], strict=True))


def test_events_and_picks_are_where_the_geometry_puts_them():
    result = scan(records())
    assert_finds(result, within_km=0.4)
    assert not result.notes and result.rejected.empty
    picks = result.picks[result.picks["event"] == result.events["event"][0]]
    expected_s = [
        swarms.arrival_s(EVENTS[0], swarms.SITES_KM[swarms.NAMES.index(pick.station)], pick.phase)
        for pick in picks.itertuples()
    ]
    assert len(picks) == 12
    np.testing.assert_allclose(swarms.seconds(picks["time"]), expected_s, atol=0.06)


def test_no_event_is_lost_or_doubled_at_a_seam():
    lags_s = [-1.5, -0.3, -0.06, -0.02, 0, 0.02, 0.06, 0.3]
    events = [(20 * (number + 1) + lag_s, 1, -1, 4) for number, lag_s in enumerate(lags_s)]
    stream = records(events, seconds=180)
    cut = scan(stream, task_s=20)
    assert cut.data.attrs["tasks"] == 9
    assert_finds(cut, events)
    np.testing.assert_allclose(swarms.found(cut), swarms.found(scan(stream)), atol=0.06)
    np.testing.assert_allclose(np.diff(cut.data["time_s"]), 1 / cut.data.attrs["rate_hz"], rtol=1e-6)


def test_threads_change_nothing():
    stream = records()
    assert_same(scan(stream, task_s=7), scan(stream, task_s=7, threads=2))
    assert_same(scan(stream), scan(stream, threads=2))


def write_minutes(folder, stream, minutes):
    folder.mkdir(exist_ok=True)
    for minute in minutes:
        stream.slice(START + 60 * minute, START + 60 * minute + 59.99).write(folder / f"{minute}", "MSEED")


def test_a_stopped_scan_goes_on_and_redoes_only_what_changed(tmp_path, monkeypatch):
    stream = records([(60 * minute + 20, 1, 0, 4) for minute in range(8)], seconds=480)
    write_minutes(tmp_path / "in", stream, range(7))
    # At this rate a task holds enough origin times to learn its noise from, and needs no more than its margins.
    options = {"output": tmp_path / "out", "task_s": 60, "rate_hz": 100, "spacing_km": 2}
    run_task = job.run_task

    def stop_at_the_fourth(scene, asked, runner, task):
        if task.own_ns[0] == (START + 180).ns:
            raise KeyboardInterrupt
        return run_task(scene, asked, runner, task)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(job, "run_task", stop_at_the_fourth)
        scan(tmp_path / "in", **options)
    resumed = scan(tmp_path / "in", **options)
    assert resumed.data.attrs["tasks_kept"] == 3 and len(resumed.events) == 7
    assert_same(resumed, scan(tmp_path / "in", **options | {"output": None}))

    write_minutes(tmp_path / "in", stream, [7])
    kept = sorted((tmp_path / "out/.tasks").glob("*.npz"))
    kept[0].write_bytes(kept[0].read_bytes()[:100])
    grown = scan(tmp_path / "in", **options)
    assert grown.data.attrs["tasks_kept"] == 5 and len(grown.events) == 8

    write_minutes(tmp_path / "in", records([], seconds=480), [7])  # other samples of the same times
    assert len(scan(tmp_path / "in", **options).events) == 7

    (tmp_path / "in/7").unlink()
    assert_same(scan(tmp_path / "in", **options), resumed)
    assert scan(tmp_path / "in", **options, end=START + 60, vs_km_s=3.49).data.attrs["tasks_kept"] == 0


def test_memory_does_not_grow_with_the_archive(tmp_path):
    write_minutes(tmp_path / "in", records([], seconds=720), range(12))
    options = {"task_s": 60, "rate_hz": 100, "spacing_km": 4}
    scan(tmp_path / "in", **options, end=START + 60)
    peaks = []
    for minutes in (3, 12):
        tracemalloc.start()
        scan(tmp_path / "in", **options, end=START + 60 * minutes)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # The overview fills its 50,000 points, at 70 bytes each. Nine more minutes of records alone would be 3.9 MB.
    assert peaks[1] - peaks[0] < 3e6


def test_records_days_apart_are_scanned_without_the_time_between():
    later = records(seed=1)
    for trace in later:
        trace.stats.starttime += 86_400 * 30
    result = scan(records() + later)
    assert_finds(result, EVENTS + [(time_s + 86_400 * 30, *place) for time_s, *place in EVENTS])
    assert result.data.attrs["scanned_s"] == 120
    drawn_s = result.figure("coalescence").axes[0].lines[-1].get_xdata()
    np.testing.assert_allclose(drawn_s, [17.3, 41.8, 77.3, 101.8], atol=0.5)


def test_one_file_of_triggered_records_is_stacked_only_where_it_has_them(tmp_path):
    later = records(seed=1)
    for trace in later:
        trace.stats.starttime += 9000
    (records() + later).write(tmp_path / "both", "MSEED")
    result = scan(tmp_path / "both")
    assert_finds(result, EVENTS + [(time_s + 9000, *place) for time_s, *place in EVENTS])
    assert not np.isfinite(result.data["coalescence"].sel(time_s=slice(100, 8900))).any()
    assert result.data.sizes["time_s"] < 200 * result.data.attrs["rate_hz"]


def test_dropouts_of_a_few_samples_cost_nothing():
    pieces = [
        trace.slice(START + at_s, START + at_s + 2.95) for trace in records() for at_s in range(0, 60, 3)
    ]
    assert_finds(scan(obspy.Stream(pieces)))


@pytest.mark.parametrize("filling", [0, np.nan, "held"])
def test_an_outage_of_the_whole_network_is_no_event(filling):
    stream = records()
    for trace in stream:
        trace.data = trace.data + 5e4
        trace.data[2600:3300] = trace.data[2600] if filling == "held" else filling
    result = scan(stream)
    assert_finds(result)
    assert not result.data["live_stations"].sel(time_s=slice(26.1, 33)).any()


def test_bad_channels_are_named_and_the_rest_is_used():
    stream = records()
    stream.select(station="A", channel="HHZ")[0].data[:] = 7
    stream += swarms.trace("B", "HDF", stream[1].data)
    stream += swarms.trace("Q", "HHZ", stream[1].data)
    stream += swarms.trace("C", "LHZ", stream[1].data[:60])
    stream[-1].stats.sampling_rate = 1
    result = scan(stream)
    assert_finds(result)
    assert reasons(result) == {
        "XX.A..HHZ": "dead channel",
        "XX.B..HDF": "not a seismometer",
        "XX.Q..HHZ": "no coordinates",
        "XX.C..LHZ": "rate too low for the band",
    }


def test_a_second_sensor_fills_the_gaps_of_the_first():
    stream = records()
    for trace in records(seed=1).select(station="A"):
        stream += swarms.trace("A", "HN" + trace.stats.channel[2], trace.data / 1000)
    stream.select(station="A", channel="HH?").trim(endtime=START + 30)
    result = scan(stream)
    assert_finds(result)
    assert result.stations.query("station == 'XX.A'")["picks"].tolist() == [2, 2]


def test_a_station_that_moves_is_stacked_from_each_of_its_places(tmp_path):
    moved_km = np.vstack([[3, 9], swarms.SITES_KM[1:]])
    for part, (sites_km, span_s) in enumerate([(swarms.SITES_KM, (0, 29.99)), (moved_km, (30, 60))]):
        for trace in records(sites_km=sites_km).slice(START + span_s[0], START + span_s[1]):
            east, north = sites_km[swarms.NAMES.index(trace.stats.station)] / swarms.KM_PER_DEG
            trace.stats.sac = {"stla": north, "stlo": 100 + east}
            trace.write(str(tmp_path / f"{trace.id}.{part}"), "SAC")
    result = scan(tmp_path, stations=None)
    assert_finds(result)
    own = result.stations.query("station == 'XX.A'")
    assert own["picks"].tolist() == [1] * 4 and (own["residual_s"].abs() < 0.06).all()


def test_too_few_stations_and_an_empty_span_are_explained():
    with pytest.raises(yure.DataError, match="needs 3 stations, and 2 can be used"):
        scan(records().select(station="[AB]"))
    with pytest.raises(yure.DataError, match="No record lies between start and end"):
        scan(records(), start=START + 3600)
    with pytest.raises(yure.SettingsError, match="Check the signs"):
        scan(records(), longitudes=(-100.03, -99.97))
    apart = records()
    for trace in apart:
        trace.stats.starttime += 600 * swarms.NAMES.index(trace.stats.station)
    with pytest.raises(yure.DataError, match="At no time do 3"):
        scan(apart)


def test_the_command_saves_a_catalogue_that_loads_and_runs_again(cli, tmp_path, monkeypatch, no_figures):
    monkeypatch.chdir(tmp_path)
    assert "Found 2 events" in cli(swarms.command(tmp_path, records()), "-o out")
    assert_finds(yure.load("out"))
    assert [len(event.picks) for event in obspy.read_events("out/events.xml")] == [12, 12]
    cli("scan --config out/settings.toml -o out")
    assert yure.load("out").data.attrs["tasks_kept"] == 1


def test_noise_alone_gives_an_empty_catalogue_and_a_report(tmp_path):
    scan(records([])).save(tmp_path)
    assert "Found no event" in (tmp_path / "report.html").read_text()
    assert yure.load(tmp_path).events.empty


def test_the_strongest_events_records_are_drawn_with_their_picks():
    result = scan(records())
    axes = result.figure("records").axes[0]
    marks_s = [segment[0, 0] for segment in axes.collections[0].get_segments()]
    onsets_s = [
        line.get_xdata()[np.argmax(np.abs(line.get_ydata() - row) > 0.25)]
        for row, line in enumerate(axes.lines)
    ]
    np.testing.assert_allclose(marks_s, onsets_s, atol=0.08)
