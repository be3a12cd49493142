"""Tables, packed by column for the page's script, which rounds only the rows in sight."""

import math
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from yure.arrays import Floats
from yure.report.encoding import Packed, encoded, numbers, texts
from yure.report.headings import Quantity, heading, plain_units, quantities
from yure.report.views import Listing
from yure.storage import columns

# The significant digits of a value that has no error.
_DIGITS, _MOST_DIGITS = 3, 8
# Four decimals of a degree are 11 m.
_COORDINATE_DIGITS = 7
# How results spell a time where they keep it as text.
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z")


def packed_listing(listing: Listing, declared_units: Mapping[str, str]) -> Packed:
    """``declared_units`` has the units of the columns whose names do not carry them."""
    table = {str(name): column for name, column in listing.table.items()}
    measured = {name: numbers(column) for name, column in table.items() if column.dtype.kind == "f"}
    by_name = {quantity.name: quantity for quantity in quantities(tuple(measured))}
    shown = []
    for name, column in table.items():
        if name not in measured:
            cells = _other_cells(column)
        else:
            cells = _measured_cells(by_name[name], measured) if name in by_name else None
        if cells is None:
            continue
        title = (listing.headings or {}).get(name) or heading(name)
        units = plain_units(declared_units.get(name) or columns.units(name))
        shown.append({"name": name, "heading": title, "units": units, **cells})
    return {
        "kind": "listing",
        "title": listing.title,
        "caption": listing.caption,
        "count": len(listing.table) if shown else 0,
        "columns": shown,
        "links": None if listing.links is None else texts(listing.links),
        **({} if listing.greyed is None else {"greyed": encoded(listing.greyed, "u1")}),
    }


def _measured_cells(quantity: Quantity, measured: Mapping[str, Floats]) -> Packed | None:
    """None if all are empty. They keep 64 bits, as a time of 86,400 s may be known to a millisecond."""
    arrays = {"values": measured[quantity.name]}
    if quantity.error:
        arrays["error"] = measured[quantity.error]
    if quantity.interval:
        arrays["low"], arrays["high"] = (measured[name] for name in quantity.interval)
    if all(np.isnan(values).all() for values in arrays.values()):
        return None
    cells = {role: encoded(values, "f8") for role, values in arrays.items()}
    companions = [quantity.error] if quantity.error else quantity.interval or []
    digits = _digits(quantity.name, arrays["values"])
    return {"kind": "number", "digits": digits, "companions": companions, **cells}


def _digits(name: str, values: Floats) -> int:
    """More digits where the values lie so close together that three would not tell them apart."""
    least = _COORDINATE_DIGITS if name.endswith(("latitude", "longitude")) else _DIGITS
    finite = values[np.isfinite(values)]
    if not len(finite):
        return least
    low, high = float(finite.min()), float(finite.max())
    shared = math.floor(math.log10(max(-low, high) / (high - low))) if high > low else 0
    return min(max(_DIGITS + shared, least), _MOST_DIGITS)


def _other_cells(column: pd.Series) -> Packed | None:
    """Dates, counts, or text. None if all are empty."""
    if column.dtype.kind in "Miu":
        values = numbers(column)
        cells = {"kind": "date", "units": "UTC"} if column.dtype.kind == "M" else {"kind": "whole"}
        return None if np.isnan(values).all() else {**cells, "values": encoded(values, "f8")}
    codes, distinct = pd.factorize(column.to_numpy(object))
    words = [*texts(map(_yes_or_no, distinct)), ""]
    if not any(words):
        return None
    if all(_ISO_TIME.fullmatch(word) for word in words if word):
        times = pd.to_datetime(pd.Series(words), format="ISO8601", errors="coerce")
        if times.isna().sum() == words.count(""):
            return {"kind": "date", "units": "UTC", "values": encoded(numbers(times)[codes], "f8")}
    return {"kind": "text", "texts": words, "values": encoded(codes % len(words), "i4")}  # -1 is for none


def _yes_or_no(value: object) -> object:
    return ("yes" if value else "no") if isinstance(value, bool | np.bool_) else value
