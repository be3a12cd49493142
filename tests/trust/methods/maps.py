"""The trials of the maps: random crusts under arrays and lines, and the pairs of Yunnan and the United States."""

from functools import cache

import numpy as np
import pandas as pd

import yure
from trust.crusts import MEAN_KM_S, PERIOD_S, Crust, Survey
from trust.figures import coverage, false_claims, halves, steadiness
from trust.sections import Section
from trust.trials import real_data, trial

TITLE = "Maps"
COMMANDS = ("map",)
LAYOUTS = {"maps": False, "lines": True}
#: Neighbouring cells err alike, so only a few of each map are counted.
CELLS_COUNTED = 8
VALUES = ["velocity_km_s", "uncertainty_km_s", "scatter_km_s"]


def invert(pairs, stations, **settings):
    return yure.invert_maps(pairs, stations=stations, threads=1, **settings)


def resolved(result):
    return result.maps.dropna(subset="velocity_km_s")


def some_cells(result, rng):
    cells = resolved(result)
    return cells.sample(min(CELLS_COUNTED, len(cells)), random_state=rng)


def has_anomaly(result):
    """Whether any cell is three errors from the mean."""
    cells = resolved(result)
    anomalies_km_s = cells["velocity_km_s"] - result.periods["mean_velocity_km_s"].item()
    return (anomalies_km_s.abs() > 3 * cells["uncertainty_km_s"]).any()


def anomalies(what, results):
    return false_claims(f"{what} with a cell three errors from the mean", list(map(has_anomaly, results)))


def on_uniform_ground(size, disturb):
    for what, is_line in LAYOUTS.items():
        rngs = size.generators(quick=2, full=60)
        surveys = (disturb(Survey(rng, Crust.random(rng, 0), is_line=is_line)) for rng in rngs)
        yield what, [invert(*survey.tables()) for survey in surveys]


@trial("nothing there", "a uniform Earth, with noisy travel times")
def uniform_earth(size):
    figures = []
    for what, results in on_uniform_ground(size, lambda survey: survey.with_noise(0.5)):
        figures += anomalies(what, results)
        is_named = [result.stations["suspect"].any() for result in results]
        figures += false_claims(f"{what} that name a station", is_named)
    return figures


@trial("nothing there", "the same, with delays under the stations and 3 % of skipped cycles")
def uniform_earth_with_faults(size):
    def disturb(survey):
        return survey.with_noise(0.3).with_station_delays(0.3).with_skipped_cycles(0.03)

    return [figure for found in on_uniform_ground(size, disturb) for figure in anomalies(*found)]


@trial(
    "another physics",
    "random crusts with bent rays, finite frequency, 0.5 % of anisotropy, station delays and skipped cycles",
)
def random_crusts(size):
    figures = []
    for what, is_line in LAYOUTS.items():
        counted = []
        for rng in size.generators(quick=4, full=60):
            crust = Crust.random(rng, rms=rng.uniform(0.01, 0.05))
            survey = Survey(rng, crust, is_line=is_line).with_noise(rng.uniform(0.1, 0.5))
            survey.with_station_delays(0.1).with_skipped_cycles(0.02)
            # Along a line, anisotropy is part of the velocity that is sought.
            survey.with_anisotropy(0 if is_line else 0.005)
            cells = some_cells(invert(*survey.tables()), rng)
            places_km = (cells["x_km"] + 1j * cells["y_km"]).to_numpy()
            counted.append(cells.assign(truth_km_s=crust.velocity_km_s(places_km)))
        truth, value, error = pd.concat(counted)[
            ["truth_km_s", "velocity_km_s", "uncertainty_km_s"]
        ].T.to_numpy()
        figures += coverage(what, truth, value, value - error, value + error)
    return figures


@trial("another physics", "a uniform Earth, with all pairs early or late by up to an eighth of a cycle")
def shifted_pairs(size):
    def disturb(survey):
        return survey.with_noise(0.2).with_common_delay(survey.rng.uniform(-1, 1) * PERIOD_S / 8)

    (rng,) = size.generators(quick=1, full=1)
    figures = []
    for what, results in on_uniform_ground(size, disturb):
        # The cells of a map share the bias, so one of each is counted.
        cells = pd.concat(resolved(result).sample(1, random_state=rng) for result in results)
        value, error = cells["velocity_km_s"], cells["uncertainty_km_s"]
        figures += coverage(what, MEAN_KM_S, value, value - error, value + error)
    return figures


def resolved_layers(section):
    """The resolved part of the section of Vs, without the half-space."""
    model = yure.invert_profile(invert(*section.tables()), starts=2, threads=1).model
    return model[model["resolved"] & (model["top_km"] < model["top_km"].max())]


@trial("nothing there", "a line over flat layers, on to the section of Vs")
def flat_layers(size):
    claims = []
    for rng in size.generators(quick=1, full=20):
        layers = resolved_layers(Section(rng, lateral_rms=0))
        anomalies_km_s = layers["vs_km_s"] - layers.groupby("depth_km")["vs_km_s"].transform("median")
        claims.append((anomalies_km_s.abs() > 3 * layers["uncertainty_km_s"]).any())
    return false_claims("sections with a cell three errors from its layer's median", claims)


@trial("another physics", "a line over sharp layers that vary by 4 %, with another Vp/Vs and density")
def varying_layers(size):
    counted = []
    for rng in size.generators(quick=2, full=120):
        section = Section(rng, lateral_rms=0.04)
        for layer in resolved_layers(section).sample(CELLS_COUNTED, random_state=rng).itertuples():
            truth_km_s = section.mean_vs_km_s(layer.x_km, layer.top_km, 2 * layer.depth_km - layer.top_km)
            counted.append((truth_km_s, layer.vs_km_s, layer.uncertainty_km_s))
    truth, value, error = np.transpose(counted)
    return coverage("Vs", truth, value, value - error, value + error)


@cache
def tables_of(name):
    folder = real_data(f"maps/{name}")
    return pd.read_csv(folder / "pairs.csv"), pd.read_csv(folder / "stations.csv")


def among(pairs, names):
    return pairs[pairs["first"].isin(names) & pairs["second"].isin(names)]


def yunnan(period_s):
    pairs, stations = tables_of("yunnan")
    return pairs[pairs["period_s"] == period_s], stations


def united_states(west_deg):
    """The pairs within 10° of longitude and 10° of latitude."""
    pairs, stations = tables_of("usa10s")
    inside = stations[
        stations["longitude"].between(west_deg, west_deg + 10) & stations["latitude"].between(35, 45)
    ]
    return among(pairs, inside["station"]), inside


def real_surveys(size):
    periods_s = size.pick(quick=[15], full=range(5, 41, 5))
    wests_deg = size.pick(quick=[-100], full=[-120, -110, -100, -90])
    return {"Yunnan": map(yunnan, periods_s), "United States": map(united_states, wests_deg)}


def at(result, cells):
    """A map's values at the centres of another's cells."""
    places = cells[["latitude", "longitude"]].reset_index(drop=True).to_xarray()
    return result.data[VALUES].isel(period_s=0).interp(dict(places)).to_dataarray().to_numpy()


def compare_halves(size, split):
    figures = []
    for what, surveys in real_surveys(size).items():
        compared = []
        for pairs, stations in surveys:
            for rng in size.generators(quick=1, full=2):
                one, other = (invert(half, stations) for half in split(pairs, stations, rng))
                cells = some_cells(one, rng)
                compared.append([cells[VALUES].T, at(other, cells)])
        one, other = np.concatenate(compared, axis=-1)
        figures += halves(what, one[0] - other[0], *np.hypot(one[1:], other[1:]))
    return figures


@trial("halves", "split by station")
def by_station(size):
    def split(pairs, stations, rng):
        names = rng.permutation(stations["station"].to_numpy())
        return among(pairs, names[::2]), among(pairs, names[1::2])

    return compare_halves(size, split)


@trial("halves", "split by pair")
def by_pair(size):
    def split(pairs, stations, rng):
        pair = pairs[["first", "second"]].min(axis=1) + pairs[["first", "second"]].max(axis=1)
        is_first = pair.isin(rng.permutation(pair.unique())[::2])
        return pairs[is_first], pairs[~is_first]

    return compare_halves(size, split)


@trial("harmless choices", "cells a fifth smaller and larger, and the smoothing halved and doubled")
def other_choices(size):
    figures = []
    (rng,) = size.generators(quick=1, full=1)
    for what, surveys in real_surveys(size).items():
        values, firsts = [], []
        for survey in surveys:
            first = invert(*survey)
            choices = [{"cell_km": factor * first.data.attrs["cell_km"]} for factor in (0.8, 1.2)]
            choices += [{"smoothing": factor * first.periods["smoothing"].item()} for factor in (0.5, 2)]
            firsts.append(some_cells(first, rng))
            values.append([at(invert(*survey, **choice), firsts[-1])[0] for choice in choices])
        value, error = pd.concat(firsts)[["velocity_km_s", "uncertainty_km_s"]].T.to_numpy()
        figures += steadiness(what, np.hstack(values), value - error, value + error)
    return figures
