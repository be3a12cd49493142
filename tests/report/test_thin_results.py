"""Where there is little or nothing to show, a report says so, and draws nothing that looks like a result."""

import shutil

import numpy as np
import pytest
from matplotlib.dates import num2date

import monitored
import noise
import yure
from pages import records_of
from trains import stacks, train, two_sided


def texts_of(axes):
    return [text.get_text() for text in axes.texts]


def test_a_stores_report_says_when_the_store_has_grown_or_gone_but_not_when_it_has_moved(tmp_path):
    job = {"stations": noise.places("AB"), **noise.JOB}
    store = yure.correlate(noise.field("AB", hours=1), tmp_path / "first", **job)
    store.save(report="none")
    store.save(tmp_path / "described", report="none")
    moved = shutil.move(tmp_path / "first", tmp_path / "moved")
    assert yure.load(moved)._report_notes() == []
    (gone,) = yure.load(tmp_path / "described")._report_notes()
    assert gone.startswith("No store can be read at")

    grown = yure.correlate(noise.field("AB", day=1, hours=1), moved, **job)
    assert grown._report_notes() == grown.notes
    assert "The store has changed since" in yure.load(moved).save().read_text()


def test_envelopes_are_blank_beyond_the_last_lag():
    given = stacks([two_sided(train(100, 200))] * 2, [300, 5000])
    result = yure.measure_dispersion(given, periods_s=(5, 10), period_count=3, velocities_km_s=(1, 5))
    end_s = given.data["lag_s"].values[-1]
    image = records_of(result)["Pair A – B0"].views[1].image
    times_s = 300 / np.linspace(*image.y, len(image.values))
    assert (times_s > end_s).any()
    np.testing.assert_array_equal(np.isnan(image.values).all(axis=1), times_s > end_s)
    np.testing.assert_allclose(np.nanmax(image.values, axis=0), 1)
    near, far = result.figure("images").axes[:2]
    assert (texts_of(near), texts_of(far)) == ([], ["The lags are\ntoo short."])


@pytest.mark.parametrize(("distances_km", "images"), [([200], 0), ([80, 110, 150, 200], 1)])
def test_the_fit_of_a_bessel_function_is_drawn_only_for_enough_distances(distances_km, images):
    given = stacks([two_sided(train(distance_km)) for distance_km in distances_km], distances_km)
    result = yure.measure_phase(given, frequencies_hz=(0.05, 0.2), frequency_count=3)
    assert len(result.figure("array").axes) == 1 + images  # an image brings its colour bar


def test_dvv_without_an_accepted_date_keeps_its_dates_and_draws_no_line_at_zero():
    values = np.random.default_rng(0).standard_normal((5, len(monitored.LAGS_S)))
    (axes,) = yure.measure_dvv(monitored.daily({"AB": values}), **monitored.JOB).figure("dvv").axes
    assert texts_of(axes) == ["No date has an accepted measurement."]
    assert not any(np.isfinite(line.get_ydata()).any() for line in axes.lines)
    assert [num2date(limit).year for limit in axes.get_xlim()] == [2019, 2020]


def test_days_and_pairs_without_a_window_are_blank(tmp_path):
    records = noise.field("AB", hours=1) + noise.field("CD", day=5, hours=1)
    store = yure.correlate(records, tmp_path, stations=noise.places("ABCD"), **noise.JOB)
    (mesh,) = store.figure("availability").axes[0].collections
    assert np.diff(mesh.get_coordinates()[0, :, 0]).tolist() == [1, 4, 1]
    assert mesh.get_array().filled(0).tolist() == [[4, 0, 0]] * 2 + [[0, 0, 4]] * 2

    (lines,) = store.figure("section").axes[0].collections
    assert sum(np.isfinite(path.vertices).all() for path in lines.get_paths()) == 2
    assert "no usable window in common" in texts_of(store.figure("history").axes[0])[0]
    pages = records_of(store)
    assert pages["Pair XX.A – XX.C"].views == []
    assert [row.label for row in pages["Station XX.A"].views[0].rows] == ["XX.A – XX.B"]
