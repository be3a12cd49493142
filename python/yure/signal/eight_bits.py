"""Records in 8 bits, as a result keeps them and as its report draws them."""

import numpy as np
from numpy.typing import NDArray

from yure.arrays import Floats

FULL_SCALE = 127
#: Stands for a point without a record.
MISSING = -128


def in_8_bits(records: Floats, axis: int | tuple[int, ...] | None = -1) -> NDArray[np.int8]:
    """Each record, along ``axis``, scaled to its own peak. NaN becomes ``MISSING``."""
    is_known = np.isfinite(records)
    peaks = np.abs(records).max(axis=axis, keepdims=True, initial=0, where=is_known)
    scaled = FULL_SCALE * (records / np.where(peaks > 0, peaks, 1))
    return np.where(is_known, np.rint(scaled), MISSING).astype(np.int8)
