"""The trials of source parameters: synthetic local catalogues, and aftershocks of the 2019 Ridgecrest earthquakes."""

from functools import cache
from unittest.mock import patch

import numpy as np
import pandas as pd

import yure
from trust import local_quakes
from trust.figures import Share, coverage, false_claims, halves, steadiness
from trust.trials import real_data, trial
from yure.errors import DataError

TITLE = "Source parameters"
COMMANDS = ("spectra", "source")
QUANTITIES = {"Mw": "mw", "corner": "corner_hz", "stress drop": "stress_drop_mpa"}
#: Q₀ and n, from an active crust to a stable one.
CRUSTS = [(180, 0.45), (100, 0.7), (300, 0.3), (150, 0.6)]
BAND_HZ = (0.4, 30)
#: Of the spectra, and of the fits.
CHOICES = [
    ({}, {"band_hz": (0.48, 30)}),
    ({}, {"band_hz": (0.4, 24)}),
    ({}, {"band_hz": (0.32, 30)}),
    ({}, {"band_hz": (0.4, 36)}),
    ({"window_s": 8}, {}),
    ({"window_s": 12}, {}),
    ({"per_decade": 15}, {}),
]


def fitted(rng, truth, **of_records):
    """With no setting at all."""
    spectra = yure.measure_spectra(**local_quakes.inputs(rng, truth, **of_records), threads=1)
    return yure.fit_sources(spectra, threads=1)


def intervals(events, column):
    """Values and their limits, by event: Mw, or the logarithm of another quantity. A marked event has NaN."""
    plain = events.set_index("event").query("note == ''")
    if column == "mw":
        found = [plain["mw"] + side * plain["mw_error"] for side in (0, -1, 1)]
    else:
        name, unit = column.rsplit("_", 1)
        found = [np.log(plain[f"{name}{end}_{unit}"]) for end in ("", "_low", "_high")]
    return pd.concat(found, axis=1, keys=["value", "low", "high"])


@trial("nothing there", "noise alone")
def noise(size):
    def has_magnitudes(rng):
        truth = local_quakes.world(rng, events=4, stations=8)
        try:
            given = fitted(rng, truth, signal=0).events.dropna(subset="mw")["event"]
        except DataError:  # a refusal claims nothing
            given = []
        return truth.events["event"].isin(given)

    return false_claims(
        "events with an Mw", [has_magnitudes(rng) for rng in size.generators(quick=2, full=10)]
    )


@trial("nothing there", "a constant Q")
def constant_q(size):
    def is_rising(rng):
        law = fitted(rng, local_quakes.world(rng, events=8, q0=400, q_exponent=0)).data.attrs
        return "exponent" in law and law["exponent"] > 2 * law["exponent_error"]

    claims = [is_rising(rng) for rng in size.generators(quick=2, full=20)]
    return false_claims("a Q that rises by two errors", claims)


def against_truth(worlds):
    """The figures of catalogues, each given as its generator and its truth."""
    results = [(truth.events.set_index("event"), fitted(rng, truth).events) for rng, truth in worlds]
    figures = []
    for what, column in QUANTITIES.items():
        scale = (lambda values: values) if column == "mw" else np.log
        rows = [intervals(found, column).assign(truth=scale(truth[column])) for truth, found in results]
        both = pd.concat(rows)
        figures += coverage(what, both["truth"], both["value"], both["low"], both["high"])
    # An empty value misses nothing, so the share that get one is judged too.
    has_value = [intervals(found, column)["value"].reindex(truth.index).notna() for truth, found in results]
    figures.append(Share.of("events that get a stress drop", pd.concat(has_value), low=0.8))
    return figures, [(one["value"] - one["truth"]).median() for one in rows]


@trial("another physics", "12 events at 16 stations: random phase, Q(f), kappa, resonances and radiation")
def catalogues(size):
    worlds = [
        (rng, local_quakes.world(rng, events=12, stations=16, q0=q0, q_exponent=exponent))
        for rng, (q0, exponent) in zip(size.generators(quick=4, full=24), 6 * CRUSTS, strict=False)
    ]
    figures, misses = against_truth(worlds)
    return [
        *figures,
        Share.of("median stress drops within a factor of 1.3", np.abs(misses) < np.log(1.3), low=0.8),
    ]


@trial("another physics", "the same with 3 events at 5 stations, too few to show Q(f)")
def few_records(size):
    worlds = [
        (rng, local_quakes.world(rng, events=3, stations=5, q0=q0, q_exponent=exponent))
        for rng, (q0, exponent) in zip(size.generators(quick=8, full=80), 20 * CRUSTS, strict=False)
    ]
    return against_truth(worlds)[0]


@cache
def ridgecrest_spectra(**changes):
    folder = real_data("spectra/ridgecrest2019")
    inputs = {
        "events": folder / "events.csv",
        "picks": folder / "picks.csv",
        "stations": folder / "stations.xml",
    }
    settings = {"vs_km_s": 3.2, "window_s": 10} | changes
    return yure.measure_spectra(folder / "waveforms", **inputs, **settings, threads=1).spectra


def ridgecrest(spectra, **changes):
    return yure.fit_sources(spectra, **{"vs_km_s": 3.2, "band_hz": BAND_HZ} | changes, threads=1).events


def differences(pairs, column):
    """Between the events of each pair of results, with their combined errors."""
    both = pd.concat(
        [intervals(first, column).join(intervals(second, column).add_suffix("2")) for first, second in pairs]
    )
    errors = np.hypot(both["high"] - both["low"], both["high2"] - both["low2"]) / 2
    return (both["value"] - both["value2"]).to_numpy(), errors.to_numpy()


@trial("halves", "Ridgecrest, split by station")
def station_halves(size):
    spectra = ridgecrest_spectra()
    names = sorted(set(spectra["station"]))
    splits = [np.array_split(rng.permutation(names), 2) for rng in size.generators(quick=4, full=30)]

    def results():
        return [[ridgecrest(spectra[spectra["station"].isin(half)]) for half in split] for split in splits]

    pairs = results()
    # Both halves see the same sources, and so share the misfit that is the sources' own.
    with patch("yure.earthquakes.source.shared.residual_correlation", return_value=0):
        unshared = results()
    figures = []
    for what, column in QUANTITIES.items():
        figures += halves(what, *differences(pairs, column), differences(unshared, column)[1])
    return figures


@trial("harmless choices", "Ridgecrest, with another band, window or spacing of frequencies")
def choices(size):
    first = ridgecrest(ridgecrest_spectra())
    others = [
        ridgecrest(ridgecrest_spectra(**of_spectra), **of_fits)
        for of_spectra, of_fits in size.pick(quick=CHOICES[:4], full=CHOICES)
    ]
    figures = []
    for what, column in QUANTITIES.items():
        limits = intervals(first, column).dropna()
        values = [intervals(other, column)["value"].reindex(limits.index) for other in others]
        figures += steadiness(what, values, limits["low"].to_numpy(), limits["high"].to_numpy())
    return figures
