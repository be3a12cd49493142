"""Values by cell as the page's images."""

import xarray as xr

from yure.report.views import Image


def cell_image(values: xr.DataArray, label: str, limits: tuple[float, float] | None = None) -> Image:
    """``values`` is shaped (north, east). Low values are red, as slow ones are by custom."""
    y, x = (values[name].to_numpy() for name in values.dims)
    return Image(values.to_numpy(), (x[0], x[-1]), (y[0], y[-1]), label, limits, "RdYlBu")
