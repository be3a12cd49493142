"""Path and site terms that a separation found, applied to other spectra."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from yure.arrays import Array, Floats, Integers
from yure.io.files import as_paths
from yure.io.results import wrong_kind
from yure.jobs.result import load
from yure.model.rejections import Rejection
from yure.model.spectra import SpectrumSet

#: A value within this share of an interval from a node counts as on it, since tables round their numbers.
_ON_NODE = 1e-3
#: The interval that a lone node is given. Only values on that node then fall within it.
_LONE_NODE_WIDTH = 1e-3


def log_spreading(distance_km: Floats, hinges_km: list[float], exponents: list[float]) -> Floats:
    """The natural logarithm of a hinged geometrical spreading, which is 1 at 1 km and continuous.

        ln Z(R) = −γ₀ ln R − Σₖ (γₖ − γₖ₋₁) ln max(R / Rₖ, 1)

    Parameters
    ----------
    distance_km
        Hypocentral distances R.
    hinges_km
        The rising distances Rₖ at which the exponent changes.
    exponents
        γ₀, and one more for each hinge.
    """
    logs = -exponents[0] * np.log(distance_km)
    for hinge_km, change in zip(hinges_km, np.diff(exponents), strict=True):
        logs = logs - change * np.log(np.maximum(distance_km / hinge_km, 1))
    return np.asarray(logs)


def load_terms(source: Any) -> xr.Dataset:
    """The ``data`` of a separation, given as its result or its folder."""
    paths = as_paths(source)
    result = load(paths[0]) if paths else source
    data: xr.Dataset = result.data
    if "amplification" not in data or "decay" not in data:
        name = paths[0] if paths else "separation"
        raise wrong_kind(name, result.command, "site terms", "Give the folder of 'yure separate'.")
    return data


def corrected(spectra: SpectrumSet, terms: xr.Dataset) -> tuple[SpectrumSet, Floats, list[Rejection]]:
    """The points whose site and path are known, the factor by which those change a spectrum at 1 km, and the rest.

    The terms are interpolated linearly in their logarithms, over ln f and over distance.
    """
    station = _station_columns(spectra.records["station"].to_numpy(), terms["station"].values)[spectra.record]
    distance_km = spectra.distance_km
    nodes_km = terms["distance_km"].values
    row, frequency_share = _between(np.log(terms["frequency_hz"].values), np.log(spectra.frequency_hz))
    node, distance_share = _between(nodes_km, distance_km)

    is_sound = terms["anchored"] & terms.get(
        "determined", True
    )  # release 0.1.0 did not judge its frequencies
    log_sites = np.log(terms["amplification"].where(is_sound).values)
    log_site = _at_frequency(log_sites, row, frequency_share, station)
    nearer = _at_frequency(terms["decay"].values, row, frequency_share, node)
    farther = _at_frequency(terms["decay"].values, row, frequency_share, node + 1)
    log_gain = log_site + (1 - distance_share) * nearer + distance_share * farther
    hinges_km = terms["hinge_km"].values.tolist()[1:]
    log_gain += log_spreading(distance_km, hinges_km, terms["spreading"].values.tolist())

    in_band = (frequency_share > -_ON_NODE) & (frequency_share < 1 + _ON_NODE)
    # Q, a line through two nodes, holds at any distance. A curve holds only where it was measured.
    in_reach = (distance_share < 1 + _ON_NODE) | (len(nodes_km) == 2)
    known = np.isfinite(log_gain) & (station >= 0) & in_band & in_reach

    lost = spectra.records[np.bincount(spectra.record[known], minlength=len(spectra.records)) == 0]
    detail = "the separation lacks this station, distance or band"
    rejected = [Rejection(r.station, "no site or path term", detail, r.event) for r in lost.itertuples()]
    return spectra.points(known), np.exp(log_gain[known]), rejected


def doubts(spectra: SpectrumSet, terms: xr.Dataset) -> Iterator[Floats]:
    """Independent changes of ln gain, each of one standard error: the level's, and each of the jackknife's.

    All points must have their terms.
    """
    gain = corrected(spectra, terms)[1]

    def change(of_sites: Floats | float, of_decay: Floats) -> Floats:
        changed = terms.assign(
            amplification=terms["amplification"] * np.exp(of_sites), decay=terms["decay"] + of_decay
        )
        return np.asarray(np.log(corrected(spectra, changed)[1] / gain))

    if "site_change" in terms:
        yield np.interp(spectra.frequency_hz, terms["frequency_hz"].values, terms["level_error"].values)
        yield from map(change, terms["site_change"].values, terms["decay_change"].values)
    elif "decay_error" in terms:  # release 0.1.0 kept no more
        yield change(0, np.nan_to_num(terms["decay_error"].values, posinf=0))


def _station_columns(names: Array, stations: Array) -> Integers:
    """The place of each name among the stations, tried with its network and then without, or −1."""
    columns = {station: column for column, station in enumerate(stations.tolist())}
    return np.array([columns.get(name, columns.get(name.rpartition(".")[2], -1)) for name in names], int)


def _between(nodes: Floats, values: Floats) -> tuple[Integers, Floats]:
    """The interval of each value, and its share of it, which is outside 0 to 1 beyond the nodes."""
    last_interval = max(len(nodes) - 2, 0)
    interval = np.clip(np.searchsorted(nodes, values) - 1, 0, last_interval)
    widths = np.append(np.diff(nodes), _LONE_NODE_WIDTH)
    return interval, (values - nodes[interval]) / widths[interval]


def _at_frequency(table: Floats, row: Integers, share: Floats, column: Integers) -> Floats:
    """Interpolate between two rows. A value on a row does not need its neighbour, which may be NaN."""
    below = table[row, column]
    above = table[np.minimum(row + 1, len(table) - 1), column]
    between = below + share * (above - below)
    return np.where(share < _ON_NODE, below, np.where(share > 1 - _ON_NODE, above, between))
