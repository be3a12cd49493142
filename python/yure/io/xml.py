"""StationXML, RESP and QuakeML, through ObsPy."""

import io
import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from yure.errors import FormatError


def _ascii(content: bytes) -> bytes:
    """The markup, whether the file is in UTF-8, UTF-16 or UTF-32."""
    return content.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def matches(content: bytes) -> bool:
    return (
        re.match(rb"<(\?xml|!--|!DOCTYPE|(\w+:)?(FDSNStationXML|quakeml))", _ascii(content[:400])) is not None
    )


def read_inventory(content: bytes, source: str) -> Any:
    import obspy

    return _parse(
        partial(obspy.read_inventory, format="STATIONXML"), content, source, "StationXML", b"FDSNStationXML"
    )


def read_events(content: bytes, source: str) -> Any:
    import obspy

    return _parse(partial(obspy.read_events, format="QUAKEML"), content, source, "QuakeML", b"quakeml")


def read_resp(content: bytes, source: str) -> Any:
    import obspy

    return _parse(partial(obspy.read_inventory, format="RESP"), content, source, "RESP", b"B050F03")


def _parse(reader: Callable[[io.BytesIO], Any], content: bytes, source: str, kind: str, root: bytes) -> Any:
    markup = _ascii(content)
    if b"<!ENTITY" in markup or b"<!DOCTYPE" in markup:
        raise FormatError(
            f"{source}: it declares a DOCTYPE or entities, which {kind} never needs. Remove them."
        )
    if root not in markup[:20_000]:
        raise FormatError(f"{source}: this XML file is not {kind}. Check which file goes with which flag.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return reader(io.BytesIO(content))
    except Exception as error:  # ObsPy lets any error of its parsers through
        raise FormatError(
            f"{source}: this {kind} cannot be read ({error}). Fetch or export it again."
        ) from None
