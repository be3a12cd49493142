"""The traces that results keep, and the pages that lead from a value to them."""

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr

import yure
from quakes import EVENTS, ORIGIN, STATIONS, F, brune, pulse, table
from yure.earthquakes.shown.outlines import COLUMNS, Stretch, outlines
from yure.earthquakes.shown.picks import arrival_table, pick_plots
from yure.jobs.methods import method_of
from yure.model.trace import Code, Trace
from yure.report.views import Listing, Map, Plot, Section
from yure.signal.eight_bits import MISSING

CODE = Code("XX", "NA", "", "HHZ")


def trace(samples, start_s=0.0, rate_hz=100):
    return Trace(CODE, round(start_s * 1e9), rate_hz, np.asarray(samples))


def outline(*segments, step_s=0.1, quiet_columns=0):
    (found,), (is_filtered,) = outlines([Stretch(list(segments), 0, step_s, quiet_columns)])
    return found.astype(int), is_filtered


def pages(result):
    panels = method_of(result.command).module("figures").panels(result)
    return {page.name: page for panel in panels if panel.records for page in panel.records(result)}


def of_kind(page, kind):
    return [view for view in page.views if isinstance(view, kind)]


def loudest_s(row):
    return (
        row.start + row.step * np.abs(row.samples.astype(int) * (row.samples != MISSING)).max(axis=1).argmax()
    )


def test_an_outline_keeps_single_samples_in_their_columns():
    samples = np.full(6000, 2**30, np.int32)
    samples[[1239, 1240, 5999]] += [-127, 127, 30]
    found, _ = outline(trace(samples))
    expected = np.zeros((COLUMNS, 2))
    expected[123, 0], expected[124, 1], expected[599, 1] = -127, 127, 30
    np.testing.assert_array_equal(found, expected)


def test_gaps_and_missing_ends_are_empty():
    found, _ = outline(trace(np.ones(999), -99), trace(np.ones(1000), 5), trace(-np.ones(1000), 20))
    expected = np.repeat([MISSING, 127, MISSING, -127, MISSING], [50, 100, 50, 100, 300])
    np.testing.assert_array_equal(found.T, [expected, expected])
    assert (outline(trace(np.ones(100), 500))[0] == MISSING).all()
    assert not outline(trace(np.full(6000, 7)))[0].any()


def test_columns_narrower_than_the_sampling_leave_no_holes():
    found, _ = outline(trace(np.arange(100), rate_hz=1))
    assert (np.diff(found[:, 0]) >= 0).all() and found.min() < -120


@pytest.mark.parametrize(("microseism", "is_filtered"), [(0, False), (2, True)])
def test_only_an_onset_under_long_periods_is_filtered_and_it_stays_in_place(microseism, is_filtered):
    time_s = np.arange(6000) / 100
    wave = np.cos(2 * np.pi * 10 * time_s) * (time_s >= 30)
    found, filtered = outline(trace(wave + microseism * np.sin(2 * np.pi * 0.15 * time_s)), quiet_columns=290)
    assert filtered == is_filtered
    assert np.argmax(np.abs(found).max(axis=1) > 40) == 300


@pytest.fixture(scope="module")
def inputs():
    """Two events an hour apart. NA has the pulse at 6 s, LATE has it at 8 s, and DEAD is dead."""
    stream = obspy.Stream()
    for hour in range(2):
        for station, arrival_s, gain in (("NA", 6, 1), ("LATE", 8, 1), ("DEAD", 6, 0)):
            for one in pulse(arrival_s=arrival_s):
                one.stats.update({"station": station, "starttime": one.stats.starttime + 3600 * hour})
                one.data *= gain
                stream += one
    larger = EVENTS.assign(event="<b>", time=str(ORIGIN + 3600), magnitude=2.5)
    stations = [
        STATIONS.assign(station=name, latitude=35 + n / 100) for n, name in enumerate(["NA", "LATE", "DEAD"])
    ]
    picks = {"event": "<b>", "station": ["NA", "LATE"], "phase": "S", "time": str(ORIGIN + 3606)}
    return {
        "waveforms": stream,
        "events": pd.concat([EVENTS.assign(magnitude=2), larger]),
        "stations": pd.concat(stations),
        "picks": pd.DataFrame(picks),
        "data_unit": "m/s",
    }


@pytest.fixture(scope="module")
def spectra(inputs):
    return yure.measure_spectra(**inputs)


def test_a_wrong_pick_stands_beside_its_wave(spectra):
    sections = of_kind(pages(spectra)["Event <b>"], Section)
    assert len(sections) == 3
    right, wrong, dead = sections[0].rows
    assert [row.label for row in sections[0].rows] == ["NA", "LATE", "DEAD"]
    for row, arrival_s in ((right, 6), (wrong, 8)):
        assert loudest_s(row) == pytest.approx(arrival_s, abs=0.06)
        p, s = row.marks
        assert (p.dashed, s.dashed, s.at) == (True, False, 6)
        noise, signal = row.spans
        assert signal[:2] == pytest.approx((5.5, 10.5))  # a tenth of 5 s lies before the pick
        assert noise.end < p.at and noise.end - noise.start == pytest.approx(5)
    assert dead.left_out == spectra.rejected["reason"][0] and not dead.spans


def test_only_the_measured_components_have_windows(inputs):
    page = pages(yure.measure_spectra(**inputs, components="T"))["Event 0012"]
    assert [len(section.rows[0].spans) for section in of_kind(page, Section)] == [0, 2, 2]


@pytest.mark.parametrize("method", [yure.fit_sources, yure.separate])
def test_later_steps_show_the_traces_of_saved_spectra(spectra, method, tmp_path):
    spectra.save(tmp_path / "spectra", report="none")
    options = {"q": 500} if method is yure.separate else {}
    method(tmp_path / "spectra", **options).save(tmp_path / "later", report="none")
    later = yure.load(tmp_path / "later")
    xr.testing.assert_equal(later.shown[list(spectra.shown)], spectra.shown)
    page = pages(later)["Event 0012"]
    assert of_kind(page, Listing)[-1].table["input"].tolist() == ["XX.DEAD..HH?"]
    (places,) = of_kind(page, Map)
    assert {one.key: one.labels for one in places.series[1:]} == {
        "Used": ["LATE", "NA"],
        "Left out": ["DEAD"],
    }


def test_a_records_plot_has_its_own_spectrum_and_corner(spectra):
    plots = {plot.title: plot for plot in of_kind(pages(yure.fit_sources(spectra))["Event <b>"], Plot)}
    signal, fit, _ = plots["NA"].series
    expected = brune(signal.x, 1e-6, 4)
    assert signal.y == pytest.approx(expected, rel=0.1) and fit.y == pytest.approx(expected, rel=0.1)
    assert plots["NA"].x.marks[0].at == pytest.approx(4, rel=0.05)


def test_a_separated_source_is_shown_with_its_fit_and_each_stations_estimate():
    """Sites of 2 and 6, with 1/R and no attenuation."""
    distances_km = np.array([[10], [20], [30], [15]])
    sources = brune(F, np.array([[1e-6], [1e-6], [5e-6], [5e-6]]), 4)
    spectra = table(
        sources * [[2], [6], [2], [6]] / distances_km, list("aabb"), list("XYXY"), distances_km[:, 0]
    )
    (plot,) = of_kind(pages(yure.separate(spectra, q=1e9))["Event b"], Plot)
    curves = [series for series in plot.series if series.key]
    assert [series.name or series.key for series in curves] == ["X", "Y", "Source and its error", "Fit"]
    for series in curves:
        assert series.y == pytest.approx(sources[2], rel=1e-3)


def test_a_record_taken_out_of_the_table_is_not_shown_as_used(spectra, tmp_path):
    spectra.save(tmp_path, report="none")
    spectra.spectra.query("station != 'LATE'").to_csv(tmp_path / "spectra.csv", index=False)
    section, *_ = pages(yure.fit_sources(tmp_path))["Event 0012"].views
    assert [row.left_out for row in section.rows[:2]] == ["", "not among the spectra"]


def test_spectra_without_traces_still_get_their_pages(spectra):
    page = pages(yure.fit_sources(spectra.spectra))["Event 0012"]
    assert "holds no traces" in page.about and of_kind(page, Plot) and not of_kind(page, Section)


@pytest.mark.setting("spectra", "shown_events")
def test_the_largest_events_keep_their_traces_and_no_value_changes(inputs, spectra):
    one = yure.measure_spectra(**inputs, shown_events=1)
    assert set(one.shown["event"].values) == {"<b>"}
    assert "--shown-events" in pages(one)["Event 0012"].about
    pd.testing.assert_frame_equal(one.spectra, spectra.spectra)
    assert not yure.measure_spectra(**inputs, shown_events=0).shown


def test_one_wrong_pick_among_thousands_is_plotted():
    distance_km = np.linspace(5, 100, 5000)
    records = pd.DataFrame({"event": np.arange(5000).astype(str), "station": "A", "distance_km": distance_km})
    records = records.assign(
        p_time_s=distance_km / 6, s_time_s=distance_km / 3.5, p_from="picked", s_from="picked"
    )
    records.loc[3217, "s_time_s"] += 1
    _, lags = pick_plots(arrival_table(records, xr.Dataset()))
    links = lags.series[0].links.tolist()
    assert "Event 3217" in links and len(links) <= 1000


def test_the_picks_of_records_that_were_left_out_are_plotted(inputs):
    picks = pd.concat([inputs["picks"], inputs["picks"][:1].assign(station="DEAD")])
    spectra = yure.measure_spectra(**inputs | {"picks": picks})
    (times,) = pick_plots(arrival_table(spectra.records, spectra.shown))
    used, left_out = times.series
    assert set(used.labels) == {"<b> at NA", "<b> at LATE"}
    assert (left_out.key, list(left_out.labels), list(left_out.y)) == ("Left out", ["<b> at DEAD"], [6])


def test_an_events_page_rounds_mw_to_its_error(spectra):
    sources = yure.fit_sources(spectra)
    sources.events[["mw", "mw_error"]] = 0.73761, 0.0012
    assert pages(sources)["Event <b>"].about.startswith("Mw 0.7376 ± 0.0012")
