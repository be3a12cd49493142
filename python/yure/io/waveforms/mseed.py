"""miniSEED 2 and 3, through libmseed. Only the Steim frames of ordinary day files are decoded here."""

import math
import re
import struct
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pymseed

from yure.arrays import Array, Integers
from yure.io.waveforms import mseed_labels, mseed_unit
from yure.io.waveforms.reading import Contents, Request
from yure.kernels import compiled
from yure.model.labels import Run, even_runs, single_run
from yure.model.rejections import Rejection, Unusable
from yure.model.times import format_time
from yure.model.trace import Code, Trace, placeholder

# Version 3 starts with "MS" and 3. Version 2 has a sequence number and a quality letter, V for a full SEED volume.
_START = re.compile(rb"MS\x03|[0-9 \0]{6}[DRQMV][ \0]")
# Blank records, which have only a sequence number, may come first.
_BLANKS = re.compile(rb"(?:[0-9]{6} {122,})+")
# An old record that does not state its length ends at the next header, so one is put after the last.
_HEAD_BYTES = 64
# Steim-2 packs seven samples into four bytes at best.
_MOST_SAMPLES_PER_BYTE = 2


def matches(content: bytes) -> bool:
    return _START.match(content, _after_blanks(content)) is not None


def _after_blanks(content: bytes) -> int:
    blanks = _BLANKS.match(content)
    return blanks.end() // 128 * 128 if blanks else 0


def read(content: bytes, source: str, request: Request) -> Contents:
    labels = mseed_labels.of_plain_file(content)
    if labels is not None and (trace := _unbroken_trace(content, labels, request)) is not None:
        return Contents([trace])
    options: dict[str, Any] = {}
    if request.span_ns is not None:
        options["starttime"], options["endtime"] = map(format_time, request.span_ns)
    contents = Contents()
    needs_list = labels is None or (request.samples and not labels.steim_version)
    with pymseed.MS3TraceList() as channels:
        pymseed.clear_error_messages()
        try:
            # From a list of the records, only the wanted channels are decoded, each straight into its array.
            channels.add_buffer(content, unpack_data=False, record_list=needs_list, **options)
            _collect(channels, source, content, request, contents, labels)
            if not _failed_integrity_check() and not _is_cut_short(content):
                return contents
        except (pymseed.MiniSEEDError, ValueError, Unusable):
            pass  # one record may be to blame, so each is tried
    contents = Contents()
    sound, damage = _sound_records(content)
    sound += sound[:_HEAD_BYTES]
    if not sound:
        raise Unusable("damaged miniSEED", "no record can be decoded; copy the file again")
    if damage:
        detail = f"{damage[1]} bytes are left out, the first at byte {damage[0]}; the rest is read"
        contents.rejected.append(Rejection(source, "damaged or cut-off miniSEED records", detail))
    with pymseed.MS3TraceList.from_buffer(
        sound, unpack_data=request.samples, record_list=True, **options
    ) as channels:
        _collect(channels, source, content, request, contents)
    return contents


def _unbroken_trace(content: bytes, labels: mseed_labels.Labels, request: Request) -> Trace | None:
    """The wanted records of a plain Steim file, if they are sound and continue one sample grid.

    The headers differ only in time, so libmseed need read only the first.
    """
    if not labels.steim_version:
        return None
    try:
        head = pymseed.MS3Record.parse(content[: labels.records.shape[1]])
        name, rate_hz = head.sourceid, head.samprate
    except (pymseed.MiniSEEDError, ValueError):
        return None
    if not 0 < rate_hz < math.inf or not request.wants(code := _code(name)):
        return None
    rows = mseed_labels.rows_within(labels, rate_hz, request.span_ns)
    if rows.stop <= rows.start:
        return None
    run = single_run(labels.starts_ns[rows], labels.counts[rows], rate_hz)
    if run is None or run.end > _MOST_SAMPLES_PER_BYTE * len(content):
        return None
    samples = request.empty(run.end, np.int32) if request.samples else placeholder(run.end)
    if request.samples and not compiled.decode_steim(samples, labels.records[rows], labels.steim_version):
        return None
    unit = mseed_unit.by_channel(content).get(name)
    return Trace(code, run.start_ns, rate_hz, samples, unit=unit, misfit_ns=run.misfit_ns)


@lru_cache(maxsize=4096)
def _code(source_id: str) -> Code:
    try:
        code = Code(*pymseed.sourceid2nslc(source_id))
    except ValueError:
        return Code("", source_id, "", "")
    # A channel that is not three letters has these between its parts.
    return code._replace(channel=code.channel.replace("_", "").replace(" ", ""))


def _failed_integrity_check() -> bool:
    """libmseed only warns when a Steim record does not end on its check value, and keeps the wrong samples."""
    return any("integrity" in message for message in pymseed.get_error_messages())


def _is_cut_short(content: bytes) -> bool:
    """Whether the file may end inside a record, which libmseed passes over in silence."""
    if content.startswith(b"MS"):
        last = content.rfind(b"MS\x03")
    else:
        starts = range((len(content) - 1) // 64 * 64, -1, -64)
        last = next(start for start in starts if _START.match(content, start))
    try:
        return bool(last + pymseed.MS3Record.parse(content[last:]).reclen != len(content))
    except (pymseed.MiniSEEDError, ValueError):
        return True


def _sound_records(content: bytes) -> tuple[bytes, tuple[int, int] | None]:
    """The records that decode, and the first offset and the count of the bytes that do not."""
    view = memoryview(bytearray(content + content[:_HEAD_BYTES]))
    kept = []
    lost = []
    offset = 0
    is_volume = content[6:7] == b"V"
    while offset < len(content):
        try:
            pymseed.clear_error_messages()
            _carry_fraction(view[offset:])
            length = _record_length(view[offset:])
            if not _failed_integrity_check() and offset + length <= len(content):
                kept.append(view[offset : offset + length])
                offset += length
                continue
        except (pymseed.MiniSEEDError, ValueError):
            pass
        following = _START.search(content, offset + 1)
        end = following.start() if following else len(content)
        if _BLANKS.sub(b"", content[offset:end]).strip(b"\0 ") and (kept or not is_volume):
            lost.append((offset, end - offset))
        offset = end
    return b"".join(kept), (lost[0][0], sum(count for _, count in lost)) if lost else None


def _carry_fraction(record: memoryview) -> None:
    """Some recorders round the 0.0001 s of a version 2 label up to 10000, which libmseed refuses."""
    if len(record) < _HEAD_BYTES or bytes(record[:2]) == b"MS":
        return
    for order in "><":
        year, day, second, fraction = struct.unpack_from(f"{order}HH2xBxH", record, 20)
        if 1900 <= year <= 2100 and 1 <= day <= 366:
            if fraction == 10_000 and second < 60:
                struct.pack_into(f"{order}BxH", record, 26, second + 1, 0)
            return


def _record_length(rest: memoryview) -> int:
    for record in pymseed.MS3Record.from_buffer(rest, unpack_data=True):
        if record.sourceid:  # a damaged name that is not text raises ValueError
            return int(record.reclen)
        break
    raise ValueError("no whole record")


def _collect(
    channels: pymseed.MS3TraceList,
    source: str,
    content: bytes,
    request: Request,
    contents: Contents,
    labels: mseed_labels.Labels | None = None,
) -> None:
    size = len(content)
    units = mseed_unit.by_channel(content)
    for channel in channels:
        code = _code(channel.sourceid)
        if not request.wants(code):
            continue
        is_log = False
        unit = units.get(channel.sourceid)
        for segment in channel:
            if segment.samplecnt <= 0:  # records that carry only blockettes
                continue
            if segment.samprate <= 0 or (labels is None and _is_text(segment)):
                is_log = True
                continue
            if segment.samplecnt > _MOST_SAMPLES_PER_BYTE * size:
                raise Unusable("impossible header", f"it claims {segment.samplecnt} samples in {size} bytes")
            data = _samples(segment, labels, request) if request.samples else placeholder(segment.samplecnt)
            contents.traces += [
                Trace(
                    code,
                    run.start_ns,
                    run.rate_hz,
                    data[run.first : run.end],
                    unit=unit,
                    misfit_ns=run.misfit_ns,
                )
                for run in _runs(*mseed_labels.of_segment(segment, labels))
            ]
        if is_log:
            contents.rejected.append(Rejection(f"{source}: {code}", "a log channel, not a waveform"))


def _runs(starts_ns: Integers, counts: Integers, rates_hz: Array) -> Iterable[Run]:
    """Nearly every segment is a single run, which is quicker to confirm than to search for."""
    rate_hz = float(rates_hz[0])
    if (rates_hz == rate_hz).all() and (run := single_run(starts_ns, counts, rate_hz)):
        return [run]
    return even_runs(starts_ns, counts, rates_hz)


def _is_text(segment: Any) -> bool:
    return bool(mseed_labels.first_encoding(segment) == pymseed.DataEncoding.TEXT)


def _samples(segment: Any, labels: mseed_labels.Labels | None, request: Request) -> Array:
    if labels is not None and labels.steim_version:
        samples = request.empty(segment.samplecnt, np.int32)
        records = labels.records[mseed_labels.rows_of(segment, labels)]
        if not compiled.decode_steim(samples, records, labels.steim_version):
            raise ValueError("a record is in doubt, so libmseed must judge each one")
        return samples
    if segment.numsamples:
        return np.asarray(segment.take_np_datasamples())
    return np.asarray(segment.create_numpy_array_from_recordlist())


def encode(segments: list[Trace], version: int) -> bytes:
    """One channel's segments, without loss. Raises Unusable for a name that the version cannot hold."""
    code = segments[0].code
    if not all(re.fullmatch(r"[A-Za-z0-9.-]*", part) for part in code):
        raise Unusable(
            "name not allowed in miniSEED", "it takes ASCII letters, digits and hyphens; use --format sac"
        )
    if version == 2 and any(len(part) > most for part, most in zip(code, (2, 5, 2, 3), strict=True)):
        raise Unusable(
            "name too long for miniSEED 2", "its codes have 2, 5, 2 and 3 letters; use --mseed-version 3"
        )
    letters = (
        [*code.channel, *(3 * [" " if version == 2 else ""])][:3]
        if len(code.channel) <= 3
        else ["", code.channel, ""]
    )
    name = "FDSN:" + "_".join([*code[:3], *letters])
    unit = segments[0].unit
    if any(trace.unit != unit for trace in segments):
        raise Unusable("segments differ in unit", "one miniSEED file holds one; use --format sac")
    if unit is None or version == 3:
        extra = unit and mseed_unit.text(unit)
        return b"".join(record for trace in segments for record in _records(name, trace, version, extra))
    first, *others = segments
    cut = min(mseed_unit.FIRST_RECORD_SAMPLES, len(first.data))
    parts = [first.part(0, cut), first.part(cut, len(first.data)), *others]
    records = [record for part in parts if len(part.data) for record in _records(name, part, version)]
    return b"".join([mseed_unit.with_blockette(records[0], unit), *records[1:]])


def _records(name: str, trace: Trace, version: int, extra_headers: str | None = None) -> list[bytes]:
    if trace.data.dtype.kind == "f" or not np.array_equal(trace.data, trace.data.astype(np.int32)):
        kind, encoding = ("f", "FLOAT32") if trace.data.dtype == np.float32 else ("d", "FLOAT64")
    else:  # Steim-2 holds differences of 30 bits
        kind = "i"
        encoding = "STEIM2" if int(trace.data.max()) - int(trace.data.min()) < 2**29 else "INT32"
    with pymseed.MS3TraceList() as channel:
        channel.add_data(
            name, np.ascontiguousarray(trace.data, kind), kind, trace.rate_hz, starttime=trace.start_ns
        )
        return list(
            channel.generate(
                encoding=pymseed.DataEncoding[encoding], format_version=version, extra_headers=extra_headers
            )
        )
