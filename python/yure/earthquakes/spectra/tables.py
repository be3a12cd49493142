"""The tables of measured spectra."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from yure.arrays import Floats, Integers
from yure.model.spectra import Phase

_SPECTRAL_COLUMNS = ("frequency_hz", "amplitude", "noise", "ripple_factor")


class RecordRow(NamedTuple):
    """A row of ``records.csv``. The arrivals are seconds after the origin."""

    event: str
    station: str
    channels: str
    distance_km: float
    back_azimuth_deg: float
    p_time_s: float
    p_from: str
    s_time_s: float
    s_from: str
    #: In nanoseconds, to the millisecond. The table has it as text.
    window_start: int
    window_s: float
    noise_window_s: float
    #: Below the ground, and 0 where the metadata give none.
    sensor_depth_m: float


class Spectrum(NamedTuple):
    """One record's spectra, in m·s. The noise is NaN where the record has no noise window."""

    record: RecordRow
    frequency_hz: Floats
    amplitude: Floats
    noise: Floats
    ripple_factor: Floats
    #: The window is shorter than a rupture of this size needs.
    is_short: bool
    #: The window ends before Sg or Lg is due.
    misses_guided: bool


class Batch(NamedTuple):
    """One task's spectra by column, in which they take half the memory."""

    records: pd.DataFrame
    #: The number of each record's frequencies.
    counts: Integers
    #: The records' values end to end.
    columns: dict[str, Floats]
    short: list[RecordRow]
    missing_guided: list[RecordRow]


def batches(spectra: list[Spectrum]) -> list[Batch]:
    """One batch, or none without spectra."""
    if not spectra:
        return []
    batch = Batch(
        records=pd.DataFrame([one.record for one in spectra]),
        counts=np.array([len(one.frequency_hz) for one in spectra]),
        columns={name: np.concatenate([getattr(one, name) for one in spectra]) for name in _SPECTRAL_COLUMNS},
        short=[one.record for one in spectra if one.is_short],
        missing_guided=[one.record for one in spectra if one.misses_guided],
    )
    return [batch]


def record_table(found: list[Batch]) -> pd.DataFrame:
    table = pd.concat([batch.records for batch in found], ignore_index=True)
    return table.assign(window_start=_texts(table["window_start"].to_numpy()))


def _texts(times_ns: Integers) -> list[str]:
    """ISO 8601 in UTC, without the decimals of a whole second."""
    texts = np.datetime_as_string(times_ns.astype("M8[ns]"), "us").tolist()
    return [f"{text.removesuffix('.000000')}Z" for text in texts]


class SpectralColumns:
    """Takes the columns away from the batches as they come, so that no value is held twice."""

    def __init__(self) -> None:
        self._bytes = {name: bytearray() for name in _SPECTRAL_COLUMNS}

    def take(self, found: list[Batch]) -> None:
        for batch in found:
            for name, held in self._bytes.items():
                held.extend(np.asarray(batch.columns.pop(name), float).data)

    def arrays(self) -> dict[str, Floats]:
        return {name: np.frombuffer(held, float) for name, held in self._bytes.items()}


def spectra_table(found: list[Batch], spectral: dict[str, Floats], records: pd.DataFrame) -> pd.DataFrame:
    """A row per record and frequency."""
    counts = np.concatenate([batch.counts for batch in found])
    repeated = {name: records[name].array.repeat(counts) for name in ("event", "station", "distance_km")}
    return pd.DataFrame(repeated | spectral, copy=False)


def prediction_notes(records: pd.DataFrame, phase: Phase) -> list[str]:
    predicted = (records[f"{phase.lower()}_from"] != "picked").sum()
    if not predicted:
        return []
    return [
        f"{predicted:,} of the {len(records):,} windows stand on a predicted {phase} time; records.csv marks them."
    ]


def window_notes(found: list[Batch], phase: Phase) -> list[str]:
    notes = []
    if short := [row for batch in found for row in batch.short]:
        remedy = "Leave --window-s open, or raise it." if phase == "S" else "P windows end at S: use S waves."
        notes.append(
            f"{len(short):,} of the windows are too short for their earthquake's size, such as "
            f"{short[0].window_s:.3g} s for event {short[0].event}, so their moments will be too low. {remedy}"
        )
    if early := [row for batch in found for row in batch.missing_guided]:
        notes.append(
            f"{len(early):,} of the windows, such as that of event {early[0].event} at {early[0].station}, seem to "
            "stand on Sn and end before the larger Sg is due. Pick Sg or Lg, or leave --window-s open."
        )
    return notes
