"""What the names of a table's columns say: a heading, units, and which column is the error of which."""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from yure.storage import columns

#: Names that do not make a heading word by word.
_HEADINGS = {
    "first": "First station",
    "second": "Second station",
    "inverse q": "1/Q",
    "t star": "t*",
    "k": "k",
}
_WORDS = {
    "dvv": "dv/v",
    "mw": "Mw",
    "p": "P",
    "q": "Q",
    "q0": "Q₀",
    "rms": "RMS",
    "s": "S",
    "snr": "SNR",
    "vp": "Vp",
    "vs": "Vs",
}
#: What a column named plainly "uncertainty" can belong to. With none or several of these, it stands alone.
_MEASURED = re.compile(r"(group_|phase_)?velocity|vs|dvv|change|error|shift|step|drift")
_UNITS = {"1": "", "percent": "%", "degree": "°", "degrees_north": "°N", "degrees_east": "°E", "s-1": "1/s"}
_RAISED = str.maketrans("23", "²³")


class Quantity(NamedTuple):
    """A column, and those that share its cell."""

    name: str
    error: str | None = None
    interval: tuple[str, str] | None = None


@cache
def heading(name: str) -> str:
    """``stress_drop_mpa`` gives "Stress drop"."""
    words = columns.long_name(name).removeprefix("is ")
    if words in _HEADINGS:
        return _HEADINGS[words]
    first, *others = words.split(" ")
    spelt = [_WORDS.get(first, first[:1].upper() + first[1:]), *(_WORDS.get(word, word) for word in others)]
    return " ".join(spelt)


def plain_units(udunits: str) -> str:
    """``km s-1`` gives "km/s", and ``N m`` gives "N·m"."""
    if udunits in _UNITS:
        return _UNITS[udunits]
    return re.sub(r" (\w+)-1$", r"/\1", udunits).replace(" ", "·").translate(_RAISED)


@cache
def quantities(names: tuple[str, ...]) -> tuple[Quantity, ...]:
    """The columns of numbers, less those that are another's error or an end of its interval."""
    found = [Quantity(name, _error_of(name, names), _interval_of(name, names)) for name in names]
    found = [quantity._replace(error=None) if quantity.interval else quantity for quantity in found]
    absorbed = {other for quantity in found for other in (quantity.error, *(quantity.interval or ()))}
    return tuple(quantity for quantity in found if quantity.name not in absorbed)


def _split(name: str) -> tuple[str, str]:
    """``corner_hz`` gives ``corner`` and ``_hz``."""
    end = len(columns.long_name(name))
    return name[:end], name[end:]


def _companion(name: str, role: str, names: Sequence[str]) -> str | None:
    """The role stands before the units or after them: ``corner_low_hz``, ``speed_km_s_low``."""
    stem, units = _split(name)
    spellings = [f"{stem}_{role}{units}", f"{name}_{role}"]
    if stem.endswith("_velocity"):  # as in group_uncertainty_km_s
        spellings.append(f"{stem.removesuffix('_velocity')}_{role}{units}")
    return next((spelling for spelling in spellings if spelling in names), None)


def _error_of(name: str, names: Sequence[str]) -> str | None:
    if own := _companion(name, "error", names) or _companion(name, "uncertainty", names):
        return own
    units = _split(name)[1]
    measured = [
        other for other in names if _split(other)[1] == units and _MEASURED.fullmatch(_split(other)[0])
    ]
    return f"uncertainty{units}" if measured == [name] and f"uncertainty{units}" in names else None


def _interval_of(name: str, names: Sequence[str]) -> tuple[str, str] | None:
    low = _companion(name, "low", names)
    high = _companion(name, "high", names)
    return (low, high) if low and high else None
