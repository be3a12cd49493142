"""``yure profile`` on maps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import yure
from volumes import CRUST_KM_S, PERIODS_S, curve, maps
from yure.errors import DataError, FormatError
from yure.noise.profile.export import resolved_model

#: Rayleigh velocity over Vs in a Poisson solid.
RAYLEIGH = np.sqrt(2 - 2 / np.sqrt(3))
FLAT = np.full(len(PERIODS_S), RAYLEIGH)
#: A tenth slower from 8 to 24 km.
BODY_KM_S = CRUST_KM_S * [1, 1, 0.9, 0.9, 1, 1, 1]


def invert(given, **settings):
    return yure.invert_profile(given, **{"starts": 1} | settings)


def half_spaces(vs_km_s, **options):
    return maps(np.multiply.outer(vs_km_s, FLAT), **options)


def buried_body(kind="phase", wave="rayleigh"):
    """Two rows of three cells, with the body under the last of the first row."""
    crust, body = (curve(vs_km_s, kind=kind, wave=wave) for vs_km_s in (CRUST_KM_S, BODY_KM_S))
    return maps([[crust, crust, body], [crust, crust, crust]], kind=kind)


def test_every_cell_gets_its_own_half_space_in_its_own_place():
    vs_km_s = np.array([[2.8, 3.0, 3.1], [3.2, 2.9, 3.3]])
    given = half_spaces(vs_km_s, latitude=[-1, 0.0], longitude=[179, 180, 181.0])
    result = invert(given, vp_vs=3**0.5, smoothing=1000)
    np.testing.assert_allclose(result.data["vs_km_s"], np.tile(vs_km_s, (13, 1, 1)), rtol=0.001)
    model = result.to_pandas()
    assert list(model)[:5] == ["latitude", "longitude", "depth_km", "vs_km_s", "resolved"]
    np.testing.assert_allclose(
        model.query("latitude == 0 and longitude == -179")["vs_km_s"], [3.3] * 13, 0.001
    )
    assert not result.notes


@pytest.mark.parametrize(("kind", "wave"), [("phase", "rayleigh"), ("group", "rayleigh"), ("phase", "love")])
def test_a_buried_body_is_found_at_its_depth(kind, wave):
    vs_km_s = invert(buried_body(kind, wave), wave=wave, min_error=0.002).data["vs_km_s"]
    change = vs_km_s[:, 0, 2] / vs_km_s[:, 0, 0] - 1
    assert change.interp(depth_km=15) == pytest.approx(-0.1, abs=0.025)
    assert np.abs(change.interp(depth_km=[2, 45])).max() < 0.025
    assert vs_km_s[:, 0, 0].interp(depth_km=[5, 12, 20]).values == pytest.approx(CRUST_KM_S[1:4], rel=0.03)


def test_a_basin_far_from_the_mean_profile_is_fitted():
    basin_km_s = CRUST_KM_S * [0.45, 0.75, 1, 1, 1, 1, 1]
    result = invert(maps([[curve(CRUST_KM_S)] * 9 + [curve(basin_km_s)]]))
    assert result.cells["misfit"].max() < 1
    assert result.data["vs_km_s"][0, 0, -1] == pytest.approx(basin_km_s[0], rel=0.1)


def test_soils_with_sharp_steps_are_fitted_within_their_errors(monkeypatch):
    random, tops_km = np.random.default_rng(0), np.array([0, 0.004, 0.012, 0.03])
    changes = random.normal(0, 0.15, (80, 1)) + random.normal(0, 0.15, (80, 4))
    soils_km_s = np.sort([0.15, 0.22, 0.35, 0.6] * np.exp(changes), axis=1)
    curves_km_s = [curve(soil, tops_km, PERIODS_S / 100, "group", vp_vs=2.5) for soil in soils_km_s]
    given = maps([curves_km_s], PERIODS_S / 100, "group", error_km_s=0.001)
    data = invert(given, vp_vs=2.5).data.isel(latitude=0)
    within_layers_km = np.linspace(data["top_km"].values[:-1], data["top_km"].values[1:], 20)
    true_km_s = soils_km_s[:, np.searchsorted(tops_km, within_layers_km, "right") - 1].mean(axis=1).T
    misses = np.abs(data["vs_km_s"][:-1] - true_km_s) / data["uncertainty_km_s"][:-1]
    misses = misses.values[data["resolved"].values[:-1]]
    assert np.mean(misses < 1) > 0.55
    assert np.mean(misses > 3) < 0.03
    monkeypatch.setattr("yure.noise.profile.volume._DOUBTFUL_MISFIT", np.inf)
    assert (data["misfit"] > 2).sum() < (invert(given, vp_vs=2.5).data["misfit"] > 2).sum()


def test_a_cell_stops_at_the_bounds():
    result = invert(half_spaces([[3, 3, 3.6]]), vp_vs=3**0.5, vs_limits_km_s=(1, 3.55), smoothing=1000)
    np.testing.assert_allclose(result.data["vs_km_s"][:, 0], [[3, 3, 3.55]] * 13, rtol=0.001)


def test_a_region_that_enters_the_maps_puts_no_kink_in_the_mean_curve():
    curves_km_s = np.multiply.outer([[2.5, 3.6]], FLAT)
    curves_km_s[0, 1, :5] = np.nan
    np.testing.assert_allclose(invert(maps(curves_km_s)).fit["velocity_km_s"], 3 * RAYLEIGH, rtol=1e-6)


def test_periods_that_one_bad_cell_alone_has_do_not_shape_the_others():
    curves_km_s = np.multiply.outer(np.full((1, 100), 3), FLAT)
    curves_km_s[0, 1:, :4] = np.nan
    curves_km_s[0, 0, :4] *= [1.05, 1.05, 0.95, 0.95]
    result = invert(maps(curves_km_s), vp_vs=3**0.5)
    np.testing.assert_allclose(result.data["vs_km_s"][:, 0, 1], 3, rtol=0.025)  # half of the fault
    assert not result.notes


def test_an_error_that_all_periods_share_does_not_shrink_with_their_number():
    result = invert(half_spaces([[3, 3]], error_km_s=0.03 * 3 * RAYLEIGH), vp_vs=3**0.5, smoothing=1e4)
    data, prior = 12 / 0.03**2, 13 / 0.2**2
    # The whole curve's error moves the model, and the prior adds what it still decides.
    expected = np.hypot(0.03 * data, prior**0.5) / (data + prior)
    np.testing.assert_allclose(result.model["uncertainty_km_s"], 3 * expected, rtol=0.001)


def test_what_a_cell_cannot_show_is_unresolved_with_its_reason():
    curves_km_s = np.tile(curve(CRUST_KM_S), (1, 7, 1))
    curves_km_s[0, 1, 5:] = curves_km_s[0, 2, :8] = curves_km_s[0, 3, 3:] = curves_km_s[0, 4] = np.nan
    curves_km_s[0, 5] *= 1 + 0.04 * (-1) ** np.arange(12)
    given = maps(curves_km_s)
    given.data["uncertainty_km_s"][:, 0, 6] = 1
    result = invert(given)
    reasons = ["", "", "", "too few periods", "no model fits the curve", "errors too large"]
    assert result.cells["reason"].tolist() == reasons
    assert result.cells["resolved_from_km"][0] == 0
    # The short periods' longest wavelength is 29 km, and the long ones' shortest is 71 km.
    assert 0.3 * 29 < result.cells["resolved_to_km"][1] < 29 < result.cells["resolved_to_km"][0]
    assert 0.08 * 71 < result.cells["resolved_from_km"][2] < 0.125 * 71
    assert not result.data["resolved"][:, 0, 3:].any()
    assert result.data["vs_km_s"][:, 0, 3:5].isnull().all()
    assert "1 of 5 cells" in result.notes[0]
    assert "too few periods in 1 cell" in result.summary()


def test_group_and_phase_maps_on_other_grids_are_inverted_together():
    phase = half_spaces([[3, 3.3, 3.1]], latitude=[0.0], longitude=[179, 180, 181.0])
    group = half_spaces([[3.3, 3.1, 2]], kind="group", latitude=[0.0], longitude=[-180.1, -179.1, -178.1])
    cells = invert([phase, group]).cells
    assert cells["points"].tolist() == [12, 24, 24]
    assert cells["misfit"].max() < 0.2


def test_cells_do_not_depend_on_blocks_or_threads():
    given = half_spaces(np.tile([2.9, 3, 3.2], (90, 1)))
    one, two = (invert(given, layers=3, threads=threads).data["vs_km_s"] for threads in (1, 2))
    xr.testing.assert_identical(one, two)
    np.testing.assert_allclose(one[:, 0], one[:, -1], rtol=1e-12)


def test_a_line_gives_a_section_at_even_depths():
    axes = {"distance_km": [5, 15.0], "latitude": ("distance_km", [35, 35.1])}
    result = invert(maps([curve(CRUST_KM_S), curve(BODY_KM_S)], **axes))
    assert result.cells[["latitude", "distance_km"]].to_numpy().tolist() == [[35, 5], [35.1, 15]]
    section = resolved_model(result.data)["vs_km_s"]
    assert np.ptp(np.diff(section["depth_km"])) < 1e-9
    layers = result.data["vs_km_s"].where(result.data["resolved"])[:-1]
    np.testing.assert_array_equal(section.sel(depth_km=layers["depth_km"], method="nearest"), layers)


def test_saved_maps_give_a_saved_volume(tmp_path, monkeypatch):
    monkeypatch.setattr("yure.jobs.result.write_report", lambda *_: None)
    monkeypatch.setattr("yure.noise.maps.figures.panels", lambda _: [])
    given = buried_body()
    given.save(tmp_path / "maps")
    result = invert(tmp_path / "maps")
    pd.testing.assert_frame_equal(result.model, invert(given).model)
    result.save(tmp_path / "volume")
    assert yure.load(tmp_path / "volume").summary() == result.summary()
    model = xr.load_dataset(tmp_path / "volume/model.nc", engine="h5netcdf")
    assert list(model.data_vars) == ["vs_km_s", "resolved"]
    assert model["vs_km_s"].dims == ("depth_km", "latitude", "longitude")
    assert model["longitude"].attrs["units"] == "degrees_east"
    table = pd.read_csv(tmp_path / "volume/model.csv").set_index(list(model["vs_km_s"].dims)).to_xarray()
    np.testing.assert_allclose(model["vs_km_s"], table["vs_km_s"].where(table["resolved"]), rtol=1e-7)
    with pytest.raises(FormatError, match="Give its folder"):
        invert(tmp_path / "maps/maps.csv")


def test_the_sections_cross_under_the_body():
    figure = invert(buried_body()).figure("sections")
    assert [axes.get_title() for axes in figure.axes[:2]] == ["Along 30°N", "Along 101°E"]


def test_maps_that_cannot_give_a_volume_are_refused():
    area = half_spaces([[3, 3]])
    with pytest.raises(DataError, match="maps at 4 periods or more, and these have velocities at 3"):
        invert(maps([[FLAT[:3]]], PERIODS_S[:3]))
    with pytest.raises(DataError, match="have velocities at 0"):
        invert(half_spaces([[np.nan]]))
    with pytest.raises(DataError, match="No cell"):
        invert(maps([np.where(np.eye(12), 3, np.nan)]))
    with pytest.raises(DataError, match="not of one area"):
        invert([area, half_spaces([3, 3], distance_km=[0, 1.0])])
    with pytest.raises(DataError, match="no cell in common"):
        invert([area, half_spaces([[3, 3]], latitude=[30.0], longitude=[10, 11.0])])
    with pytest.raises(FormatError, match="Give one kind"):
        invert([area, pd.DataFrame({"period_s": PERIODS_S, "phase_velocity_km_s": FLAT})])
