"""What a command's help calls the values of a flag, as in ``--band-hz LOW HIGH``."""

import typing
from typing import Any

#: For the flags whose type and unit do not say what they take. A name means the same in every command.
_BY_NAME = {
    "output": "FOLDER",
    "config": "FILE",
    "log": "FILE",
    "scheduler": "ADDRESS",
    "origin": "TIME",
    "start": "TIME",
    "end": "TIME",
    "model": "NAME|FILE",
    "time_s": "START END",
    "coda_s": "START END",
    "lags_s": "START END",
    "hypocenter": "LAT LON DEPTH_KM",
    "latitudes": "SOUTH NORTH",
    "longitudes": "WEST EAST",
    "depths_km": "TOP BOTTOM",
    "mechanism": "STRIKE DIP RAKE",
    "compare_speed_km_s": "SPEED ERROR",
    "steer": "BACK_AZIMUTH VELOCITY",
    "sta_s": "FOR_P FOR_S",
    "lta_s": "FOR_P FOR_S",
    "band_hz": "LOW HIGH",
    "spreading": "EXPONENT",
    "c_s": "NUMBER",
    "mseed_version": "VERSION",
    "components": "LETTERS",
    "component": "LETTERS",
    "data_unit": "UNIT",
    "compare_by": "COLUMN",
    "metadata_names": "RECORDS=METADATA",
    "pairs": "FIRST:SECOND",
    "arrays": "PATTERNS",
    "leave_out": "ENTRY",
    "put_back": "ENTRY",
}
#: By the unit in which a name ends. The first that fits counts.
_BY_UNIT = {
    "_km_s": "KM/S",
    "_s_km": "S/KM",
    "_kg_m3": "KG/M3",
    "_km": "KM",
    "_hz": "HZ",
    "_s": "SECONDS",
    "_h": "HOURS",
    "_deg": "DEGREES",
    "_percent": "PERCENT",
    "_gb": "GB",
}
_BY_TYPE = {int: "COUNT", float: "NUMBER", str: "NAME"}


def value_names(name: str, kind: Any, *, is_file: bool = False) -> str | None:
    """None for a switch, and for a choice, whose alternatives the help lists. Three dots mark a list."""
    origin = typing.get_origin(kind)
    if origin is list:
        return f"{value_names(name, typing.get_args(kind)[0], is_file=is_file) or 'CHOICE'}..."
    if origin is tuple:
        return _BY_NAME.get(name, "FIRST_DATE LAST_DATE" if str in typing.get_args(kind) else "LOW HIGH")
    if kind not in _BY_TYPE:
        return None
    if is_file:
        return _BY_NAME.get(name, "PATH")
    units = (word for ending, word in _BY_UNIT.items() if name.endswith(ending))
    return _BY_NAME.get(name) or next(units, _BY_TYPE[kind])
