"""The result of the velocity-change method."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from yure.jobs.members import Table, Variable
from yure.jobs.result import Result, counted
from yure.noise.dvv.settings import DvvSettings


class VelocityChanges(Result[DvvSettings]):
    """Relative changes of velocity, in percent. A later coda is a slower medium, and a negative dv/v.

    ``dvv`` is the network's curve, ``stations`` has a curve per station, and ``pairs`` one per pair and
    component. ``low_hz`` and ``high_hz`` tell the bands apart. ``data`` has one pair's correlations by date.
    """

    command = "dvv"
    settings_type = DvvSettings

    dvv = Table("A row per band and date: the mean change of the accepted pairs, and its uncertainty.")
    pairs = Table("A row per band, pair, component and date: the change, and the reason if it is refused.")
    stations = Table("A row per band, station and date: the mean change of the station's pairs.")
    codas = Table("A row per band, pair and component: its distance, and the lags that were compared.")
    changes = Table("A row per band and station: its place, and its change between the two mapped dates.")

    variables: ClassVar[Mapping[str, Variable]] = {
        "history": Variable("1", "one pair's correlation in the first band, over its rms in the coda"),
        "time": Variable("", "start of the period, UTC"),
        "lag_s": Variable("s", "lag, positive from the first station to the second"),
    }

    def answer(self) -> list[str]:
        rows = self.pairs
        lines = [
            _in_words(curve) for _, curve in self.dvv.dropna(subset="dvv_percent").groupby(BAND, sort=False)
        ]
        pairs = len(self.codas.drop_duplicates(["first", "second"]))
        lines.append(
            f"Accepted: {rows['accepted'].sum():,} of {len(rows):,} measurements, "
            f"of {counted(pairs, 'pair')} on {counted(rows['time'].nunique(), 'date')}."
        )
        if len(counts := rows["reason"][~rows["accepted"]].value_counts()):
            lines.append(f"Refused: {'; '.join(f'{count:,} {reason}' for reason, count in counts.items())}.")
        return lines


#: The columns that name a band.
BAND = ["low_hz", "high_hz"]


def _in_words(curve: pd.DataFrame) -> str:
    band = f"At {curve['low_hz'].iloc[0]:g}–{curve['high_hz'].iloc[0]:g} Hz"
    extremes = curve.loc[[curve["dvv_percent"].idxmin(), curve["dvv_percent"].idxmax()]].sort_values("time")
    first, second = (
        f"{row.dvv_percent:+.3f} ± {row.uncertainty_percent:.3f} % on {date_in_words(row.time)}"
        for row in extremes.itertuples()
    )
    doubt = (
        "" if curve["significant"].any() else " No single date differs from zero by more than chance allows."
    )
    return f"{band}, dv/v ranges from {first} to {second}.{doubt}"


def excerpt_name(first: str, second: str, component: str, band_hz: tuple[float, float]) -> str:
    """What ``shown`` calls one curve's correlations."""
    return f"{first} – {second} {component}, {band_hz[0]:g}–{band_hz[1]:g} Hz"


def date_in_words(time: object) -> str:
    """To the minute, or the day alone at midnight."""
    return f"{pd.Timestamp(time):%Y-%m-%d %H:%M}".removesuffix(" 00:00")
