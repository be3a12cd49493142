"""Small copies of the sensors' records at each arrival, moved by its plane wave's delays, for the report."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Booleans, Floats
from yure.imaging.beam.planes import slowness_vector
from yure.imaging.beam.waveforms import Beamer
from yure.model.times import SECOND_NS
from yure.runtime.runner import Runner
from yure.signal.eight_bits import in_8_bits

#: The most coherent so many arrivals are kept. Each costs one more reading of the records.
MOST_ARRIVALS = 100
# An excerpt is so many windows long, and has at most so many samples.
_WINDOWS = 2
_MOST_SAMPLES = 2000
# Of a larger array so many sensors are kept: the faulty ones, and the others evenly from first to last reached.
_MOST_SENSORS = 40
_NOT_WHOLE = "gap or dead record"


def arrival_excerpts(arrivals: pd.DataFrame, beamer: Beamer, runner: Runner) -> xr.Dataset:
    """Records about the middle of each arrival's most coherent window. ``sensor`` is a row of the sensors."""
    plan = beamer.plan
    rows = list(arrivals.nlargest(MOST_ARRIVALS, "semblance").sort_index().itertuples())
    if not rows:
        return xr.Dataset()
    count = min(_WINDOWS * plan.window_samples, _MOST_SAMPLES)
    times_s = (np.arange(count) - count // 2) / plan.rate_hz
    beams, samples, sensors = zip(
        *runner.map("Keeping records", partial(_excerpt, beamer, times_s), rows), strict=True
    )
    table = pd.concat(sensors)
    return xr.Dataset(
        {
            "beam": (("arrival", "time_s"), np.array(beams)),
            "samples": (("trace", "time_s"), np.concatenate(samples)),
            **{str(name): ("trace", column.to_numpy()) for name, column in table.items()},
        },
        {"arrival": [row.arrival for row in rows], "time_s": times_s},
    )


def _excerpt(beamer: Beamer, times_s: Floats, arrival: Any) -> tuple[Any, Any, pd.DataFrame]:
    """The beam, the records of the sensors that are kept, and their table."""
    plan = beamer.plan
    delays_s = plan.geometry.delays_s(slowness_vector(arrival.back_azimuth_deg, arrival.slowness_s_km))
    start_ns = plan.middle_ns(arrival.window) + round(times_s[0] * SECOND_NS)
    records = beamer.aligned(start_ns, len(times_s), delays_s, arrival.band)
    reasons = _reasons(beamer, arrival, records, times_s + delays_s[:, None])
    is_used = reasons == ""
    kept = _kept_sensors(delays_s, is_used)
    table = {
        "of_arrival": arrival.arrival,
        "sensor": kept,
        "delay_s": delays_s[kept],
        "left_out": reasons[kept],
    }
    beam = np.nansum(records[is_used], axis=0)
    return in_8_bits(beam), in_8_bits(records[kept]), pd.DataFrame(table)


def _reasons(beamer: Beamer, arrival: Any, records: Floats, own_times_s: Floats) -> Any:
    """Why each sensor had no part in the window, which is judged before the delays. Empty for the others."""
    plan = beamer.plan
    is_inside = np.abs(own_times_s) < plan.window_s / 2 - 1 / plan.rate_hz
    reasons = np.where((np.isnan(records) & is_inside).any(axis=1), _NOT_WHOLE, "").astype(object)
    for fault in beamer.faults:
        if fault.band == arrival.band and arrival.window in fault.windows:
            reasons[fault.sensor] = fault.what
    return reasons


def _kept_sensors(delays_s: Floats, is_used: Booleans) -> Any:
    """In the order in which the wave reaches them."""
    order = np.argsort(delays_s, kind="stable")
    unused = order[~is_used[order]][: _MOST_SENSORS // 2]
    used = order[is_used[order]]
    used = used[:: max(math.ceil(len(used) / (_MOST_SENSORS - len(unused))), 1)]
    return order[np.isin(order, [*unused, *used])]
