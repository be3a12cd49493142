import numpy as np
import pandas as pd
import pytest

import yure
from codas import B, inputs, records
from quakes import EVENTS, ORIGIN
from yure.earthquakes.coda.plan import sampling_rates_hz, time_to_fall_s
from yure.model.numbers import with_error
from yure.signal.rotation import direction

BANDS_HZ = np.array([1, 2, 4, 8])


def coda(stream, **more):
    return yure.measure_coda(stream, **inputs(len(stream)) | {"bands_hz": list(BANDS_HZ)} | more)


@pytest.fixture(scope="module")
def many():
    return coda(records(200), bands_hz=[1, 2, 4, 8, 16])


def test_q_its_errors_and_one_segment(many):
    for column in ("q", "joint_q"):
        np.testing.assert_allclose(many.q[column], np.pi * BANDS_HZ / B, rtol=0.02)
    fits = many.fits
    assert (np.abs(fits["decay_per_s"] - B) < fits["decay_error_per_s"]).mean() == pytest.approx(
        0.68, abs=0.06
    )
    assert np.isnan(many.data.attrs["break_s"])
    assert set(zip(many.rejected["reason"], many.rejected["detail"], strict=True)) == {
        ("band too near the Nyquist frequency", "16 Hz")
    }
    assert (many.lapse["q"] * B / np.pi / many.lapse["frequency_hz"]).median() == pytest.approx(1, abs=0.03)


def test_white_noise_gives_its_density_and_the_direct_wave_does_not_leak_into_it(many):
    """Samples of variance σ² have the two-sided density σ² Δt."""
    np.testing.assert_allclose(
        many.fits.groupby("frequency_hz")["noise_density"].mean(), 1e-18 / 50, rtol=0.05
    )
    np.testing.assert_allclose(
        many.sources["displacement_density_m2_hz"] * (2 * np.pi * BANDS_HZ) ** 2, 1e-8 / 50, rtol=0.05
    )


def test_windows_that_end_in_the_noise_are_unbiased():
    result = coda(records(200, noise=1.5e-7))
    assert result.fits["lapse_end_s"].median() < 50
    np.testing.assert_allclose(result.q["joint_q"], np.pi * BANDS_HZ / B, rtol=0.06)


@pytest.mark.setting("coda", "free_spreading")
def test_a_free_exponent():
    result = coda(records(200, spreading=1.5), free_spreading=True)
    np.testing.assert_allclose(result.q["spreading"], 1.5, atol=0.15)
    assert result.q["spreading"].iloc[-1] == pytest.approx(1.5, abs=0.05)
    assert np.isnan(result.data.attrs["break_s"])
    assert (np.abs(result.q["q"] - np.pi * BANDS_HZ / B) < 3 * result.q["q_error"]).all()


def test_the_mean_is_in_one_over_q_and_a_growing_coda_gives_none():
    stream = records(3, b=0.01)[:1] + records(3, b=0.07)[1:2] + records(3, b=-0.03)[2:]
    result = coda(stream, bands_hz=[8])
    assert result.q["q"][0] == pytest.approx(8 * np.pi / 0.04, rel=0.05)
    assert result.fits["reason"].tolist() == ["", "", "coda grows"]
    assert np.isnan(result.fits["q"][2])


@pytest.mark.parametrize("fault", ["burst", "catalogue", "gap", "clipped"])
@pytest.mark.parametrize("at_s", [18, 50])
def test_a_fault_shortens_or_rejects_the_window(fault, at_s):
    stream, more = records(2), {}
    spoiled, reason = stream[1], fault if fault in ("gap", "clipped") else "another earthquake"
    if fault == "burst":
        spoiled.data[50 * (20 + at_s) :] *= 8
    elif fault == "catalogue":
        more = {
            "events": pd.concat(
                [EVENTS, EVENTS.assign(event="b", latitude=35.5, time=str(ORIGIN + at_s - 9.8))]
            )
        }
        stream += records(3)[2]
        more["stations"] = inputs(3)["stations"].assign(latitude=[35, 35, 34.9])
    elif fault == "gap":
        stream[1:] = [spoiled.slice(endtime=ORIGIN + at_s), spoiled.slice(ORIGIN + at_s + 1)]
    else:
        spoiled.data[50 * (20 + at_s) :][:4], more = 1e-2, {"full_scale": 1e-2}
    try:
        result = coda(stream, **more)
    except yure.DataError as error:
        assert (fault, at_s) == ("catalogue", 18) and reason in str(error)
        return
    fits = result.fits.query("station == 'S001' and event == '0012'")
    if at_s == 18:
        assert fits.empty
        assert result.rejected.query("input.str.contains('S001')")["reason"].str.contains(reason).any()
    else:
        assert set(fits["shortened_by"]) == {reason}
        assert fits["lapse_end_s"].between(38, 50).all()


def test_a_symmetric_sensor_is_rotated():
    up, north, east = (records(1, b=b, seed=n)[0] for n, b in enumerate((0.04, 0.01, 0.08)))
    stream, rows = records(3), []
    for trace, letter, azimuth_deg in zip(stream, "UVW", (0, 120, 240), strict=True):
        trace.data = direction(azimuth_deg, -35.26) @ [up.data, north.data, east.data]
        trace.stats.update({"station": "S000", "channel": f"HH{letter}"})
        rows.append(
            {
                "station": "S000",
                "channel": f"HH{letter}",
                "latitude": 35,
                "longitude": 139,
                "azimuth": azimuth_deg,
                "dip": -35.26,
            }
        )
    np.testing.assert_allclose(
        coda(stream, stations=pd.DataFrame(rows)).q["q"], coda(records(1)).q["q"], rtol=1e-3
    )


def test_counts_give_the_same_q_and_no_density():
    result = coda(records(2), data_unit=None)
    np.testing.assert_allclose(result.q["q"], coda(records(2)).q["q"], rtol=1e-4)
    assert result.sources["displacement_density_m2_hz"].isna().all()
    assert "counts" in result.notes[0]


def test_the_plan_of_the_paper():
    for f, expected_s in ((1, 113), (4, 66), (16, 36)):
        end_s = time_to_fall_s(lambda t, f=f: np.log(t) + np.pi * f / (230 * f**0.5) * t, 100, np.log([10]))
        assert end_s[0] - 100 == pytest.approx(expected_s, abs=0.7)
    _, after_hz = sampling_rates_hz(np.array([1, 4, 16]), 2, np.array([360, 180, 120]))
    assert after_hz.tolist() == [0, 5, 20]


def test_codas_that_grow_by_chance_stay_in_the_mean():
    result = coda(records(400, b=0.01, rate_hz=20, seconds=60), bands_hz=[2], window_s=15)
    row = result.q.iloc[0]
    assert (result.fits["reason"] == "coda grows").mean() > 0.15
    assert 2 * np.pi / row["q"] == pytest.approx(0.01, abs=0.002)
    assert len(result.rejected) + row["records"] == 400


def test_a_mean_that_the_joint_fit_does_not_support_is_warned_of(many):
    """The slow decay lasts longer, and so outweighs the fast one in the joint fit."""
    result = coda(records(8, b=0.02)[:4] + records(8, b=0.2)[4:], bands_hz=[8])
    assert any("another Q than their mean" in note for note in result.notes)
    assert not any("another Q" in note for note in many.notes)


def test_the_summary_gives_each_q_with_its_error(many):
    for row in many.q.itertuples():
        assert f"{with_error(row.q, row.q_error)} at {row.frequency_hz:g} Hz" in many.summary()
    assert "±" in many.summary().splitlines()[0]


@pytest.mark.parametrize(("s_s", "is_named"), [(2.5, True), (5, False), (12, False)])
def test_only_a_pick_that_lets_the_direct_wave_into_the_window_is_named(s_s, is_named):
    """S is at 6 s, and a window starts at twice the picked time."""
    picks = inputs(12)["stations"][["station"]].assign(event="0012", phase="S", time=str(ORIGIN + 6))
    picks.loc[7, "time"] = str(ORIGIN + s_s)
    result = coda(records(12), picks=picks, bands_hz=[8], window_s=20)
    own_q = result.fits.set_index("station")["q"]["S007"]
    assert (own_q < 0.5 * np.pi * 8 / B) == is_named
    named = [note for note in result.notes if "direct waves" in note]
    assert len(named) == is_named
    assert all("event 0012 at S007 is 3.5 s early" in note for note in named)


def test_a_power_law_is_drawn_only_over_the_bands_that_have_its_q():
    result = coda(records(12), break_s=30)
    result.q.loc[0, "early_q"] = np.nan
    lines, _ = result.figure("q").axes[0].get_legend_handles_labels()
    assert [line.get_xdata().min() for line in lines] == [1, 2, 1]
