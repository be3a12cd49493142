"""Each setting, on tones under L exp(−b t) / t, whose envelopes have no scatter. S is at 6 s."""

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core.inventory import Channel, InstrumentSensitivity, Inventory, Network, Response, Station
from scipy.optimize import brentq

import instruments
import win_encoder
import yure
from codas import B, inputs
from quakes import EVENTS, ORIGIN
from yure.earthquakes.coda import views

T = np.arange(5000) / 50 - 20
LEVEL = 1e-4
#: Of the envelope at 4 Hz.
STEP_S = 5 / 4 / 2


def setting(*names):
    return pytest.mark.setting("coda", *names)


def tone(gain=1, b=B, hz=4, noise=1e-10, station="S000", channel="HHZ", origin=ORIGIN):
    """Its rms is gain × LEVEL × exp(−b t) / t. Before P there is only a tone whose rms is ``noise``."""
    rms = np.where(T > 3.5, gain * LEVEL * np.exp(-b * T) / np.maximum(T, 1), noise)
    header = {"station": station, "channel": channel, "sampling_rate": 50, "starttime": origin - 20}
    return obspy.Trace(np.sqrt(2) * rms * np.sin(2 * np.pi * hz * T + 0.3), header)


def coda(*traces, **more):
    given = inputs(3) | {"bands_hz": [4], "threads": 1} | more
    return yure.measure_coda(obspy.Stream(list(traces) or [tone()]), **given)


def fit(*traces, **more):
    return coda(*traces, **more).fits.iloc[0]


def level(*traces, **more):
    return coda(*traces, **more).sources["source_factor"][0] / LEVEL


def near(value):
    """The running rms of a curved envelope lies a few tenths of a per cent above it."""
    return pytest.approx(value, rel=0.01)


@setting("bands_hz")
def test_each_band_has_the_q_of_its_own_tone():
    trace = tone(hz=2, b=0.02)
    trace.data += tone(hz=8, b=0.04).data
    q = coda(trace, bands_hz=[8, 2]).q
    assert q["frequency_hz"].tolist() == [2, 8]
    assert q["q"].tolist() == near([2 * np.pi / 0.02, 8 * np.pi / 0.04])


@setting("band_octaves")
@pytest.mark.parametrize(("octaves", "gain"), [(1, 0.5), (2, 1 / (1 + (0.5**0.5 / 1.5) ** 8))])
def test_a_tone_off_the_centre_has_the_gain_of_the_filter(octaves, gain):
    assert level(tone(hz=4 / np.sqrt(2)), band_octaves=octaves) == pytest.approx(gain, rel=0.02)


@setting("rms_cycles")
def test_the_envelope_steps_by_half_the_running_rms():
    np.testing.assert_allclose(np.diff(coda(rms_cycles=8).data["lapse_s"]), 8 / 4 / 2)


@setting("components", "channels")
def test_the_powers_of_components_add_and_a_sensor_can_be_chosen():
    traces = [tone(1), tone(3, channel="HHN"), tone(4, channel="HHE"), tone(7, channel="EHZ")]
    assert level(*traces, components="NE") == near(5)
    assert level(*traces, channels="HH?") == near(1)
    assert level(*traces, channels="EH?") == near(7)


@setting("station_names")
def test_stations_are_chosen():
    result = coda(tone(), tone(b=0.02, station="S001"), station_names="*1")
    assert result.q["q"][0] == near(4 * np.pi / 0.02)


@setting("distance_km")
def test_distances_are_hypocentral():
    stations = inputs(2)["stations"].assign(latitude=[35, 35.18])  # 21 km and 29 km
    for limits_km, station in (((0, 25), "S000"), ((25, 30), "S001")):
        result = coda(tone(), tone(station="S001"), stations=stations, distance_km=limits_km)
        assert result.fits["station"].tolist() == [station]


@setting("vs_km_s")
def test_s_is_predicted_by_its_velocity():
    assert fit(vs_km_s=3)["s_time_s"] == pytest.approx(21 / 3, rel=1e-4)


@setting("vp_vs")
def test_s_follows_a_picked_p_by_their_predicted_difference():
    picks = pd.DataFrame({"event": ["0012"], "station": "S000", "phase": "P", "time": str(ORIGIN + 3.4)})
    assert fit(picks=picks, vp_vs=3)["s_time_s"] == pytest.approx(3.4 + 6 - 6 / 3, rel=1e-4)


@setting("data_unit")
def test_the_unit_scales_the_level():
    assert level(data_unit="cm/s") == near(0.01)
    assert level(data_unit="m") == near(2 * np.pi * 4)


@setting("flat_response")
def test_a_sensitivity_alone_is_used_only_if_the_response_is_said_to_be_flat():
    response = Response(instrument_sensitivity=InstrumentSensitivity(50, 1, "M/S", "COUNTS"))
    channel = Channel("HHZ", "", 35, 139, 0, 0, azimuth=0, dip=-90, response=response)
    stations = Inventory([Network("XX", [Station("S000", 35, 139, 0, channels=[channel])])])
    trace = tone()
    trace.stats.network = "XX"
    assert level(trace, stations=stations, data_unit=None) == near(1)
    assert level(trace, stations=stations, data_unit=None, flat_response=True) == near(1 / 50)


@setting("win_utc_offset_h")
def test_win_labels_in_another_zone(tmp_path):
    counts = np.round(tone(noise=1e-9).data * 1e11)
    in_utc = int(ORIGIN.timestamp) - 20 - 9 * 3600
    (tmp_path / "w").write_bytes(win_encoder.encode({1: (50, counts)}, in_utc))
    (tmp_path / "table").write_text(win_encoder.table_line(1, "S000"))
    given = {"events": EVENTS, "stations": tmp_path / "table", "bands_hz": [4], "threads": 1}
    assert yure.measure_coda(tmp_path / "w", **given, win_utc_offset_h=0).q["q"][0] == near(4 * np.pi / B)
    with pytest.raises(yure.DataError, match="no waveforms"):
        yure.measure_coda(tmp_path / "w", **given)


@setting("full_scale")
def test_the_window_waits_until_the_coda_is_below_full_scale():
    """Samples count as clipped from 0.9 of the full scale on."""
    row = fit(full_scale=np.sqrt(2) * LEVEL * np.exp(-B * 25) / 25 / 0.9)
    assert row["shortened_by"] == "clipped"
    # The taper and the guard take 1.1 s more.
    assert row["lapse_start_s"] == pytest.approx(26.1, abs=STEP_S)


@setting("start_factor", "window_s")
def test_a_fixed_window_starts_at_a_multiple_of_the_s_time():
    row = fit(start_factor=3, window_s=20)
    assert row["lapse_start_s"] == np.ceil(18 / STEP_S) * STEP_S
    assert row["lapse_end_s"] - row["lapse_start_s"] == 20
    assert row["shortened_by"] == ""


@setting("max_lapse_s", "min_window_s")
def test_the_latest_lapse_time_and_the_shortest_window():
    assert fit(max_lapse_s=30.3, min_window_s=18)["lapse_end_s"] == 30
    with pytest.raises(yure.DataError, match="window too short"):
        coda(max_lapse_s=30.3, min_window_s=18.5)


@setting("min_snr")
@pytest.mark.parametrize("snr", [10, 30])
def test_the_window_ends_four_samples_before_the_coda_meets_the_noise(snr):
    meets_s = brentq(lambda t: LEVEL * np.exp(-B * t) / t - snr * 2e-8, 10, 80)
    row = fit(tone(noise=2e-8), min_snr=snr)
    assert row["noise_rms"] == near(2e-8)
    assert row["lapse_end_s"] == pytest.approx(meets_s - 4.5 * STEP_S, abs=STEP_S)


@setting("min_snr")
def test_no_least_snr_needs_no_noise_window():
    late = tone().slice(ORIGIN + 5)
    assert fit(late, min_snr=0)["q"] == near(4 * np.pi / B)
    with pytest.raises(yure.DataError, match="no noise window"):
        coda(late)


@setting("min_correlation")
def test_a_wavy_coda_has_the_correlation_of_its_logarithm():
    wavy = tone(station="S001")
    wavy.data *= np.exp(0.4 * np.sin(T / 3))
    t = np.arange(12.5, 79, STEP_S)
    expected = np.corrcoef(t, B * t - 0.4 * np.sin(t / 3))[0, 1]
    assert coda(tone(), wavy, min_correlation=expected - 0.01).q["records"][0] == 2
    result = coda(tone(), wavy, min_correlation=expected + 0.01)
    assert result.rejected["reason"].tolist() == ["low correlation"]
    assert result.q["joint_q"][0] == near(4 * np.pi / B)


@setting("burst_factor")
def test_a_jump_above_the_factor_ends_the_window():
    """The coda falls by a quarter between the stretches that are compared, so 4 is seen as about 3."""
    trace = tone()
    trace.data[T > 50] *= 4
    assert 47 < fit(trace, burst_factor=2.5)["lapse_end_s"] < 50
    assert fit(trace, burst_factor=3.5)["shortened_by"] == "end of the record"


@setting("spreading")
def test_too_little_spreading_adds_the_slope_of_ln_t_to_the_decay():
    row = fit(spreading=0.5)
    t = np.arange(row["lapse_start_s"], row["lapse_end_s"] + 0.1, STEP_S)
    assert row["decay_per_s"] == near(B + 0.5 * np.polyfit(t, np.log(t), 1)[0])


@setting("free_spreading")
def test_a_free_exponent_mends_a_wrong_one():
    """The break lies beyond the window, since two segments would keep the fixed exponent."""
    result = coda(spreading=0.5, free_spreading=True, break_s=200)
    assert result.q.loc[0, ["spreading", "q", "joint_q"]].tolist() == near([1, 4 * np.pi / B, 4 * np.pi / B])
    assert result.data["envelope"].values == near(result.data["fit"].values)


@setting("break_s")
def test_two_segments_meet_where_they_are_told_to():
    trace = tone()
    trace.data *= np.exp(0.03 * np.maximum(T - 40, 0))
    result = coda(trace, break_s=40)
    assert result.data.attrs["break_s"] == 40
    assert result.q.loc[0, ["early_q", "late_q"]].tolist() == near([4 * np.pi / B, 4 * np.pi / 0.01])
    for break_s, known, unknown in ((5, "late_q", "early_q"), (200, "early_q", "late_q")):
        row = coda(break_s=break_s).q.iloc[0]
        assert row[known] == near(4 * np.pi / B)
        assert np.isnan(row[unknown])


@setting("reference_sites")
def test_the_reference_sites_have_a_geometric_mean_of_one():
    traces = [tone(), tone(4, station="S001")]
    assert coda(*traces).sites["site_factor"].tolist() == near([0.5, 2])
    result = coda(*traces, reference_sites="S001")
    assert result.sites["site_factor"].tolist() == near([0.25, 1])
    assert result.sources["source_factor"][0] == near(4 * LEVEL)
    with pytest.raises(yure.SettingsError, match=r"reference.sites names S002"):
        coda(*traces, reference_sites="S002")


@setting("compare_by")
def test_each_class_has_the_geometric_mean_of_its_events():
    origins = [ORIGIN + 3600 * n for n in range(3)]
    events = pd.concat([EVENTS] * 3).assign(
        event=list("abc"), time=list(map(str, origins)), magnitude=[2, 3, 3], zone=["x", "x", "y"]
    )
    traces = [tone(gain, origin=origin) for gain, origin in zip((1, 4, 9), origins, strict=True)]
    for column, expected in (("magnitude", [1, 6]), ("zone", [2, 9]), ("depth_km", [36 ** (1 / 3)])):
        shapes = coda(*traces, events=events, compare_by=column).shapes
        assert (shapes["source_factor"] / LEVEL).tolist() == near(expected)


@setting("plan_from_s")
@pytest.mark.parametrize("from_s", [20, 200])
def test_the_time_to_fall_tenfold(from_s):
    expected_s = brentq(lambda d: np.log(1 + d / from_s) + B * d - np.log(10), 0, 100)
    assert coda(plan_from_s=from_s).durations["tenfold_s"][0] == near(expected_s)


def test_the_laws_and_the_plan_of_two_bands():
    """One b gives Q = π f / b in both bands, and the louder station's coda lasts longer."""
    traces = [tone(gain, hz=2, noise=1e-8, station=f"S00{n}") for n, gain in enumerate((1, 2, 8))]
    for trace, gain in zip(traces, (1, 2, 8), strict=True):
        trace.data += tone(gain, hz=8, noise=1e-8).data
        trace.data *= np.exp(-0.01 * np.maximum(T - 40, 0))
    result = coda(*traces, bands_hz=[2, 8], break_s=40, window_s=50)
    laws = result.laws.query("station == ''").set_index("part").loc[["early", "late"]]
    assert laws["q0"].tolist() == pytest.approx([np.pi / B, np.pi / 0.05], rel=0.02)
    assert laws["exponent"].tolist() == near([1, 1])
    assert (laws["lapse_end_s"]["early"], laws["lapse_start_s"]["late"]) == (40, 40)

    def meets_noise_s(gain):
        return brentq(lambda t: gain * LEVEL * np.exp(-B * t - 0.01 * (t - 40)) / t - 1e-8, 40, 400)

    assert result.durations["median_to_noise_s"].tolist() == near([meets_noise_s(2)] * 2)
    assert result.durations["longest_to_noise_s"].tolist() == near([meets_noise_s(8)] * 2)
    assert set(result.data.variables) == set(result.variables)


@setting("trust_sensitivity")
def test_a_trusted_sensitivity_overrules_the_stages():
    doubtful = instruments.channel(instruments.response(instruments.sensor(60), sensitivity=50))
    given = {"stations": instruments.inventory(doubtful, stations=["S000"]), "data_unit": None}
    assert level(**given) == near(1 / 60)
    assert level(**given, trust_sensitivity=True) == near(1 / 50)


@setting("shown_events")
def test_the_report_shows_each_envelope_with_its_own_fit():
    result = coda(tone(), tone(gain=3, b=2 * B, station="S001"), tone(noise=1, station="S002"))
    (page,) = [page for page in views.pages(result) if page.name == "Event 0012"]
    section, _, envelopes, _, _ = page.views
    assert [row.left_out for row in section.rows] == ["", "", "coda sinks into the noise"]
    _, window = section.rows[0].spans
    assert window.start == pytest.approx(12, abs=STEP_S)
    for station, gain, b in (("S000", 1, B), ("S001", 3, 2 * B)):
        envelope, line = (series for series in envelopes.series if series.name == station)
        expected = gain * LEVEL * np.exp(-b * line.x) / line.x
        assert envelope.y == pytest.approx(expected, rel=0.02)
        assert line.y == pytest.approx(expected, rel=0.02)

    without = coda(shown_events=0)
    assert "holds no traces" in next(views.pages(without)).about
