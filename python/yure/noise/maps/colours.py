"""The ranges of the maps' colours."""

import numpy as np
import xarray as xr

#: The colours span at least this many errors either way, so that noise stays pale.
_LEAST_SPAN_ERRORS = 4


def percentile(values: xr.DataArray, percent: float, otherwise: float) -> float:
    finite = values.to_numpy()[np.isfinite(values.to_numpy())]
    return float(np.percentile(finite, percent)) if finite.size else otherwise


def colour_span(anomalies: xr.DataArray, errors: xr.DataArray) -> float:
    return max(percentile(abs(anomalies), 99, 0), _LEAST_SPAN_ERRORS * percentile(errors, 50, 0), 1e-4)
