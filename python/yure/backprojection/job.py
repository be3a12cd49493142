"""The back-projection job: read, prepare, stack, and interpret."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Floats
from yure.backprojection import rupture
from yure.backprojection.align import aligned
from yure.backprojection.gather import Gather, make_gather
from yure.backprojection.imaging import Image, Imager
from yure.backprojection.result import BackProjection
from yure.backprojection.scene import Scene, make_scene
from yure.backprojection.settings import BackprojectSettings
from yure.errors import DataError
from yure.io.events import EventSource, load_picks
from yure.io.files import PathLike, listed
from yure.io.models import load_model
from yure.io.picks import Arrivals, picks_from_headers, picks_of_one_event
from yure.io.reading import Request
from yure.io.rejections import too_little
from yure.io.stations import StationSource, load_stations
from yure.io.times import format_time
from yure.io.waveforms import WaveformSource, load_waveforms
from yure.jobs.folder import recorded
from yure.jobs.result import rejected_table
from yure.runtime import Progress, Runner

_FEWEST_STATIONS = 3


def backproject(
    waveforms: WaveformSource,
    *,
    stations: StationSource | None = None,
    picks: EventSource | None = None,
    model: PathLike | pd.DataFrame = "iasp91",
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> BackProjection:
    """Image where and when an earthquake radiated, by delaying and stacking an array's records.

    Parameters
    ----------
    waveforms
        Files, folders or patterns, or an ``obspy.Stream``.
    stations
        StationXML or a table with coordinates. By default the files' own headers.
    picks
        P or S arrival times, for ``align="picks"``. By default the files' own headers.
    model
        iasp91, ak135 or prem, or a table of a layered model.
    threads
        By default one per processor.
    executor
        A ``concurrent.futures.Executor`` or a Dask client, which then runs the heavy tasks.
    progress
        Called with the name of a stage and the share of it that is done.
    **settings
        The flags of ``yure backproject``, with underscores.
    """
    waveforms, runner = listed(waveforms), Runner.of(threads, progress, executor)
    asked = BackprojectSettings.checked(settings)
    job = asked.model_copy(update={"align": asked.align or ("none" if picks is None else "picks")})
    velocities, metadata = load_model(model), load_stations(stations)
    win = metadata.win_context(job.win_utc_offset_h)
    records = load_waveforms(waveforms, runner, Request(win=win))
    scene = make_scene(job, velocities, records)
    arrivals = None
    if job.align == "picks":
        found = (
            picks_from_headers(records)
            if picks is None
            else picks_of_one_event(load_picks(picks, win), scene.origin_ns)
        )
        arrivals = Arrivals(found)

    gather, rejected = make_gather(records, metadata, arrivals, scene, job, runner)
    if job.align == "xcorr" and gather is not None and len(gather) >= _FEWEST_STATIONS:
        gather, unlike = aligned(gather, scene.clock.rate_hz, job)
        rejected += unlike
    rejected = records.rejected + rejected
    if gather is None or len(gather) < _FEWEST_STATIONS:
        problem = (
            f"Only {len(gather) if gather else 0} stations are usable, and an image needs {_FEWEST_STATIONS}."
        )
        raise too_little(
            problem, rejected, "Check --origin, --time-s, --band-hz and --stations against the records."
        )

    imager = Imager.of(gather, scene, job)
    data, tables = _interpreted(imager.image(runner), scene, job)
    tables["stations"] = _station_table(gather, scene, imager.weights, job.letters)
    data = data.assign(records=_section(gather, scene, job))
    inputs = recorded(waveforms=waveforms, stations=stations, picks=picks, model=model)
    notes = [*records.notes, *velocities.notes, *_warnings(data, tables, job)]
    return BackProjection(asked, data, tables, rejected_table(rejected), notes, inputs)


def _interpreted(
    image: Image, scene: Scene, job: BackprojectSettings
) -> tuple[xr.Dataset, dict[str, pd.DataFrame]]:
    grid, total, windowed = scene.grid, image.total(), image.windowed()
    if not total.max() > 0:
        raise DataError("The image is empty. Check --time-s, and whether --mute-km-s has erased all of it.")
    total /= total.max()
    track = rupture.track(image, windowed, scene, job.strong)
    tables = {
        "energy": pd.DataFrame({**rupture.cell_table(grid, np.arange(len(total))), "energy": total}),
        "track": track,
        "peaks": rupture.peaks(total, grid),
    }
    blur = rupture.blur_km(windowed, grid)
    best, trials = rupture.fit_rupture(track, scene, blur), rupture.resampled(track, scene, blur)
    plane = ("down_dip_km", "along_strike_km")
    windowed /= windowed.max()
    data = xr.Dataset(
        {
            "energy": (plane, total.reshape(grid.shape)),
            "window_energy": (("time_s", *plane), windowed.T.reshape(-1, *grid.shape)),
        },
        {
            "down_dip_km": grid.down_dip_km,
            "along_strike_km": grid.along_strike_km,
            "time_s": scene.clock.times_s,
            **{name: (plane, values.reshape(grid.shape)) for name, values in vars(grid.places).items()},
        },
        {
            "origin": format_time(scene.origin_ns),
            **{f"hypocenter_{name}": values.item() for name, values in vars(scene.hypocentre).items()},
            "spacing_km": grid.spacing_km,
            "window_s": scene.clock.window_s,
            "delay_error_periods": image.error_s.max() * job.band_hz[1],
            "factorized_gain": 1 / np.mean(1 / image.gain),
            **rupture.with_intervals(best, trials, grid.spacing_km),
        },
    )
    return data, tables


def _station_table(gather: Gather, scene: Scene, weights: Floats, letters: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "station": gather.names,
            "latitude": gather.places.latitude,
            "longitude": gather.places.longitude,
            "distance_km": scene.hypocentre.distance_km(gather.places)[0],
            "azimuth_deg": scene.hypocentre.azimuth_deg(gather.places)[0],
            "travel_time_s": gather.arrival_s,
            "shift_s": gather.shift_s,
            "correlation": gather.correlation,
            **{f"polarity_{letter.lower()}": gather.polarity[:, n] for n, letter in enumerate(letters)},
            "weight": weights,
        }
    )


def _section(gather: Gather, scene: Scene, job: BackprojectSettings) -> xr.DataArray:
    """The first component from just before the hypocentre's arrival, at 4 samples per shortest period."""
    clock = scene.clock
    lead_s, count = clock.window_s, (clock.bins + 4) * clock.bin_samples
    samples = gather.cut(gather.arrival_s - lead_s, min(count, 40_000), clock.rate_hz)[:, 0, ::4]
    samples /= np.maximum(np.abs(samples).max(axis=1, keepdims=True), 1e-37)
    times_s = 4 * np.arange(samples.shape[1]) / clock.rate_hz - lead_s
    coordinates = {"station": gather.names.astype(str), "after_arrival_s": times_s}
    return xr.DataArray(samples, coordinates, attrs={"component": job.letters[0]})


def _warnings(data: xr.Dataset, tables: dict[str, pd.DataFrame], job: BackprojectSettings) -> list[str]:
    notes, figures, track = [], data.attrs, tables["track"]
    if tables["peaks"]["on_edge"].iloc[0]:
        notes.append(
            "The peak lies on the edge of the grid, so the source may be outside it. Widen the grid."
        )
    elif (track["on_edge"] & (track["energy"] >= max(job.strong, 0.5))).any():
        notes.append("Bright radiators lie on the edge of the grid, and are left out of the rupture.")
    if figures["rupture_behind_km"] > 0.25 * figures["rupture_length_km"]:
        notes.append(
            "Radiators lie on both sides of the hypocentre. Direction and speed are the longer side's."
        )
    if (high := int((tables["energy"]["depth_km"] < -4).sum())) > 0:
        notes.append(f"{high} cells are over 4 km above sea level. Check --down-dip-km.")
    if float(data["energy"].median()) > 0.7 and data["energy"].size > 25:
        notes.append("The image is nearly flat: at this band and grid, the array barely locates the source.")
    return notes
