"""The windows that may hold the direct waves, because they stand on an S time that is too early.

Lapse time counts from the origin, so an S time that is too late only moves a window further into the coda.
"""

import pandas as pd

from yure.earthquakes import residuals
from yure.earthquakes.coda.envelopes import Batch
from yure.earthquakes.coda.windows import DIRECT_WAVES


def notes(batches: list[Batch], fits: pd.DataFrame, start_factor: float) -> list[str]:
    """Of the records that are in the mean of a band."""
    records = pd.DataFrame([times for batch in batches for times in batch.times])
    times = residuals.judged(records, "S")
    # A start that was chosen close to S is judged by half of its own distance from S.
    least_factor = min(DIRECT_WAVES, (1 + start_factor) / 2)
    records = records.assign(missed_by_s=times.residual_s, least_start_s=least_factor * times.expected_s)
    early = records[times.is_odd & (times.residual_s < 0)]
    if early.empty:
        return []
    windows = early.merge(fits.loc[fits["log_level"].notna(), ["event", "station", "lapse_start_s"]])
    early = windows[windows["lapse_start_s"] < windows["least_start_s"]].drop_duplicates(["event", "station"])
    if early.empty:
        return []
    return [
        f"{len(early):,} of the S times lie so far before the picks' trend that their windows may hold the direct "
        f"waves, which lowers Q: {residuals.worst(early)}. Check them on the events' pages of the report, and mend "
        "the picks or the velocities, or raise --start-factor."
    ]
