"""The demo is run once, and each method's result is held against the truth that made its input."""

import html
import shutil
from pathlib import Path

import disba
import numpy as np
import pandas as pd
import pytest

import yure
from yure.imaging.backproject import demo as backproject
from yure.imaging.beam import demo as beam
from yure.noise import demo as noise
from yure.noise.dvv import demo as monitoring
from yure.noise.maps import demo as buried


@pytest.fixture(scope="module")
def folder(demo_folder):
    return demo_folder


def test_both_asperities_are_found_within_a_cell(folder):
    peaks = (
        yure.load(folder / "backproject/backproject")
        .peaks.head(2)[["along_strike_km", "down_dip_km"]]
        .to_numpy()
    )
    for truth in backproject.ASPERITIES:
        assert np.abs(peaks - truth).max(axis=1).min() <= 2


def test_the_three_sounds_and_the_reversed_sensor(folder):
    result = yure.load(folder / "beam/beam")
    _, back_azimuths_deg, velocities_km_s = np.transpose(beam.SOUNDS)
    np.testing.assert_allclose(result.arrivals["back_azimuth_deg"], back_azimuths_deg, atol=1)
    np.testing.assert_allclose(result.arrivals["velocity_km_s"], velocities_km_s, rtol=0.02)
    assert result.sensors.query("fault != ''")["sensor"].tolist() == [f"XX.{beam.REVERSED}..BDF"]


def test_the_demo_leaves_a_strangers_folder_alone(tmp_path, cli):
    (tmp_path / "backproject").mkdir()
    (tmp_path / "backproject/thesis.tex").touch()
    assert "not the demo's" in cli("demo backproject -o", tmp_path, status=1)


def test_the_noise_field_gives_its_group_velocity(folder):
    curve = yure.load(folder / "noise/dispersion").curve.query("pairs >= 3")
    assert len(curve) >= 20
    np.testing.assert_allclose(curve["group_velocity_km_s"], noise.group_km_s(curve["period_s"]), rtol=0.02)


def test_the_years_velocity_and_its_drifting_clock(folder):
    curve = yure.load(folder / "dvv/dvv").dvv
    truth = monitoring.true_dvv_percent(7.0 * np.arange(53))
    misses = (curve["dvv_percent"] - truth + truth.mean()).to_numpy()
    assert np.sqrt(np.mean(misses**2)) < monitoring.SEASON_PERCENT / 2
    assert np.sqrt(np.mean((misses / curve["uncertainty_percent"].to_numpy()) ** 2)) < 1.4
    faulty = yure.load(folder / "dvv/clocks").drifts.query("faulty")
    assert faulty["station"].tolist() == [monitoring.DRIFTING]
    assert faulty["drift_ms_day"].item() == pytest.approx(monitoring.DRIFT_MS_DAY, rel=0.02)


def test_the_swarms_magnitudes_and_corners(folder):
    found, truth = yure.load(folder / "source/source").events, pd.read_csv(folder / "source/input/truth.csv")
    np.testing.assert_allclose(found["mw"], truth["mw"], atol=0.05)
    np.testing.assert_allclose(found["corner_hz"], truth["corner_hz"], rtol=0.1)


def test_continuous_records_become_a_catalogue_with_mw(folder):
    found, truth = yure.load(folder / "scan/scan").events, pd.read_csv(folder / "scan/input/truth.csv")
    np.testing.assert_allclose(found[["latitude", "longitude"]], truth[["latitude", "longitude"]], atol=0.002)
    np.testing.assert_allclose(found["depth_km"], truth["depth_km"], atol=0.5)
    sized = (
        yure.load(folder / "scan/source").events.set_index("event")["mw"].reindex(found["event"]).to_numpy()
    )
    is_clear = truth["mw"] > 0.6
    np.testing.assert_allclose(sized[is_clear], truth["mw"][is_clear], atol=0.1)


def test_the_codas_two_segments_and_sites(folder):
    result = yure.load(folder / "coda/coda")
    for column, q0 in (("early_q", 160), ("late_q", 230)):
        np.testing.assert_allclose(result.q[column], q0 * np.sqrt(result.q["frequency_hz"]), rtol=0.1)
    assert result.data.attrs["break_s"] == pytest.approx(45, abs=5)
    np.testing.assert_allclose(result.sites["site_factor"], np.repeat([1, 2, 0.5], 5), rtol=0.1)


def test_the_profile_and_the_medium_behind_it(folder):
    layers = yure.load(folder / "noise/profile").profile
    resolved = layers["resolved"][:-1]
    np.testing.assert_allclose(
        layers["vs_km_s"][:-1][resolved], noise.true_vs_km_s(layers["top_km"].to_numpy())[resolved], rtol=0.1
    )
    assert layers["depth_km"][:-1][resolved].max() > 15
    vp = 1.75 * noise.VS_KM_S
    medium = disba.PhaseDispersion(np.diff(noise.TOPS_KM, append=30.0), vp, noise.VS_KM_S, 1.74 * vp**0.25)
    np.testing.assert_allclose(medium(noise.PERIODS_S).velocity, noise.PHASE_KM_S, atol=2e-4)


def test_the_slow_body_lies_where_it_was_buried(folder):
    section = yure.load(folder / "maps/profile").data
    vs_km_s = section["vs_km_s"].where(section["resolved"])
    west_km, east_km = buried.BODY_ENDS_KM
    from_edge_km = abs(section["x_km"] - (west_km + east_km) / 2) - (east_km - west_km) / 2
    # Cells within half a spacing of the stations from an edge see both sides.
    over, beside = (vs_km_s[:, is_chosen] for is_chosen in (from_edge_km < -7, from_edge_km > 7))
    contrast = over.mean("distance_km") / beside.mean("distance_km") - 1
    top_km, bottom_km = buried.BODY_DEPTHS_KM
    assert top_km < contrast.idxmin() < bottom_km
    # Smoothing spreads the body's 15 % over the layers next to it.
    assert -0.15 < contrast.min() < -0.08
    middle = {"depth_km": (top_km + bottom_km) / 2, "method": "nearest"}
    assert over.sel(**middle).max() < beside.sel(**middle).min()
    np.testing.assert_allclose(beside.sel(**middle), noise.VS_KM_S[buried.BODY_LAYER], rtol=0.05)


def test_the_dispersion_over_the_slow_body_is_disbas():
    vs = noise.VS_KM_S.copy()
    vs[buried.BODY_LAYER] = buried.BODY_VS_KM_S
    medium = disba.PhaseDispersion(
        np.diff(noise.TOPS_KM, append=30.0), 1.75 * vs, vs, 1.74 * (1.75 * vs) ** 0.25
    )
    np.testing.assert_allclose(medium(noise.PERIODS_S).velocity, buried.BODY_PHASE_KM_S, atol=2e-4)


def test_every_result_loads_prints_and_draws(folder):
    for path in folder.rglob("result.nc"):
        result = yure.load(path.parent)
        assert result.to_xarray().equals(result.data)
        assert len(result.to_pandas()) and result.summary().splitlines()[0] in html.unescape(
            path.with_name("report.html").read_text()
        )
        assert result.figure().axes[0].has_data()


def test_every_settings_file_names_its_inputs_after_a_move(folder, tmp_path):
    moved = Path(shutil.copytree(folder, tmp_path / "moved")).resolve()
    results = list(moved.glob("*/*/result.nc"))
    assert len(results) >= 10
    for path in results:
        for given in yure.load(path).inputs.values():
            assert isinstance(given, list), path
            assert all(Path(item).is_relative_to(moved) and Path(item).exists() for item in given)
