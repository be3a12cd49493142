"""The samples of one record that hold its coda, and those that hold its noise."""

import math
from typing import NamedTuple

import numpy as np

from yure.arrays import Array, Floats
from yure.earthquakes.coda.bands import FilterBank
from yure.earthquakes.coda.windows import WindowRules
from yure.earthquakes.records import Arrivals, Record, is_same_rate, rounded_rates_hz
from yure.earthquakes.segments import Segments, first_segments, no_noise_window, refusals
from yure.earthquakes.sieve import Sieve, each_row
from yure.earthquakes.surveys import Survey, suspects
from yure.model.rejections import Unusable
from yure.model.response import Response
from yure.model.trace import Trace

# The noise window takes what there is before P, up to 20 s or ten periods of the lowest band.
_LEAST_NOISE_S = 1
_NOISE_S = 20
_NOISE_PERIODS = 10
# Fewer samples cannot be tapered and filtered.
_LEAST_SAMPLES = 16
# A model's S may be this much later than that of the plain velocity.
_LATE_S_FACTOR = 1.3
# The noise window may end before the origin, if the picks are early.
_EARLY_P_S = 10


class Cut(NamedTuple):
    event: str
    station: str
    distance_km: float
    arrivals: Arrivals
    rate_hz: float
    #: Per channel, from ``first_s`` after the origin on. The two are filtered apart, so neither leaks into the other.
    samples: list[Array]
    noise: list[Array]
    first_s: float
    #: Why the samples start after S, and why they end where they do; empty if as planned.
    start_reason: str
    end_reason: str
    #: Shaped (component, channel).
    mixture: Floats
    #: None leaves the samples in counts, which is enough for Q.
    responses: list[Response] | None


class _Span(NamedTuple):
    """Each record's planned samples, and what moved their ends. A reason is empty where that is as planned."""

    first_s: Floats
    last_s: Floats
    start_reasons: list[str]
    end_reasons: list[str]


def noise_length_s(lowest_hz: float) -> float:
    return max(_NOISE_S, _NOISE_PERIODS / lowest_hz)


def needed_span_s(bank: FilterBank, rules: WindowRules, latest_s_s: float) -> tuple[float, float]:
    """The seconds after an origin that any record may need, given the S time at the greatest distance."""
    last_s = rules.max_lapse_s
    if rules.window_s:
        last_s = _LATE_S_FACTOR * rules.start_factor * latest_s_s + rules.window_s
    return -noise_length_s(bank.centres_hz[0]) - _EARLY_P_S, last_s + 4 * bank.margin_s


def planned_span_s(rules: WindowRules, s_s: Floats, margin_s: float) -> tuple[Floats, Floats]:
    """The window with its margins. Starting well after S keeps the ringing of the direct wave out."""
    start_s = rules.start_factor * s_s
    halfway_s = (s_s + start_s) / 2
    first_s = np.maximum(np.minimum(halfway_s, start_s - margin_s), s_s)
    if rules.window_s:
        return first_s, np.maximum(start_s, s_s + margin_s) + rules.window_s + 2 * margin_s
    return first_s, np.full_like(first_s, rules.max_lapse_s + margin_s)


def cuts(
    records: list[Record], *, bank: FilterBank, rules: WindowRules, components: str, full_scale: float | None
) -> list[Cut | Unusable]:
    """Each record's samples, or the first check that it fails."""
    sieve = Sieve()
    found: dict[int, Cut] = {}
    for numbers, segments, mixtures in first_segments(dict(enumerate(records)), components, sieve):
        found |= sieve.part(numbers, _cuts(segments, mixtures, bank, rules, full_scale))
    return sieve.in_order(found)


def _cuts(
    segments: Segments, mixtures: list[Floats], bank: FilterBank, rules: WindowRules, full_scale: float | None
) -> list[Cut | Unusable]:
    """The arrays keep a row for each record, which means nothing once that has a problem."""
    s_s = np.array([record.arrivals.s_s for record in segments.records])
    starts_s = rules.start_factor * s_s
    coda, problems = segments.covering(starts_s, starts_s + rules.least_s)
    problems |= refusals(s_s <= 0, "S is before the origin", "correct the origin time or the picks")
    span = _sound_span(coda, *planned_span_s(rules, s_s, bank.margin_s))
    for row in np.flatnonzero(span.last_s <= starts_s).tolist():
        reason = span.end_reasons[row] or "coda starts after max_lapse_s"
        problems.setdefault(row, Unusable(reason, "before the window"))
    rates_hz = rounded_rates_hz(coda.rate_hz[:, 0]).tolist()
    samples, firsts_s = _samples(coda, span.first_s, span.last_s)
    noise, lacking = _noise(segments, np.array(rates_hz), noise_length_s(bank.centres_hz[0]))
    surveys = suspects(samples, full_scale)

    def checked(row: int) -> Cut:
        if row in problems:
            raise problems[row]
        record = segments.records[row]
        cut = Cut(
            event=record.event.name,
            station=record.station,
            distance_km=record.distance_km,
            arrivals=record.arrivals,
            rate_hz=rates_hz[row],
            samples=samples[row],
            noise=noise[row],
            first_s=firsts_s[row],
            start_reason=span.start_reasons[row],
            end_reason=span.end_reasons[row],
            mixture=mixtures[row],
            responses=_responses(record, coda.traces[row]),
        )
        if row in surveys:
            cut = _unclipped(cut, surveys[row], full_scale, starts_s[row])
        if len(cut.samples[0]) < _LEAST_SAMPLES:
            raise Unusable(
                "clipped" if "clipped" in (cut.start_reason, cut.end_reason) else "window too short"
            )
        if row in lacking and rules.min_snr > 0:
            raise no_noise_window(lacking[row])
        return cut

    return each_row(checked, len(s_s))


def _sound_span(segments: Segments, planned_first_s: Floats, planned_last_s: Floats) -> _Span:
    """The planned span, as far as the gapless traces go and no other earthquake arrives."""
    held_from_s = segments.start_ns.max(axis=1) / 1e9
    held_to_ns = segments.end_ns.min(axis=1)
    next_s = [record.arrivals.next_s for record in segments.records]
    ends_s = np.array([planned_last_s, next_s, held_to_ns / 1e9])
    which = ends_s.argmin(axis=0)
    end_reasons = np.array(["", "another earthquake", "end of the record"])[which].tolist()
    for row in np.flatnonzero(which == 2).tolist():
        record = segments.records[row]
        last_ns = record.event.origin_ns + int(held_to_ns[row])
        if any(record.instrument[trace.code][-1].start_ns > last_ns for trace in segments.traces[row]):
            end_reasons[row] = "gap"
    start_reasons = np.where(held_from_s >= planned_first_s, "gap", "").tolist()
    return _Span(np.maximum(planned_first_s, held_from_s), ends_s.min(axis=0), start_reasons, end_reasons)


def _unclipped(cut: Cut, surveys: list[Survey], full_scale: float | None, start_s: float) -> Cut:
    """Clipping that starts within the window is a burst, and ends it. Otherwise the window waits for its end."""
    window_start = (start_s - cut.first_s) * cut.rate_hz
    begin = 0
    end = count = len(cut.samples[0])
    for survey in surveys:
        survey.check_alive()
        low, high = survey.clipping_limits(full_scale)
        if math.isfinite(low) or math.isfinite(high):
            clipped = np.flatnonzero((survey.samples <= low) | (survey.samples >= high))
            if clipped[0] > window_start:
                end = min(end, clipped[0])
            else:
                begin = max(begin, clipped[-1] + 1)
    return cut._replace(
        samples=[values[begin:end] for values in cut.samples],
        first_s=cut.first_s + begin / cut.rate_hz,
        start_reason="clipped" if begin else cut.start_reason,
        end_reason="clipped" if end < count else cut.end_reason,
    )


def _responses(record: Record, traces: list[Trace]) -> list[Response] | None:
    try:
        return [record.response(trace) for trace in traces]
    except Unusable:
        return None


def _samples(segments: Segments, firsts_s: Floats, ends_s: Floats) -> tuple[list[list[Array]], list[float]]:
    """As many samples of each channel, and the lapse time of each record's first."""
    firsts = np.maximum(np.rint(segments.index_at(firsts_s)), 0).astype(int)
    wanted = ((ends_s - firsts_s) * segments.rate_hz[:, 0]).astype(int)
    counts = np.minimum(wanted, (segments.length - firsts).min(axis=1))
    return segments.samples(firsts, counts), (segments.time_ns(firsts)[:, 0] / 1e9).tolist()


def _noise(
    segments: Segments, rates_hz: Floats, length_s: float
) -> tuple[list[list[Array]], dict[int, Unusable]]:
    """The samples before P, and why some records have none."""
    ends_s = np.array([record.arrivals.quiet_s for record in segments.records])
    noise, uncovered = segments.covering(ends_s - _LEAST_NOISE_S, ends_s)
    has_changed = ~is_same_rate(noise.rate_hz[:, 0], rates_hz)
    lacking = refusals(has_changed, "rate changes", "the rate changes before the coda") | uncovered
    firsts_s = np.maximum(ends_s - length_s, noise.start_ns.max(axis=1) / 1e9)
    firsts_s[list(lacking)] = ends_s[list(lacking)]
    samples, _ = _samples(noise, firsts_s, ends_s)
    return samples, lacking
