"""Ridgecrest aftershocks (network CI, SCEDC) against SourceSpec, and earthquakes at the GRSN against Qopen."""

import re

import numpy as np
import obspy
import pandas as pd
import pytest

import yure
from yure.io.stations.load import load_stations
from yure.model.trace import Code, Trace

pytestmark = pytest.mark.usefixtures("no_figures")


def test_ridgecrest_agrees_with_sourcespec(data, tmp_path, cli, monkeypatch):
    monkeypatch.chdir(data / "spectra/ridgecrest2019")
    cli(
        "spectra waveforms --events events.csv --picks picks.csv --stations stations.xml --window-s 10 --vs-km-s 3.2 -o",
        tmp_path / "a",
    )
    constants = "--vs-km-s 3.2 --density-kg-m3 2700 --radiation 0.62 --free-surface 2 --k 0.3724"
    cli(
        "source",
        tmp_path / "a/spectra.csv",
        constants,
        "--t-star-s 0.0001 0.1 --band-hz 0.4 30 -o",
        tmp_path / "b",
    )
    theirs = pd.read_csv("expected_sourcespec.csv", dtype={"event": str}).query(
        "statistic == 'weighted_mean'"
    )
    both = yure.load(tmp_path / "b").events.merge(theirs, on="event")
    assert len(both) == 8
    assert (both["mw"] - both["Mw"]).abs().max() <= 0.09
    assert 0.9 <= (both["corner_hz"] / both["fc"]).median() <= 1.1
    clipped = pd.read_csv(tmp_path / "a/rejected.csv").query("event == 38450263 and reason == 'clipped'")
    stations = set(clipped["input"].str.split(".").str[1])
    assert stations >= {"CLC", "SRT", "TOW2", "WRC2"}
    assert not stations & {"DAW", "WOR"}


def test_ridgecrests_stress_drops_agree_with_those_of_a_separation(data):
    folder = data / "spectra/ridgecrest2019"
    inputs = {
        "events": folder / "events.csv",
        "picks": folder / "picks.csv",
        "stations": folder / "stations.xml",
    }
    spectra = yure.measure_spectra(folder / "waveforms", **inputs, vs_km_s=3.2, window_s=10)
    fitted, separated = (
        np.log(
            method(spectra, vs_km_s=3.2).events.set_index("event")[
                ["stress_drop_mpa", "stress_drop_high_mpa"]
            ]
        )
        for method in (yure.fit_sources, yure.separate)
    )
    errors = np.hypot(*(one["stress_drop_high_mpa"] - one["stress_drop_mpa"] for one in (fitted, separated)))
    ratios = ((fitted - separated)["stress_drop_mpa"] / errors).dropna()
    assert len(ratios) >= 24
    assert np.sqrt(np.mean(ratios**2)) <= 1


def test_grsn_runs_without_picks(data):
    folder = data / "spectra/grsn"
    inputs = {"events": folder / "example_events.xml", "stations": folder / "example_inventory.xml"}
    spectra = yure.measure_spectra(folder / "example_data.mseed", **inputs, vs_km_s=3.4, window_s=20)
    events = yure.fit_sources(spectra, vs_km_s=3.4, hinge_km=100).events
    both = events.merge(pd.read_csv(folder / "expected_qopen_source.csv"), on="event")
    assert len(both) == 5
    # Qopen works on the coda, and lies above direct-wave fits at Ridgecrest too, by 0.25.
    assert (both["Mw"] - both["mw"]).between(0.25, 0.42).all()


@pytest.mark.parametrize(
    ("ours", "theirs", "top_hz"),
    [
        ("formats/response/IU_ANMO_00_BHZ.xml", None, 7),
        ("formats/response/RESP.NZ.CRLZ.10.HHZ", None, 35),
        ("spectra/ridgecrest2019/stations.xml", None, 35),
        ("spectra/grsn/example_inventory.xml", None, 7),
        ("formats/response/IU_ANMO_00_BHZ.sacpz", "formats/response/IU_ANMO_00_BHZ.xml", 1),
        ("formats/response/SAC_PZs_NZ_CRLZ_HHZ", "formats/response/RESP.NZ.CRLZ.10.HHZ", 5),
    ],
)
def test_responses_agree_with_evalresp(data, ours, theirs, top_hz):
    """Pole-zero files have no digital filters, so their amplitudes are compared well below the Nyquist frequency."""
    metadata, f = load_stations(data / ours), np.geomspace(0.01, top_hz, 30)
    channels = [
        (n.code, s.code, c) for n in obspy.read_inventory(data / (theirs or ours)) for s in n for c in s
    ]
    for network, station, channel in (
        channels[-1:] if theirs else [c for c in channels if c[2].sample_rate != 1][::3]
    ):
        trace = Trace(Code(network, station, channel.location_code, channel.code), 0, 1, np.zeros(1))
        found = metadata.response(trace, (channel.start_date + 1).ns)(f, 0)
        expected = channel.response.get_evalresp_response_for_frequencies(f, "DISP")
        np.testing.assert_allclose(*(np.abs([found, expected]) if theirs else [found, expected]), rtol=0.02)


@pytest.mark.parametrize("without", [[], ["magnitude"]])
def test_the_ridgecrest_mainshock_needs_no_settings(data, without):
    folder = data / "spectra/ridgecrest_mainshock"
    events = pd.read_csv(folder / "events.csv").drop(columns=without)
    spectra = yure.measure_spectra(folder / "*.mseed", events=events, stations=folder / "*.xml")
    sources = yure.fit_sources(spectra)
    assert 6.8 <= sources.events["mw"][0] <= 7.3
    assert not any("far from" in note for note in sources.notes)


def test_a_late_pick_among_ridgecrests_is_named_first(data):
    """The catalogue has a wrong pick of its own: at TOW2, S of 38480367 is picked 2 s before the horizontals grow."""
    folder = data / "spectra/ridgecrest2019"
    picks = pd.read_csv(folder / "picks.csv", dtype=str)
    (row,) = picks.query("event == '38474119' and station == 'CLC' and phase == 'S'").index
    picks.loc[row, "time"] = str(obspy.UTCDateTime(picks["time"][row]) + 4)
    spectra = yure.measure_spectra(
        folder / "waveforms", events=folder / "events.csv", picks=picks, stations=folder / "stations.xml"
    )
    (note,) = [note for note in spectra.notes if "S picks" in note]
    assert re.findall(r"event (\d+) at (\w+)", note) == [("38474119", "CLC"), ("38480367", "TOW2")]
