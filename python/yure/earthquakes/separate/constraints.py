"""What the user holds in a separation: Q, the reference sites, and the bounds on sites."""

import difflib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from yure.arrays import Array, Booleans, Floats
from yure.earthquakes.separate.attenuation import interpolated_q
from yure.earthquakes.separate.settings import FREE_SURFACE, SeparateSettings
from yure.errors import DataError, SettingsError
from yure.io.files import as_paths
from yure.io.tables import columns
from yure.io.tables.table import Column, read_table

_Q_COLUMNS = {"frequency": Column("freq f", units={"hz": 1}), "q": Column("q_total qs")}
_BOUND_COLUMNS = {
    "station": columns.STATION["station"],
    "min": Column("lower minimum"),
    "max": Column("upper maximum"),
}
#: A reference level that lies on its bounds must pass, whatever the rounding of the logarithms.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SiteConstraints:
    """Raising all sites and lowering all sources fits equally well. These settle the level."""

    #: ln of the reference sites' geometric mean or, if there are none, of the lowest site.
    log_level: float
    #: Per station.
    is_reference: Booleans
    log_lower: Floats
    log_upper: Floats

    def room(self, log_sites: Floats) -> Floats:
        """How far each site lies above its floor."""
        return np.asarray(log_sites - np.where(np.isfinite(self.log_lower), self.log_lower, self.log_level))


def site_constraints(stations: Array, job: SeparateSettings, site_bounds: object) -> SiteConstraints:
    is_reference = np.zeros(len(stations), bool)
    if not job.reference_sites:
        log_level = np.log(job.min_site or FREE_SURFACE)
        lower, upper = _log_bounds(stations, log_level, site_bounds)
        return SiteConstraints(log_level, is_reference, lower, upper)

    for name in job.reference_sites:
        is_reference[station_number(stations, name, "--reference-sites")] = True
    log_level = np.log(job.reference_level)
    lower, upper = _log_bounds(stations, -np.inf, site_bounds)
    if not lower[is_reference].mean() - _ROUNDING <= log_level <= upper[is_reference].mean() + _ROUNDING:
        raise SettingsError(
            "The bounds of the reference sites exclude --reference-level. Change one or the other."
        )
    return SiteConstraints(log_level, is_reference, lower, upper)


def held_q(frequency_hz: Floats, job: SeparateSettings, q_table: object) -> Floats | None:
    """Q at each frequency if the user gave it, as a power law or a table."""
    if sum([q_table is not None, job.q is not None, job.path == "curve"]) > 1:
        raise SettingsError(
            "--q, --q-table and --path curve each describe the attenuation. Give one of them."
        )
    if q_table is not None:
        return interpolated_q(frequency_hz, *_read_q(q_table))
    return job.q * frequency_hz**job.q_exponent if job.q else None


def station_number(stations: Array, name: str, named_by: str) -> int:
    """The place of a name among the stations. Either side may give the network or leave it out."""
    exact = [n for n, own in enumerate(stations) if own == name]
    without_network = [n for n, own in enumerate(stations) if name == _code(own) or own == _code(name)]
    found = exact or without_network
    if len(found) != 1:
        nearest = difflib.get_close_matches(name.upper(), stations.tolist(), n=3, cutoff=0)
        raise SettingsError(
            f"{named_by} names '{name}', which is not one station with a usable spectrum. "
            f"The nearest are {', '.join(nearest)}."
        )
    return found[0]


def _code(name: str) -> str:
    return name.rpartition(".")[2]


def _table(source: object) -> Path | pd.DataFrame:
    return source if isinstance(source, pd.DataFrame) else (as_paths(source) or [Path(str(source))])[0]


def _read_q(source: object) -> tuple[Floats, Floats]:
    """The rising frequencies at which a table has Q, and that Q."""
    table = read_table(_table(source), _Q_COLUMNS, ["frequency q"], what="Q")
    frequency_hz = table.numbers("frequency")
    q = table.numbers("q")
    table.refuse(~(frequency_hz > 0), "frequency", "but it must be above zero. Correct the row.")
    table.refuse(q <= 0, "q", "but Q must be above zero. Correct the row.")
    table.note_rows(np.isnan(q), "left out for want of a Q")
    rows = np.argsort(frequency_hz)
    rows = rows[np.isfinite(q[rows])]
    if len(rows) < 2:
        raise DataError(f"{table.source}: it has Q at fewer than two frequencies. Give more, or use --q.")
    return frequency_hz[rows], q[rows]


def _log_bounds(stations: Array, log_floor: float, source: object) -> tuple[Floats, Floats]:
    """Each site's lower and upper bound: those of the table, or else the floor and infinity."""
    lower = np.full(len(stations), log_floor)
    upper = np.full(len(stations), np.inf)
    if source is None:
        return lower, upper
    table = read_table(_table(source), _BOUND_COLUMNS, ["station min", "station max"], what="site bounds")
    listed = [station_number(stations, name, table.source) for name in table.texts("station")]
    for column, bounds in (("min", lower), ("max", upper)):
        given = table.numbers(column)
        table.refuse(
            given <= 0, column, "but an amplification is above zero. Leave the cell empty for no bound."
        )
        bounds[listed] = np.where(np.isnan(given), bounds[listed], np.log(given))
    table.refuse(
        lower[listed] > upper[listed], "max", "which is below the site's lower bound. Give it a lower min."
    )
    return lower, upper
