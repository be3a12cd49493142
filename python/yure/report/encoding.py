"""Arrays and numbers as the page's script reads them."""

import json
from binascii import b2a_base64
from datetime import datetime
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

#: What JSON holds of a view, or of a part of one.
Packed = dict[str, Any]

_EPOCH = np.datetime64(0, "ms")


def encoded(values: ArrayLike, kind: Literal["i1", "u1", "i4", "f4", "f8"]) -> str:
    """The type, a colon, and the little-endian bytes in base 64. ``decoded`` in elements.js undoes it."""
    content = np.asarray(values, f"<{kind}").tobytes()
    return f"{kind}:{b2a_base64(content, newline=False).decode()}"


def is_dates(values: Any) -> bool:
    if hasattr(values, "dtype") and values.dtype.kind != "O":
        return bool(values.dtype.kind == "M")
    return isinstance(next(iter(values), None), datetime | np.datetime64)


def numbers(values: Any) -> NDArray[np.float64]:
    """Values as floats, with NaN for none. Dates become milliseconds since 1970, as JavaScript counts them."""
    if isinstance(values, pd.Series) and values.dtype.kind in "fiub":
        values = values.to_numpy()
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiub":
        return values.astype(float, copy=False)
    if is_dates(values):
        dates = pd.to_datetime(pd.Series(values), utc=True).dt.tz_localize(None).to_numpy()
        return np.asarray((dates - _EPOCH) / np.timedelta64(1, "ms"))
    array = np.asarray(values)
    return np.where(pd.isna(array), np.nan, array).astype(float)


def number(value: Any) -> float:
    return float(value) if isinstance(value, float | int) else float(numbers([value])[0])


def texts(values: Any) -> list[str]:
    """Values as strings, with an empty one for none."""
    listed = values.tolist() if hasattr(values, "tolist") else values
    return [value if isinstance(value, str) else "" if pd.isna(value) else str(value) for value in listed]


def to_json(packed: object) -> str:
    return json.dumps(packed, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
