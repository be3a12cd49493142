"""The tables of Q, and the recording plan."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from yure.arrays import Array, Floats, Integers
from yure.earthquakes.coda import checks, plan
from yure.earthquakes.coda.bands import spectral_density
from yure.earthquakes.coda.decay import FallCurve, column_products, log_levels
from yure.earthquakes.coda.laws import law_table
from yure.earthquakes.coda.quality import BandFit, Rate, lapse_span_s, quality_factor
from yure.earthquakes.coda.windows import Windows
from yure.model.numbers import with_error
from yure.model.rejections import Rejection

# The report draws so many envelopes a band.
_MOST_SHOWN = 40
_ALL_STATIONS = ""


class FittedBand(NamedTuple):
    fit: BandFit
    #: A row for each of its windows.
    fits: pd.DataFrame


class BandTables(NamedTuple):
    """One band's rows of each table."""

    summaries: pd.DataFrame
    fits: pd.DataFrame
    lapse: pd.DataFrame
    durations: dict[str, float]
    shown: pd.DataFrame


def rejections(records: pd.DataFrame, reasons: Array, centre_hz: float) -> list[Rejection]:
    rows = zip(records["station"].tolist(), reasons.tolist(), records["event"].tolist(), strict=True)
    return [Rejection(station, reason, f"{centre_hz:g} Hz", event) for station, reason, event in rows]


def fits_table(records: pd.DataFrame, windows: Windows, band: BandFit, octaves: float) -> pd.DataFrame:
    """A row for each of the records that has a window."""
    kept = windows.count > 0
    noise_power = windows.noise_power[kept]
    q, q_error = quality_factor(band.centre_hz, band.own.decay_per_s, band.own.error_per_s)
    table = records[kept].reset_index(drop=True)
    return table.assign(
        shortened_by=windows.shortened_by[kept],
        noise_rms=np.sqrt(noise_power),
        noise_density=spectral_density(noise_power, band.centre_hz, octaves),
        frequency_hz=band.centre_hz,
        lapse_start_s=band.decay.start_s,
        lapse_end_s=band.decay.end_s,
        q=q,
        q_error=q_error,
        decay_per_s=band.own.decay_per_s,
        decay_error_per_s=band.own.error_per_s,
        spreading=band.spreading,
        correlation=band.own.correlation,
        accepted=band.is_accepted,
        reason=band.refusals,
    )


def band_tables(fitted: FittedBand, *, break_s: float | None, plan_from_s: float) -> BandTables:
    band, fits = fitted
    fall = band.fall(break_s)
    levels = log_levels(band.decay, fall, band.fixed_spreading)
    noise_rms = fits["noise_rms"].to_numpy()
    to_noise_s = pd.Series(plan.time_to_noise_s(fall, levels[band.is_joined], noise_rms[band.is_joined]))
    return BandTables(
        summaries=_summaries(band, fits, break_s),
        fits=fits.assign(log_level=np.where(band.is_joined, levels, np.nan)),
        lapse=_by_lapse(band),
        durations={
            "frequency_hz": band.centre_hz,
            "from_s": plan_from_s,
            "tenfold_s": plan.tenfold_s(fall, plan_from_s),
            "median_to_noise_s": to_noise_s.median(),
            "longest_to_noise_s": to_noise_s.max(),
        },
        shown=_shown(band, fall, levels),
    )


def decay_tables(parts: list[BandTables], break_s: float | None, octaves: float) -> dict[str, pd.DataFrame]:
    summaries = pd.concat([part.summaries for part in parts], ignore_index=True)
    is_overall = summaries["station"] == _ALL_STATIONS
    fits = pd.concat([part.fits for part in parts], ignore_index=True)
    durations = pd.DataFrame([part.durations for part in parts])
    rates_hz, rates_after_hz = plan.sampling_rates_hz(
        durations["frequency_hz"].to_numpy(), octaves, durations["longest_to_noise_s"].to_numpy()
    )
    return {
        "q": summaries[is_overall].drop(columns="station").reset_index(drop=True),
        "stations": summaries[~is_overall].sort_values(["station", "frequency_hz"], ignore_index=True),
        "laws": law_table(summaries, fits, break_s),
        "fits": fits.sort_values(["event", "station", "frequency_hz"], ignore_index=True),
        "lapse": pd.concat([part.lapse for part in parts], ignore_index=True),
        "durations": durations.assign(rate_hz=rates_hz, rate_after_hz=rates_after_hz),
    }


def _q_columns(prefix: str, centre_hz: float, rate: Rate, errors: float = 1) -> dict[str, float]:
    decay_per_s = rate.per_s if checks.is_resolved(rate.per_s, rate.error_per_s, errors) else np.nan
    q, q_error = quality_factor(centre_hz, decay_per_s, rate.error_per_s)
    return {f"{prefix}q": float(q), f"{prefix}q_error": float(q_error)}


def _summaries(band: BandFit, fits: pd.DataFrame, break_s: float | None) -> pd.DataFrame:
    """A row for all stations together, and a row for each that has a record in the mean."""
    products = column_products(band.decay, break_s) if break_s else None
    groups = {_ALL_STATIONS: np.arange(len(fits)), **fits.groupby("station").indices}
    return pd.DataFrame(
        {"station": station, **_summary(band, members, break_s, products)}
        for station, members in groups.items()
        if band.is_joined[members].any()
    )


def _summary(
    band: BandFit, members: Integers, break_s: float | None, products: Floats | None
) -> dict[str, float]:
    joined = members[band.is_joined[members]]
    starts_s = band.decay.start_s[joined]
    ends_s = band.decay.end_s[joined]
    start_s, end_s = lapse_span_s(starts_s, ends_s)
    joint = Rate.of(band.one_segment(joined))
    early, late = (Rate(), Rate()) if products is None else band.two_segments(products, joined)
    if break_s and np.isnan(early.per_s) and not band.free_spreading:
        # All windows lie on one side of the break.
        early, late = (joint, Rate()) if ends_s.mean() < break_s else (Rate(), joint)
    return {
        "frequency_hz": band.centre_hz,
        **_q_columns("", band.centre_hz, band.mean(joined, middles_s=(starts_s + ends_s) / 2)),
        "records": len(joined),
        "lapse_start_s": start_s,
        "lapse_end_s": end_s,
        **_q_columns("joint_", band.centre_hz, joint),
        **_q_columns("early_", band.centre_hz, early),
        **_q_columns("late_", band.centre_hz, late),
        "spreading": band.spreading,
    }


def _by_lapse(band: BandFit) -> pd.DataFrame:
    rows = [
        {
            "frequency_hz": band.centre_hz,
            "lapse_start_s": stretch.start_s,
            "lapse_end_s": stretch.end_s,
            **_q_columns("", band.centre_hz, stretch.rate, checks.STRETCH_ERRORS),
            "records": stretch.records,
        }
        for stretch in band.stretches()
    ]
    columns = ["frequency_hz", "lapse_start_s", "lapse_end_s", "q", "q_error", "records"]
    return pd.DataFrame(rows, columns=columns).dropna()


def _shown(band: BandFit, fall: FallCurve, levels: Floats) -> pd.DataFrame:
    """For the report: an even sample of the envelopes, each over its own level."""
    decay = band.decay
    joined = np.flatnonzero(band.is_joined)
    rows = joined[:: math.ceil(len(joined) / _MOST_SHOWN)]
    time_s, corrected = decay.samples_of(rows)
    record = np.repeat(rows, decay.count[rows])
    return pd.DataFrame(
        {
            "frequency_hz": band.centre_hz,
            "record": record,
            "lapse_s": time_s,
            "envelope": np.exp(corrected - levels[record]) / time_s**band.fixed_spreading,
            "fit": np.exp(-fall(time_s)),
        }
    )


def disagreement_notes(q: pd.DataFrame) -> list[str]:
    doubtful = q[checks.disagrees(*q[["q", "q_error", "joint_q", "joint_q_error"]].to_numpy().T)]
    if doubtful.empty:
        return []
    values = ", ".join(
        f"{'no Q' if math.isnan(row.joint_q) else with_error(row.joint_q, row.joint_q_error)} "
        f"against {with_error(row.q, row.q_error)} at {row.frequency_hz:g} Hz"
        for row in doubtful.itertuples()
    )
    return [
        f"One decay for all records gives another Q than their mean: {values}. The joint fit leans toward "
        "the longest windows, and these decay unlike the rest. Give --window-s, so that all are equally long, "
        "or compare Q by lapse time in lapse.csv."
    ]
