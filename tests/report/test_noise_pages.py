"""The pages of the noise methods show the correlations that went in, with the marks where algebra puts them."""

import zipfile
from base64 import b64decode
from pathlib import Path

import numpy as np
import pytest
from scipy.special import j0

import monitored
import noise
import paired
import yure
from pages import records_of
from trains import group_velocity, stacks, train, two_sided
from yure.noise.shown import excerpts
from yure.report.packing import packed
from yure.report.views import Image, Map, Series
from yure.signal.eight_bits import MISSING

DAY_S = 86400


def pages_of(result):
    """Each page's views by their titles."""
    records = [record for panel in result._panels() if panel.records for record in panel.records(result)]
    assert len({record.name for record in records}) == len(records)
    return {record.name: {view.title: view for view in record.views} for record in records}


def reloaded(result, folder):
    return yure.load(result.save(folder, report="none"))


def keyed(plot, key):
    return next(series for series in plot.series if series.key == key)


def peak_s(row):
    return row.start + row.step * np.nanargmax(np.abs(row.samples))


def test_a_picture_by_date_keeps_missing_days_blank_and_stacks_days_when_it_lacks_room():
    days = np.array([0, 1, 2, 3, 8, 9])
    times = (days * DAY_S).astype("datetime64[s]")
    given = (times, np.eye(6) * np.arange(1, 7)[:, None], np.array([1, 1, 1, 1, 6, 1]))
    whole = excerpts.of_dates("A – B", np.arange(6.0), *given, excerpts.Room(1, 60))
    np.testing.assert_array_equal(whole.by_date[days], 127 * np.eye(6))
    assert (whole.by_date[4:8] == MISSING).all()
    assert (whole.first_s, whole.last_s) == (0, 9 * DAY_S)

    halved = excerpts.of_dates("A – C", np.arange(6.0), *given, excerpts.Room(1, 30))
    assert halved.by_date[-1].tolist() == [0, 0, 0, 0, 127, round(127 * 6 / 30)]
    assert (halved.first_s, halved.last_s) == (0.5 * DAY_S, 8.5 * DAY_S)

    lone = excerpts.of_stack("B – C", np.arange(3.0), np.array([1, -2, 0]))
    kept = excerpts.kept_in(excerpts.as_dataset([whole, lone, halved]))
    np.testing.assert_array_equal(kept["A – C"].by_date, halved.by_date)
    assert kept["B – C"].stack.tolist() == [16384, -32767, 0]


def test_a_store_and_its_stacks_show_each_pair_with_its_own_delay(tmp_path):
    records = noise.field(hours=1) + noise.field(day=1, hours=1)
    store = yure.correlate(records, tmp_path / "store", stations=noise.places("ABC"), **noise.JOB)
    for result in (reloaded(store, tmp_path / "described"), yure.stack(store, by="day")):
        pages = pages_of(result)
        for pair, delay_s in {"XX.A – XX.B": 3, "XX.A – XX.C": 6}.items():
            assert peak_s(pages[f"Pair {pair}"]["Correlation"].rows[0]) == delay_s
            image = pages[f"Pair {pair}"]["ZZ by date"].image
            lags_s = np.linspace(*image.x, image.values.shape[1])
            np.testing.assert_allclose(lags_s[image.values.argmax(axis=1)], [delay_s] * 2)
        assert [peak_s(row) for row in pages["Station XX.C"]["Its pairs"].rows] == [3, 6]
        names = [
            label.get_text() for label in result.figure("section").axes[0].child_axes[0].get_yticklabels()
        ]
        assert names[-1] == "XX.A – XX.C"


def test_a_pairs_envelopes_peak_at_the_group_velocity_and_refusals_have_their_reason(tmp_path):
    given = stacks([two_sided(train(d), -0.5 * train(d)) for d in (40, 300)], [40, 300])
    result = reloaded(yure.measure_dispersion(given, periods_s=(5, 20), period_count=8), tmp_path)
    pages = pages_of(result)
    image = pages["Pair A – B1"]["Envelopes and picks"].image
    ridge_km_s = np.linspace(*image.y, len(image.values))[image.values.argmax(axis=0)]
    np.testing.assert_allclose(ridge_km_s, group_velocity(1 / np.geomspace(5, 20, 8)), rtol=0.015)
    positive, negative, _ = pages["Pair A – B1"]["Correlation"].rows
    np.testing.assert_allclose(negative.samples[1:], -0.5 * positive.samples[1:], atol=1)
    np.testing.assert_allclose(positive.spans[0][:2], 300 / group_velocity(np.array([0.05, 0.2])), rtol=0.01)

    near = pages["Pair A – B0"]
    assert keyed(near["Envelopes and picks"], "Refused").name == "too few wavelengths"
    assert (near["Picks"].greyed == (near["Picks"].table["reason"] != "")).all()
    assert keyed(pages["Period 11.04 s"]["The pairs' picks"], "Accepted").links.tolist() == ["Pair A – B1"]


def test_many_pairs_keep_a_sample_that_spans_their_distances_and_heads_the_table():
    distances_km = np.linspace(60, 160, 450)
    given = stacks([two_sided(train(100, 300))] * 450, distances_km)
    result = yure.measure_dispersion(given, periods_s=(5, 10), period_count=3)
    kept = excerpts.kept_in(result.shown)
    assert len(kept) == excerpts.MOST_PAGES and {"A – B0", "A – B449"} <= kept.keys()
    (listing,) = next(panel for panel in result._panels() if panel.name == "pairs").views(result)
    assert len(listing.table) == 450
    assert set(listing.links[: len(kept)]) == {f"Pair {name}" for name in kept}


def test_phase_shows_the_bessel_function_of_its_velocity_and_the_neighbouring_branches(tmp_path):
    distances_km = np.linspace(60, 200, 12)
    waves = np.array([two_sided(train(d, 600)) for d in distances_km])
    spreading = np.linalg.norm(waves, axis=1) * np.sqrt(distances_km)  # the energy falls as 1 / distance
    given = stacks(waves / spreading[:, None], distances_km)
    job = {"frequencies_hz": (0.05, 0.2), "frequency_count": 9, "velocities_km_s": (2, 5)}
    pages = pages_of(reloaded(yure.measure_phase(given, **job), tmp_path))
    cycles_per_km = 0.1 * (0.27 + 0.25 * 0.1)
    curve, dots = pages["Array at 0.1 Hz"]["The fit"].series
    assert np.corrcoef(curve.y, j0(2 * np.pi * cycles_per_km * curve.x))[0, 1] > 0.999
    np.testing.assert_allclose(np.interp(dots.x, curve.x, curve.y), dots.y, atol=0.05)
    plot = pages["Pair A – B11"]["Branches and picks"]
    picks = keyed(plot, "Accepted")
    fewer, more, picked = (0.1 * 200 / np.interp(0.1, one.x, one.y) for one in (*plot.series[:2], picks))
    assert (fewer, more) == pytest.approx((picked - 1, picked + 1))
    assert picked == pytest.approx(200 * cycles_per_km, abs=0.05)  # the window delays the phase a little


def test_dvv_shows_the_coda_the_dates_and_why_one_is_refused(tmp_path):
    values = monitored.history([0, 0, 0, -0.5, -0.5, 0, 0, 0])
    values[6] = np.random.default_rng(1).standard_normal(values.shape[1])
    result = yure.measure_dvv(monitored.daily({"AB": values}), **monitored.JOB)
    page = pages_of(reloaded(result, tmp_path))["Pair A – B"]
    (row,) = page["Correlation of ZZ, 0.3–1 Hz"].rows
    assert [span[:2] for span in row.spans] == [(-12, -55), (12, 55)]
    changes = keyed(page["Change of ZZ, 0.3–1 Hz"], "Accepted").y
    assert changes[3] - changes[0] == pytest.approx(-0.5, abs=0.02)
    assert page["Dates"].greyed.tolist() == [day == 6 for day in range(8)]
    assert keyed(page["Coherence of ZZ, 0.3–1 Hz"], "Refused").name == result.pairs["reason"][6]
    likeness = np.corrcoef(page["ZZ, 0.3–1 Hz by date"].image.values)[0]
    assert likeness[7] > 0.95 and abs(likeness[6]) < 0.3


def test_clocks_show_the_dates_as_recorded_beside_the_shifts_that_the_clocks_explain(tmp_path):
    errors_s = 0.25 * np.arange(6)
    shifts_s = {"AB": 0 * errors_s, "AC": errors_s, "BC": errors_s}
    given = {name: monitored.history(0, shifts, seed=n) for n, (name, shifts) in enumerate(shifts_s.items())}
    result = yure.measure_clocks(monitored.daily(given), band_hz=(0.3, 1), trusted=["A", "B"])
    pages = pages_of(reloaded(result, tmp_path))
    explained_s = keyed(pages["Pair A – C"]["Shifts of ZZ"], "From the stations' clocks").y
    np.testing.assert_allclose(explained_s - explained_s[0], errors_s, atol=0.01)
    image = pages["Pair A – C"]["ZZ by date"].image
    step_s = np.ptp(image.x) / (image.values.shape[1] - 1)
    moved = np.correlate(image.values[-1], image.values[0], "full").argmax() - (image.values.shape[1] - 1)
    assert moved * step_s == pytest.approx(1.25, abs=step_s)
    assert pages["Station C"]["Its pairs"].links.tolist() == ["Pair A – C", "Pair B – C"]


def test_a_maps_pages_put_a_wrong_pair_first_and_a_cell_has_its_own_curve(tmp_path):
    stations = paired.field(5)
    table = paired.table(stations, paired.slow_west, (2.0, 3.0, 4.0, 5.0, 6.5, 8.0))
    wrong = table.index[7]
    table.loc[wrong, table.filter(like="velocity").columns] *= 1.3
    first, second = table.loc[wrong, ["first", "second"]]
    maps = yure.invert_maps(table, stations=stations, cell_km=10)
    pages = pages_of(maps)
    listing = pages[f"Station {second}"]["Measurements"]
    assert listing.links.iloc[0] == f"Pair {first} – {second}" and listing.greyed.iloc[0]
    assert len(keyed(pages[f"Pair {first} – {second}"]["Its curve"], "Weighed down").y) == 1
    image = pages["Period 5 s"]["The map"].image
    assert np.nanmean(image.values[:, 0]) / np.nanmean(image.values[:, -1]) == pytest.approx(0.9, abs=0.03)

    volume = reloaded(yure.invert_profile(maps, layers=4, starts=1), tmp_path)
    pages = pages_of(volume)
    for cell in volume.cells.dropna(subset="misfit").iloc[[0, -1]].itertuples():
        points = pages[f"Cell at x = {cell.x_km:g} km, y = {cell.y_km:g} km"]["Points"].table
        mapped = maps.data["velocity_km_s"].sel(x_km=cell.x_km, y_km=cell.y_km).dropna("period_s")
        np.testing.assert_allclose(points["velocity_km_s"], mapped, rtol=1e-6)
        assert np.sqrt(np.mean(points["misfit"] ** 2)) == pytest.approx(cell.misfit, rel=1e-3)


def test_a_maps_image_stays_under_its_stations_across_the_180th_meridian():
    view = Map("", "", [Series([179, -178], [0, 1])], Image(np.ones((2, 2)), (178, 183), (0, 1)))
    (plot,) = packed([view], {})
    longitudes = np.frombuffer(b64decode(plot["series"][0]["x"].removeprefix("f4:")), "<f4")
    np.testing.assert_allclose(longitudes - plot["image"]["x"], [1, -1])


def test_results_of_the_first_release_get_pages_without_correlations(tmp_path):
    zipfile.ZipFile(Path(__file__).parents[1] / "release/version_1.zip").extractall(tmp_path)
    results = {result.command: result for result in map(yure.load, tmp_path.rglob("result.nc"))}
    for command in ("correlate", "stack", "dispersion", "phase", "profile"):
        result = results[command]
        views = [view for panel in result._panels() if panel.views for view in panel.views(result)]
        assert packed([*views, *(view for page in pages_of(result).values() for view in page.values())], {})
    pair = next(page for name, page in pages_of(results["dispersion"]).items() if name.startswith("Pair"))
    assert "Correlation" not in pair and len(pair["Picks"].table)
    assert "does not hold its correlation" in records_of(results["dispersion"])["Pair A – B"].about
