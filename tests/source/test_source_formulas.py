"""The equations of source parameters against closed forms, and each rule on both sides of its threshold."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from yure.earthquakes import fit_checks, parameters, plausibility
from yure.earthquakes.source import checks, means, path
from yure.model.spectra import MadeWith

NAMES = ["moment", "corner", "radius", "stress_drop", "slip", "energy"]


def frame(**columns):
    count = len(next(iter(columns.values())))
    return pd.DataFrame({name: columns.get(name, np.ones(count)) for name in NAMES}, dtype=float)


def one_event(values):
    return pd.Series("a", values.index)


def test_spreading_turns_from_body_to_guided_waves_at_the_hinge():
    distance_m = np.array([50.0, 100, 400])
    assert path.geometric_spreading(distance_m) == pytest.approx(1 / distance_m)
    assert path.geometric_spreading(distance_m, 100) == pytest.approx([1 / 50, 1 / 100, 1 / 200])


def test_attenuation_is_weaker_where_q_rises_with_frequency():
    """Q = 50 √f is 100 at 4 Hz and 200 at 16 Hz."""
    found = path.attenuation(np.array([4.0, 16]), 25, q=50, q_exponent=0.5)
    assert found == pytest.approx(np.exp([-np.pi, -2 * np.pi]))
    assert np.log(path.attenuation(np.array([100.0]), 1000, q=1, q_exponent=0)) == pytest.approx(-200)


def test_magnitudes():
    assert parameters.moment_magnitude(10 ** np.array([9.1, 18.1])) == pytest.approx([0, 6])


@pytest.mark.parametrize(
    ("falloff", "sharpness", "integral"), [(2, 1, np.pi / 4), (3, 1, 1 / 3), (2, 2, np.pi / np.sqrt(8))]
)
def test_the_energy_integral(falloff, sharpness, integral):
    assert parameters.energy_integral(falloff, sharpness) == pytest.approx(integral)


def test_the_energy_diverges_at_a_falloff_of_one_and_a_half():
    assert np.isnan([parameters.energy_integral(falloff, 1) for falloff in (1, 1.5, 1.507)]).all()
    assert np.isfinite(parameters.energy_integral(1.508, 1))


def test_errors_follow_from_how_each_value_changes_with_plateau_and_corner():
    """With errors that are fully anticorrelated, one step along them changes each value by its own error."""
    constants = parameters.Constants(2700, 3500, 3500, 0.63, 2, 0.37, 1)
    fits = pd.DataFrame(
        {"log_plateau": [0, 0.5], "log_corner": [1, 0.9], "falloff": 2.0, "energy_ratio": 1.0}
    )
    fits = fits.assign(
        log_plateau_error=0.5, log_corner_error=0.1, covariance=-0.05, has_plateau=True, has_corner=True
    )
    values, errors = parameters.parameters(fits, constants)
    assert errors.loc[0].tolist() == pytest.approx(np.abs(np.log(values.loc[1] / values.loc[0])).tolist())
    richer, _ = parameters.parameters(fits.assign(energy_ratio=3.0), constants)
    assert (richer / values).loc[0].tolist() == pytest.approx([1, 1, 1, 1, 1, 3])
    for unknown, known in (("has_corner", ["moment"]), ("has_plateau", ["corner", "radius"])):
        for found in parameters.parameters(fits.assign(**{unknown: False}), constants):
            assert found.dropna(axis=1).columns.tolist() == known


def test_intervals_are_symmetric_in_the_logarithm():
    row = parameters.with_intervals(frame(moment=[1e12]), frame(moment=[np.log(1000)])).iloc[0]
    assert row[["moment_low_nm", "moment_high_nm", "mw_error"]].tolist() == pytest.approx([1e9, 1e15, 2])


def test_the_error_of_a_mean_comes_from_the_scatter_or_the_fits_and_falls_with_n():
    values = frame(moment=np.exp([0, 2, 4, np.nan]))
    errors = frame(moment=[1, 1, 1, 99], corner=[1, 1, 3, 5], stress_drop=[40] * 4)
    of_three = stats.t.ppf(stats.norm.cdf(1), 2) * 2 / np.sqrt(3)
    alone = means.errors_of_means(values, errors, one_event(values), joint=False).loc["a"]
    assert alone.tolist() == pytest.approx([of_three, 1.5, 0.5, 20, 0.5, 0.5])
    joint = means.errors_of_means(values, errors, one_event(values), joint=True).loc["a"]
    assert joint.tolist() == pytest.approx([of_three, 3, 3, 20, 6, 9])


def test_the_sizes_of_an_event_follow_from_its_mean_moment_and_corner():
    values = frame(moment=[1e6, 4e6], corner=[100, np.nan], energy=[1, 9])
    found = means.log_means(values, one_event(values), parameters.Constants(1, 400, 400, 1, 1, 0.5, 1)).loc[
        "a"
    ]
    assert found[["moment", "radius", "stress_drop", "energy"]].tolist() == pytest.approx([2e6, 2, 0.11, 3])


@pytest.mark.parametrize("name", ["moment", "corner"])
@pytest.mark.parametrize(
    ("logs", "is_outlier"),
    [
        ([0, 0, 0, 0.39], False),
        ([0, 0, 0, -0.41], True),
        ([0, 0, 5], False),
        ([-1, -1, 0, 1, 4.44], False),
        ([-1, -1, 0, 1, 4.46], True),
    ],
)
def test_outliers(name, logs, is_outlier):
    values = frame(**{name: 7 * np.exp(logs)})
    found = checks.outliers(values, one_event(values))
    assert found[name].iloc[-1] == is_outlier
    assert found.sum().sum() == is_outlier


def test_an_outlier_spoils_what_depends_on_it():
    is_outlier = pd.DataFrame({"moment": [True, False, False], "corner": [False, True, False]})
    kept = checks.without_outliers(frame(moment=[1, 1, 1]), is_outlier)
    assert [row.dropna().index.tolist() for _, row in kept.iterrows()] == [
        ["corner", "radius"],
        ["moment"],
        NAMES,
    ]


def test_remarks_on_events():
    assert checks.event_remarks(np.array([0, 1, 2, 1, 2, 2]), np.array([0, 0, 0, 1, 1, 2])).tolist() == [
        "no record determines the moment or the corner",
        "one station; no corner",
        "no record determines the corner",
        "one station",
        "corner from one station",
        "",
    ]


@pytest.mark.parametrize(
    ("made_with", "has_preset", "radiation", "words"),
    [
        (MadeWith(), True, 0.425, None),
        (MadeWith("S", "ZNE", "sum"), False, None, None),
        (MadeWith("S", "RT", "sum"), True, 0.425, "too high"),
        (MadeWith("S", "RT", "sum"), True, 0.6, None),
        (MadeWith("S", "NE", "mean"), True, 0.425, None),
        (MadeWith("S", "NE", "mean"), False, None, "too low"),
        (MadeWith("S", "ZN", "sum"), False, None, "too low"),
        (MadeWith("P", "Z", "sum"), False, None, None),
    ],
)
def test_notes_on_components(made_with, has_preset, radiation, words):
    notes = checks.component_notes(made_with, has_preset=has_preset, radiation=radiation)
    assert [words in note for note in notes] == ([True] if words else [])


def test_notes_on_phase_and_magnitude():
    assert [len(checks.phase_notes(measured, "S")) for measured in (None, "S", "P")] == [0, 0, 1]
    assert [len(plausibility.magnitude_notes(np.array([1, mw]))) for mw in (9.6, 9.61)] == [0, 1]


def test_a_single_low_point_is_bridged_only_within_a_record():
    amplitude = np.array([6, 5, 6, 5, 5, 6, 5, 6])
    found = fit_checks.above_noise(amplitude, np.full(8, 2), np.repeat([0, 1], [7, 1]), 3)
    assert found.tolist() == [1, 1, 1, 0, 0, 1, 0, 1]


def test_a_band_forgives_the_rounding_of_frequencies():
    assert fit_checks.in_band(np.array([1.997, 1.999, 10.009, 10.011]), (2, 10)).tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize(("points", "ratio", "is_enough"), [(6, 3, True), (5, 9, False), (9, 2.99, False)])
def test_a_fit_needs_six_points_over_a_factor_of_three(points, ratio, is_enough):
    f = np.linspace(2, 2 * ratio, points)
    found = fit_checks.widest_stretch(f, np.zeros(points, int), np.ones(points, bool))
    assert found.tolist() == [is_enough] * points


def test_the_widest_stretch_is_by_ratio_and_ends_with_its_record():
    f = np.concatenate([np.arange(1.0, 41), np.arange(41.0, 47), np.arange(1.0, 7)])
    found = fit_checks.widest_stretch(f, np.repeat([0, 1, 2], [40, 6, 6]), (f != 7) & (f != 8))
    assert np.flatnonzero(found).tolist() == [*range(6), *range(46, 52)]


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, ("", 1, 1, 1)),
        ({"corner_hz": 1}, ("", 1, 1, 1)),
        ({"corner_hz": 3.33}, ("", 1, 1, 1)),
        ({"corner_hz": 3.34}, ("corner near the top of the band", 1, 0, 1)),
        ({"corner_hz": 7.4, "log_corner_error": 0.1}, ("", 1, 1, 1)),
        ({"corner_hz": 7.5, "log_corner_error": 0.1}, ("corner near the top of the band", 1, 0, 1)),
        ({"corner_hz": 0.99}, ("corner below the band", 0, 0, 1)),
        ({"corner_hz": 10.01}, ("corner above the band", 1, 0, 1)),
        ({"log_plateau_error": 1}, ("moment not determined", 0, 1, 1)),
        ({"log_corner_error": 1}, ("corner not determined", 1, 0, 0)),
        ({"log_corner_error": np.nan}, ("corner not determined", 1, 0, 0)),
        ({"t_star_s": 0.1}, ("t* on a bound", 1, 0, 0)),
        ({"t_star_s": 0}, ("t* on a bound, at zero", 1, 1, 0)),
        ({"t_star_limits_s": (0.02, 0.02)}, ("", 1, 1, 0)),
        ({"falloff": 4}, ("fall-off on a bound", 1, 0, 1)),
        ({"falloff_limits": (2, 2)}, ("", 1, 1, 1)),
    ],
)
def test_verdicts_on_fits(changes, verdict):
    sound = {"corner_hz": 3, "low_hz": 1, "high_hz": 10, "log_plateau_error": 0.99, "log_corner_error": 0.99}
    sound |= {"t_star_s": 0.02, "t_star_limits_s": (0, 0.1), "falloff": 2, "falloff_limits": (1, 4)}
    given = {name: v if isinstance(v, tuple) else np.array([v]) for name, v in (sound | changes).items()}
    assert tuple(column[0] for column in fit_checks.judge(**given)) == verdict
