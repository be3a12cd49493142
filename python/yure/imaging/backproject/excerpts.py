"""What the report needs beside the aligned records: those that were left out, and when each radiator reached them."""

import numpy as np
import pandas as pd
import xarray as xr

from yure.geometry.places import Places
from yure.imaging.backproject.gather import Gather
from yure.imaging.backproject.imaging import Imager
from yure.imaging.backproject.tables import record_section
from yure.signal.eight_bits import in_8_bits

#: So many of the strong radiators lead to their records.
MOST_RADIATORS = 40
# A network of which --arrays names a small part would otherwise fill the result.
_MOST_UNUSED = 150


def excerpts(gather: Gather | None, imagers: list[Imager], radiators: pd.DataFrame) -> xr.Dataset:
    """``gather`` has every record that could be cut, before any was aligned or left out."""
    shown = xr.Dataset(_radiator_times(imagers, radiators))
    if gather is None:
        return shown
    used = {name for imager in imagers for name in imager.gather.names}
    rows = np.flatnonzero([name not in used for name in gather.names])[:_MOST_UNUSED]
    return shown.assign(_unused(gather[rows], imagers[0])) if len(rows) else shown


def _radiator_times(imagers: list[Imager], radiators: pd.DataFrame) -> dict[str, xr.Variable]:
    """When each radiator's wave is due at each station, after the hypocentre's. ``radiator_row`` counts from 0."""
    radiators = radiators.reset_index(drop=True)
    strong = radiators[radiators["strong"]]
    # Those of the rupture come first, as its length and speed rest on them.
    by_weight = strong.assign(is_fitted=strong["stage"] > 0).sort_values(
        ["is_fitted", "energy"], kind="stable"
    )
    chosen = by_weight.tail(MOST_RADIATORS).sort_index()
    if chosen.empty:
        return {}
    places = Places(*(chosen[name].to_numpy() for name in ("latitude", "longitude", "depth_km")))
    delays_s = np.hstack([imager.times_s(places) - imager.gather.arrival_s for imager in imagers])
    due_s = delays_s + chosen["time_s"].to_numpy()[:, None]
    return {
        "radiator_row": xr.Variable("radiator", chosen.index.to_numpy()),
        "due_s": xr.Variable(("radiator", "station"), due_s.astype(np.float32)),
    }


def _unused(gather: Gather, imager: Imager) -> dict[str, xr.Variable]:
    """On the time axis of the aligned records."""
    hypocentre = imager.scene.hypocentre
    section = record_section(gather, imager.scene.clock, imager.settings.letters[0])
    columns = {
        "station": gather.names,
        "latitude": gather.places.latitude,
        "longitude": gather.places.longitude,
        "distance_km": hypocentre.distance_km(gather.places)[0],
        "azimuth_deg": hypocentre.azimuth_deg(gather.places)[0],
    }
    table = {f"unused_{name}": xr.Variable("unused", values) for name, values in columns.items()}
    return {**table, "unused_records": xr.Variable(("unused", "point"), in_8_bits(section.values))}
