"""The back-projection job: read, prepare, stack, and interpret."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from yure.errors import DataError, SettingsError
from yure.geometry.places import Places
from yure.geometry.time_grids import TimeGrids
from yure.imaging.backproject import (
    checks,
    choices,
    coherence,
    first_pulse,
    intervals,
    origin,
    point_source,
    rupture,
    start,
    tables,
    trust,
    unaligned,
    wording,
)
from yure.imaging.backproject.arrays import split_into_arrays
from yure.imaging.backproject.corrections import Corrections
from yure.imaging.backproject.excerpts import excerpts
from yure.imaging.backproject.extent import default_extent
from yure.imaging.backproject.gather import Gather
from yure.imaging.backproject.imaging import Imager
from yure.imaging.backproject.measured import Measured
from yure.imaging.backproject.radiators import find_radiators
from yure.imaging.backproject.records import make_gather
from yure.imaging.backproject.result import BackProjection
from yure.imaging.backproject.scene import Model, Scene, choose_model, find_hypocentre, make_scene
from yure.imaging.backproject.settings import BackprojectInputs, BackprojectSettings
from yure.imaging.backproject.sharpening import estimated_image
from yure.io.events.load import load_events, load_picks
from yure.io.events.picks import Arrivals, picks_from_headers, picks_of_one_event
from yure.io.stations.load import Stations, load_stations
from yure.io.stations.win_tables import WinContext
from yure.io.waveforms.load import load_waveforms
from yure.io.waveforms.reading import Request
from yure.jobs.result import rejected_table
from yure.model.catalogue import Catalogue, Pick
from yure.model.times import to_ns
from yure.model.trace import Trace
from yure.runtime.runner import Runner


def run(inputs: BackprojectInputs, asked: BackprojectSettings, runner: Runner) -> BackProjection:
    """Image where and when an earthquake radiated, by delaying and stacking an array's records."""
    default_align = "none" if inputs.picks is None else "picks"
    settings = asked.model_copy(update={"align": asked.align or default_align})
    velocities = choose_model(inputs)
    stations = load_stations(inputs.stations).aliased(settings.metadata_names)
    win = stations.win_context(settings.win_utc_offset_h)
    records = load_waveforms(inputs.waveforms, runner, Request(win=win))
    given = (
        Catalogue(picks=picks_from_headers(records))
        if inputs.picks is None
        else load_picks(inputs.picks, win)
    )
    origin_ns, origin_notes = _origin_ns(given.picks, settings, records, stations, velocities)
    extent, extent_notes = default_extent(settings, velocities, records, stations, given.events, origin_ns)
    settings = settings.model_copy(update=extent)
    asked = asked.model_copy(update=extent)
    scene = make_scene(settings, velocities, records, origin_ns)
    arrivals = _arrivals(inputs, given.picks, scene) if settings.align == "picks" else None

    # Aftershocks bring station terms of their own.
    is_open = asked.align is None and inputs.picks is None and inputs.aftershocks is None
    cut = unaligned.cut_for_alignment(records, stations, scene, settings, runner) if is_open else None
    if cut:
        settings = settings.model_copy(update={"align": "xcorr"})
    gather, unusable = cut or make_gather(records, stations, arrivals, scene, settings, runner)
    arrays, rejected = split_into_arrays(gather, scene.clock.rate_hz, settings, records.rejected + unusable)
    if settings.align == "xcorr":
        arrays = [first_pulse.anchored(array, scene, settings) for array in arrays]
    aftershocks = _aftershocks(inputs, win)
    given.add_doubts(aftershocks or Catalogue())
    rejected += given.rejected
    is_aligned = settings.align != "none"
    corrections = [
        None if aftershocks is None else Corrections.of(aftershocks, array, scene, is_aligned=is_aligned)
        for array in arrays
    ]
    imagers = [Imager.of(array, scene, settings, own) for array, own in zip(arrays, corrections, strict=True)]

    data, found, measured = _imaged(arrays, imagers, scene, settings, runner)
    data = data.assign(records=tables.record_section(Gather.joined(arrays), scene.clock, settings.letters[0]))
    warnings = checks.warnings(
        found,
        data.attrs["rupture_behind_km"],
        data.attrs["rupture_length_km"],
        settings.strong,
        is_noise=coherence.is_all_noise(found["radiators"]),
    )
    notes = [*dict.fromkeys([*records.notes, *given.notes]), *origin_notes, *velocities.notes, *warnings]
    if isinstance(velocities, TimeGrids):
        used = Gather.joined(arrays)
        notes += velocities.misplaced_notes(used.places, list(used.names))
    notes += extent_notes
    notes += checks.shadow_notes(scene.phase, scene.hypocentre.arc_deg(Gather.joined(arrays).places))
    notes += wording.notes(found["stages"], found["radiators"])
    notes += [] if is_aligned else start.notes(measured)
    notes += intervals.notes(found["choices"])
    notes += [unaligned.note(arrays)] if cut else unaligned.noise_notes(gather, scene.clock.rate_hz, settings)
    notes += coherence.notes(found["radiators"])
    notes += point_source.notes(found["radiators"])
    notes += stations.settled((trace.code for trace in records), (scene.origin_ns, scene.origin_ns))
    shown = excerpts(gather, imagers, found["radiators"])
    return BackProjection(asked, data, found, rejected_table(rejected), notes, inputs.recorded(), shown=shown)


def _origin_ns(
    picks: list[Pick],
    settings: BackprojectSettings,
    records: Sequence[Trace],
    stations: Stations,
    velocities: Model,
) -> tuple[int, list[str]]:
    """As given, or from the headers, or else from the picks; and notes on how it was found."""
    if settings.origin is not None:
        return to_ns(settings.origin), []
    hypocentre = Places.at(*find_hypocentre(settings, records))
    origins_ns = [h.origin_ns for trace in records for h in trace.events if h.origin_ns is not None]
    if origins_ns:
        return origin.commonest(origins_ns)
    return origin.from_picks(picks, records, stations, hypocentre, velocities)


def _arrivals(inputs: BackprojectInputs, picks: list[Pick], scene: Scene) -> Arrivals:
    return Arrivals(picks if inputs.picks is None else picks_of_one_event(picks, scene.origin_ns))


def _aftershocks(inputs: BackprojectInputs, win: WinContext) -> Catalogue | None:
    """The events and picks for travel-time corrections, if there are any."""
    if inputs.aftershocks is None:
        if inputs.aftershock_picks is not None:
            raise SettingsError("--aftershock-picks need their events. Give those with --aftershocks.")
        return None
    catalogue = load_events(inputs.aftershocks, win)
    if inputs.aftershock_picks is not None:
        given = load_picks(inputs.aftershock_picks, win)
        catalogue.picks = given.picks
        catalogue.add_doubts(given)
    return catalogue


def _imaged(
    arrays: list[Gather], imagers: list[Imager], scene: Scene, settings: BackprojectSettings, runner: Runner
) -> tuple[xr.Dataset, dict[str, pd.DataFrame], Measured]:
    """Stack, follow the radiators, fit the rupture, and measure the resolution."""
    image = estimated_image(imagers, runner)
    total = image.total()
    if not total.max() > 0:
        raise DataError("The image is empty. Check --time-s, and whether --mute-km-s has erased all of it.")
    total /= total.max()
    windows = image.windows(runner.threads)

    track = rupture.track(image, windows.heights, scene, settings.strong, runner.threads)
    radiators = find_radiators(imagers, image, windows, track, runner)
    radiators = coherence.mark_noise(radiators, imagers, runner)
    radiators = point_source.mark(radiators, imagers)
    blur = rupture.blur_km(windows.beam_power, scene.grid)
    measured = Measured.of(radiators, scene, blur)
    best = measured.best
    trials = [measured.trials]
    if settings.bootstrap:
        ellipses, fits = trust.bootstrap(imagers, blur, runner)
        track = track.join(ellipses)
        trials.append(fits)
    is_varied = settings.vary_choices and rupture.main_stage(measured.stages) is not None
    alternatives = choices.imaged_otherwise(arrays, imagers, radiators, blur, runner) if is_varied else []
    allowance = intervals.Allowance.of(alternatives, measured, imagers)

    windowed = windows.heights
    windowed /= windowed.max()
    data = tables.image_arrays(total, windowed, scene)
    data.attrs.update(tables.image_attributes(image, scene, settings.band_hz[1]))
    data.attrs.update(rupture.with_intervals(best, trials, scene.grid.spacing_km))
    data.attrs.update(allowance.single_limits(data.attrs))
    found = {
        "energy": tables.energy_table(total, scene.grid),
        "track": track.reset_index(drop=True),
        "radiators": measured.labelled(radiators),
        "stages": allowance.stages(measured.table()),
        "choices": allowance.choices,
        "peaks": rupture.peaks(total, scene.grid),
        "stations": tables.station_table(imagers),
    }
    return data.merge(trust.resolution(imagers, int(total.argmax()), runner)), found, measured
