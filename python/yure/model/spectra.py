"""Displacement spectra, as every source of them is read into."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Booleans, Floats, Integers
from yure.model.rejections import Rejection

Phase = Literal["S", "P"]


class MadeWith(NamedTuple):
    """The settings of ``yure spectra`` that bear on a moment. Each is None for a user's own table."""

    phase: Phase | None = None
    components: str | None = None
    combine: Literal["sum", "mean"] | None = None


@dataclass(frozen=True)
class SpectrumSet:
    """Spectra end to end: the points of a record stand together, by rising frequency."""

    #: ``event``, ``station`` and ``distance_km``; the records of an event stand together.
    records: pd.DataFrame
    #: The row in ``records`` of each point.
    record: Integers
    frequency_hz: Floats
    amplitude: Floats
    #: 0 where it is not known.
    noise: Floats
    made_with: MadeWith = field(default_factory=MadeWith)
    #: The catalogue of ``yure spectra``, if that made them.
    events: pd.DataFrame | None = None
    rejected: list[Rejection] = field(default_factory=list)
    #: By station, as far as ``yure spectra`` knew them.
    sensor_depths_m: dict[str, float] = field(default_factory=dict)
    #: ``event``, ``station`` and ``missed_by_s`` of the windows that ``yure spectra`` found may miss their wave.
    missed: pd.DataFrame | None = None
    #: The traces that ``yure spectra`` kept for its report.
    shown: xr.Dataset = field(default_factory=xr.Dataset)

    def points(self, keep: Booleans) -> "SpectrumSet":
        """With only these points, and only the records that still have one."""
        record = self.record[keep]
        is_kept = np.bincount(record, minlength=len(self.records)) > 0
        return replace(
            self,
            records=self.records[is_kept].reset_index(drop=True),
            record=(np.cumsum(is_kept) - 1)[record],
            frequency_hz=self.frequency_hz[keep],
            amplitude=self.amplitude[keep],
            noise=self.noise[keep],
        )

    @property
    def starts(self) -> Integers:
        """Each record's first point, and the number of points."""
        return np.searchsorted(self.record, np.arange(len(self.records) + 1))

    @property
    def distance_km(self) -> Floats:
        """Of each point."""
        return np.asarray(self.records["distance_km"].to_numpy()[self.record])
