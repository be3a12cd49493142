"""The figures of the maps show the result's own values, in the right places."""

import numpy as np
from matplotlib.collections import QuadMesh

import yure
from paired import field, placed, slow_west, table, uniform
from yure.noise.maps.figures import panels

FIELD = field(5)
LINE = placed(np.arange(0, 41, 4), np.zeros(11))


def mesh_of(axes):
    (mesh,) = (one for one in axes.collections if isinstance(one, QuadMesh))
    return mesh


def draw_all(result):
    return {panel.name: result.figure(panel.name) for panel in panels(result) if panel.draw}


def test_a_map_across_the_date_line_has_its_stations_on_it():
    east_deg, north_deg = (FIELD[name] / 111_190 for name in ("x_m", "y_m"))
    stations = FIELD[["station"]].assign(latitude=north_deg, longitude=(east_deg + 359.8) % 360 - 180)
    result = yure.invert_maps(table(FIELD, slow_west), stations=stations)
    figures = draw_all(result)
    assert list(figures) == ["maps", "coverage", "checkerboard", "tradeoff", "residuals"]
    axes = figures["maps"].axes[0]
    mesh = mesh_of(axes)
    np.testing.assert_array_equal(mesh.get_array().filled(np.nan), result.data["velocity_km_s"][0])
    corners = mesh.get_coordinates()
    np.testing.assert_allclose((corners[0, 1:, 0] + corners[0, :-1, 0]) / 2, result.data["longitude"])
    west, east = axes.get_xlim()
    x = axes.lines[-1].get_xdata()
    assert west <= x.min() < x.max() <= east < west + 1


def test_a_lines_anomaly_counts_from_the_periods_mean():
    result = yure.invert_maps(table(LINE, slow_west), stations=LINE, smoothing=0.1)
    figures = draw_all(result)
    assert "tradeoff" not in figures
    anomalies = mesh_of(figures["maps"].axes[0]).get_array()[0]
    velocities_km_s = (1 + anomalies / 100) * result.periods["mean_velocity_km_s"][0]
    np.testing.assert_allclose(velocities_km_s[[1, -2]], [2.7, 3], rtol=0.01)


def test_noise_stays_pale():
    result = yure.invert_maps(table(FIELD, uniform, noise=0.01), stations=FIELD)
    mesh = mesh_of(result.figure().axes[0])
    assert np.abs(mesh.norm(mesh.get_array()) - 0.5).max() < 0.35


def test_a_station_whose_pairs_misfit_leads_the_residuals():
    pairs = table(FIELD, uniform, noise=0.002)
    name = FIELD["station"][12]
    is_its = (pairs["first"] == name) | (pairs["second"] == name)
    pairs.loc[is_its, "velocity_km_s"] *= np.random.default_rng(1).choice([0.8, 1.2], is_its.sum())
    result = yure.invert_maps(pairs, stations=FIELD)
    assert result.figure("residuals").axes[2].get_yticklabels()[0].get_text() == name
    (suspects,) = (panel for panel in panels(result) if panel.name == "suspects")
    (listing,) = suspects.views(result)
    assert listing.links.tolist() == [f"Station {name}"]


def test_figures_are_drawn_where_nothing_is_resolved():
    stations = placed(np.array([0, 30, 10]), np.array([0, 0, 25]))
    result = yure.invert_maps(table(stations, uniform), stations=stations)
    assert result.maps["velocity_km_s"].isna().all()
    assert mesh_of(draw_all(result)["maps"].axes[0]).get_array().mask.all()
