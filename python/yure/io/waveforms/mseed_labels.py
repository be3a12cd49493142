"""The time label of each miniSEED record. libmseed joins records within half a sample, and keeps only the ends."""

import struct
from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np

from yure.arrays import Array, Integers
from yure.kernels import compiled
from yure.model.times import SECOND_NS

# Where version 2's fixed header has the name, the rate, the number of blockettes and the first one's offset.
_SHARED_BYTES = (*range(8, 20), *range(32, 36), 39, 46, 47)
_FIXED_BYTES = 48
# Blockette 1000's codes for the encoding and the word order.
_STEIM_VERSIONS = {10: 1, 11: 2}
_BIG_ENDIAN = 1


class Labels(NamedTuple):
    starts_ns: Integers
    counts: Integers
    #: The file's bytes, a row to a record.
    records: Array
    #: 1 or 2 for big-endian Steim frames, and otherwise None.
    steim_version: int | None


def of_segment(segment: Any, whole_file: Labels | None) -> tuple[Integers, Integers, Array]:
    """The start, the sample count and the rate of each of a segment's records that has samples."""
    if whole_file is None:
        return _from_record_list(segment)
    own = rows_of(segment, whole_file)
    counts = whole_file.counts[own]
    return whole_file.starts_ns[own], counts, np.full(len(counts), segment.samprate)


def rows_of(segment: Any, whole_file: Labels) -> slice:
    """Which of the file's records libmseed joined into a segment."""
    first = int(np.searchsorted(whole_file.starts_ns, segment.starttime))
    totals = np.cumsum(whole_file.counts[first:])
    count = int(np.searchsorted(totals, segment.samplecnt)) + 1
    if count > len(totals) or (whole_file.starts_ns[first], totals[count - 1]) != (
        segment.starttime,
        segment.samplecnt,
    ):
        raise ValueError("libmseed reads other labels")
    return slice(first, first + count)


def rows_within(whole_file: Labels, rate_hz: float, span_ns: tuple[int, int] | None) -> slice:
    """The records that reach into a span, both of whose ends count."""
    starts_ns, counts = whole_file.starts_ns, whole_file.counts
    if span_ns is None:
        return slice(0, len(counts))
    first, end = (bisect_right(starts_ns.data, time_ns) for time_ns in span_ns)
    if first and round((counts[first - 1] - 1) * SECOND_NS / rate_hz) >= span_ns[0] - int(
        starts_ns[first - 1]
    ):
        first -= 1
    return slice(first, end)


def _from_record_list(segment: Any) -> tuple[Integers, Integers, Array]:
    starts_ns = []
    counts = []
    rates = []
    # pymseed's wrapper of each record would take longer than decoding it, so libmseed's list is walked bare.
    link = segment.recordlist._list.first
    while link:
        record = link.msr
        if count := record.samplecnt:
            starts_ns.append(record.starttime)
            counts.append(count)
            rates.append(record.samprate)
        link = link.next
    stated = np.array(rates)
    rates_hz = np.where(stated < 0, -1 / stated, stated)  # a negative rate is a period
    return np.array(starts_ns, np.int64), np.array(counts, np.int64), rates_hz


def first_encoding(segment: Any) -> int:
    """That of the segment's first record with samples, from libmseed's bare list too."""
    link = segment.recordlist._list.first
    while not link.msr.samplecnt:
        link = link.next
    return int(link.msr.encoding)


def of_plain_file(content: bytes) -> Labels | None:
    """All labels at once, if the file is an ordinary day file.

    That is one channel in big-endian version 2 records of one layout, which are in order and do not overlap.
    """
    try:
        blockettes = _blockettes(content)
        encoding, word_order, exponent = struct.unpack_from("3B", content, blockettes[1000] + 4)
        factor, multiplier = struct.unpack_from(">2h", content, 32)
        rate_hz = abs(factor) ** float(np.sign(factor)) * abs(multiplier) ** float(np.sign(multiplier))
        records = np.frombuffer(content, np.uint8).reshape(-1, 1 << exponent)
        shared = [*_SHARED_BYTES]
        for kind, offset in blockettes.items():
            shared += range(offset, offset + (4 if kind == 1001 else 7 if kind == 1000 else 8))
        microseconds_at = blockettes[1001] + 5 if 1001 in blockettes else 0
        labels = np.empty((2, len(records)), np.int64)
        if not (encoding and factor):
            return None
        if not compiled.read_labels(labels, records, shared, microseconds_at, SECOND_NS / rate_hz):
            return None
    except (struct.error, KeyError, ValueError, IndexError):
        return None
    steim_version = _STEIM_VERSIONS.get(encoding) if word_order == _BIG_ENDIAN else None
    return Labels(labels[0], labels[1], records, steim_version)


def _blockettes(content: bytes) -> dict[int, int]:
    """The offsets of the first record's blockettes, by kind."""
    offsets: dict[int, int] = {}
    (offset,) = struct.unpack_from(">H", content, 46)
    while offset >= _FIXED_BYTES and content[6] in b"DRQM" and offset > max(offsets.values(), default=0):
        kind, following = struct.unpack_from(">2H", content, offset)
        offsets[kind] = offset
        offset = following
    return offsets
