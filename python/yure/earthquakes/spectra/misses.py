"""The windows that may miss their wave, because they stand on a time that is far from the picks' trend."""

import numpy as np
import pandas as pd

from yure.arrays import Floats
from yure.earthquakes import residuals
from yure.earthquakes.spectra.windows import p_window, s_window
from yure.model.spectra import Phase


def missed_by_s(records: pd.DataFrame, phase: Phase, lead_share: float) -> Floats:
    """The residual where a window starts clearly after the wave is expected, or is half over by then; else 0."""
    times = residuals.judged(records, phase)
    p_s, s_s, length_s = records[["p_time_s", "s_time_s", "window_s"]].to_numpy().T
    window = (p_window if phase == "P" else s_window)(p_s, s_s, length_s, lead_share)
    starts_late = times.expected_s + times.scatter_s < window.start_s
    ends_early = times.expected_s > window.start_s + window.length_s / 2
    return np.where(times.is_odd & (starts_late | ends_early), times.residual_s, 0)


def missed_wave_notes(records: pd.DataFrame, phase: Phase) -> list[str]:
    """``records`` has the column ``missed_by_s``."""
    missed = records[records["missed_by_s"] != 0]
    is_picked = residuals.is_picked(missed, phase)
    notes = []
    if len(picks := missed[is_picked]):
        notes.append(
            f"{len(picks):,} of the {phase} picks lie so far from the others' trend that their windows may miss "
            f"the wave: {residuals.worst(picks)}. Check them on the events' pages of the report."
        )
    if len(predictions := missed[~is_picked]):
        notes.append(
            f"{len(predictions):,} of the predicted {phase} times lie so far from the picks' trend that their "
            f"windows may miss the wave: {residuals.worst(predictions)}. Pick them, or give a --model or "
            "--vs-km-s that fits the picks."
        )
    return notes
