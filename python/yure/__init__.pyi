# `make docs` writes this file from the methods' declarations.

from collections.abc import Sequence
from concurrent.futures import Executor
from datetime import date
from typing import Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from yure import kernels as kernels
from yure.io.files import PathLike
from yure.io.sources import *
from yure.runtime.runner import Progress
from yure.earthquakes.coda.result import Coda as Coda
from yure.earthquakes.separate.result import Separation as Separation
from yure.earthquakes.source.result import Sources as Sources
from yure.earthquakes.spectra.result import Spectra as Spectra
from yure.errors import ClusterError as ClusterError
from yure.errors import DataError as DataError
from yure.errors import FormatError as FormatError
from yure.errors import SettingsError as SettingsError
from yure.errors import StoreError as StoreError
from yure.errors import YureError as YureError
from yure.imaging.backproject.result import BackProjection as BackProjection
from yure.imaging.backproject.result import Rupture as Rupture
from yure.imaging.beam.result import Beams as Beams
from yure.imaging.scan.result import Scan as Scan
from yure.io.waveforms import Waveforms as Waveforms
from yure.io.waveforms import read as read
from yure.jobs.result import load as load
from yure.model.trace import Trace as Trace
from yure.noise.clocks.result import Clocks as Clocks
from yure.noise.correlate.result import CorrelationStore as CorrelationStore
from yure.noise.dispersion.result import Dispersion as Dispersion
from yure.noise.dvv.result import VelocityChanges as VelocityChanges
from yure.noise.maps.result import Maps as Maps
from yure.noise.phase.result import PhaseVelocities as PhaseVelocities
from yure.noise.profile.result import Profile as Profile
from yure.noise.stack.result import Stacks as Stacks

__version__: str
__all__ = [
    "BackProjection",
    "Beams",
    "Clocks",
    "ClusterError",
    "Coda",
    "CorrelationStore",
    "DataError",
    "Dispersion",
    "FormatError",
    "Maps",
    "PhaseVelocities",
    "Profile",
    "Rupture",
    "Scan",
    "Separation",
    "SettingsError",
    "Sources",
    "Spectra",
    "Stacks",
    "StoreError",
    "Trace",
    "VelocityChanges",
    "Waveforms",
    "YureError",
    "backproject",
    "beamform",
    "correlate",
    "fit_sources",
    "invert_maps",
    "invert_profile",
    "kernels",
    "load",
    "measure_clocks",
    "measure_coda",
    "measure_dispersion",
    "measure_dvv",
    "measure_phase",
    "measure_spectra",
    "read",
    "scan",
    "separate",
    "stack",
]

class _UTCDateTime(Protocol):
    @property
    def ns(self) -> int: ...

Numbers: TypeAlias = Sequence[float] | NDArray[np.floating] | NDArray[np.integer]
TimeLike: TypeAlias = str | date | np.datetime64 | _UTCDateTime

def backproject(
    waveforms: WaveformSource,
    *,
    stations: StationSource | None = None,
    picks: EventSource | None = None,
    model: TableSource = 'iasp91',
    aftershocks: EventSource | None = None,
    aftershock_picks: EventSource | None = None,
    time_grids: FileSource | None = None,
    win_utc_offset_h: float = 9,
    metadata_names: Sequence[str] | None = None,
    hypocenter: Numbers | None = None,
    origin: TimeLike | None = None,
    magnitude: float | None = None,
    phase: Literal['P', 'PKIKP', 'Pdiff', 'S', 'pP', 'sP'] = 'P',
    band_hz: Numbers,
    time_s: Numbers | None = None,
    strike_deg: float = 0,
    dip_deg: float = 0,
    along_strike_km: Numbers | None = None,
    down_dip_km: Numbers | None = None,
    spacing_km: float | None = None,
    components: str | None = None,
    channels: Sequence[str] | None = None,
    reference_station: str | None = None,
    reference_window: bool = False,
    method: Literal['beam', 'capon', 'music'] = 'beam',
    align: Literal['none', 'picks', 'xcorr'] | None = None,
    align_window_s: float | None = None,
    max_shift_s: float | None = None,
    min_correlation: float = 0.6,
    stack: Literal['linear', 'pws', 'root', 'semblance'] = 'semblance',
    root: float = 4,
    envelope: bool = False,
    semblance_half_width_s: float | None = None,
    normalize: Literal['distance', 'none', 'rms'] = 'rms',
    q: float | None = None,
    mechanism: Numbers | None = None,
    arrays: Sequence[str] | None = None,
    bootstrap: int = 0,
    vary_choices: bool = True,
    compare_speed_km_s: Numbers | None = None,
    delay_tolerance: float = 0,
    density_weights: bool = True,
    mute_km_s: float | None = None,
    window_s: float | None = None,
    strong: float = 0.2,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> BackProjection:
    """Image where and when an earthquake radiated, by delaying and stacking an array's records.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    waveforms
        Waveform files, folders or patterns.
    stations
        StationXML, WIN channel tables, or a table of coordinates. By default the files' own
        headers.
    picks
        A table of P or S arrival times. By default the files' own headers.
    model
        iasp91 (the default), ak135, prem, or a table of a layered model.
    aftershocks
        Located events, whose residuals correct the travel times over the grid.
    aftershock_picks
        Their picks, unless those come with them.
    time_grids
        NonLinLoc's time grids, in place of a model: their folder, root or a pattern.
    win_utc_offset_h
        Time zone of WIN waveform and pick files: 9 is JST, and 0 is UTC.
    metadata_names
        Where the metadata name a channel otherwise: the records' LOC.CHA, then = and theirs, such
        as '.BH?=00.HH?'.
    hypocenter
        Latitude, longitude and depth in km. By default from the files' headers.
    origin
        Origin time, UTC. By default from the files' headers, or else the picks.
    magnitude
        Sizes the grid and the time range, if not given. By default from the picks' bulletin or the
        headers.
    phase
        The wave that is imaged. P goes on as Pdiff in the core's shadow.
    band_hz
        Corners of the zero-phase band-pass.
    time_s
        Seconds after the origin, at the source or the reference station. By default from the
        magnitude.
    strike_deg
        Strike of the plane through the hypocentre.
    dip_deg
        Dip, to the right of the strike. 0 makes a map.
    along_strike_km
        Limits of the grid along strike, from the hypocentre. By default from the magnitude.
    down_dip_km
        Limits of the grid down dip, from the hypocentre. By default from the magnitude.
    spacing_km
        Cell size. By default 1/60 of the longer side; a default grid can be finer.
    components
        Letters of Z, N, E, R and T, whose images are added. By default Z for P, and NE for S.
    channels
        Use only these channels, such as BH? or 00.HHZ.
    reference_station
        Count time on this station's clock, and not at the source.
    reference_window
        Give all cells the same windows of the records, so that no burst slides toward the array.
    method
        What places the radiators. capon and music imply the reference window.
    align
        Shift each record onto the hypocentre's arrival. By default picks if --picks is given, and
        else xcorr if the records do not stack without it.
    align_window_s
        Length of the onset that xcorr compares. By default 4 longest periods.
    max_shift_s
        Largest shift that xcorr tries. By default 2 longest periods.
    min_correlation
        xcorr leaves out a record that matches the others less than this.
    stack
        Weigh the stack by semblance, by nothing, by the n-th root, or by phase.
    root
        n of the n-th root stack.
    envelope
        Stack envelopes, where waveforms are not coherent.
    semblance_half_width_s
        Half the semblance window. By default half the longest period.
    normalize
        Give stations equal rms, or multiply by distance from the cell (needs equal gains).
    q
        Correct amplitudes for this Q, at the band's centre.
    mechanism
        Strike, dip and rake, whose radiation pattern and polarity are corrected for.
    arrays
        Image these apart and add them. Each is station patterns joined by commas, as in 'AU.*,S.*'.
    bootstrap
        Image this many draws of the stations, for the track's ellipses and the speed's interval.
    vary_choices
        Image a rupture again with other bands and stations, and widen its intervals by that.
    compare_speed_km_s
        A published rupture speed and its error, to show beside the result.
    delay_tolerance
        Factorise the stack, with delays wrong by at most this share of the shortest period. Try
        0.1.
    density_weights
        Weigh down stations that stand close together.
    mute_km_s
        Mute what precedes a rupture front of this speed. It erases faster ruptures.
    window_s
        Length of the track's sliding window. By default 8 central periods.
    strong
        Share of the track's peak from which a radiator is part of the rupture.
    threads
        By default one per processor.
    executor
        A ``concurrent.futures.Executor`` or a Dask client, which then runs the heavy tasks.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    BackProjection
        Its tables are energy, track, radiators, stages, choices, peaks, stations.
    """

def scan(
    waveforms: WaveformSource,
    *,
    stations: StationSource | None = None,
    model: TableSource | None = None,
    time_grids: FileSource | None = None,
    output: PathLike | None = None,
    win_utc_offset_h: float = 9,
    metadata_names: Sequence[str] | None = None,
    vp_km_s: float | None = None,
    vs_km_s: float | None = None,
    latitudes: Numbers | None = None,
    longitudes: Numbers | None = None,
    depths_km: Numbers | None = None,
    spacing_km: float | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    false_per_day: float = 1,
    speed_error_percent: float = 3,
    phases: Literal['P', 'PS', 'S'] = 'PS',
    onsets: Literal['given', 'sta_lta'] = 'sta_lta',
    band_hz: Numbers | None = None,
    sta_s: Numbers | None = None,
    lta_s: Numbers | None = None,
    rate_hz: float | None = None,
    delay_tolerance: float = 0,
    channels: Sequence[str] | None = None,
    station_names: Sequence[str] | None = None,
    task_s: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Scan:
    """Find and locate events in continuous records, by stacking their onsets of P and S over a volume.

    With ``output``, each finished task is kept there. Called again, it then scans only what is missing or has changed.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    waveforms
        Waveform files, folders or patterns.
    stations
        StationXML, WIN channel tables, or a table of coordinates. By default the files' own
        headers.
    model
        A table of a layered model, or iasp91, ak135 or prem.
    time_grids
        NonLinLoc's time grids: their folder, or their .hdr files.
    output
        A folder that keeps each finished task, so that a stopped scan goes on.
    win_utc_offset_h
        Time zone of WIN waveform and pick files: 9 is JST, and 0 is UTC.
    metadata_names
        Where the metadata name a channel otherwise: the records' LOC.CHA, then = and theirs, such
        as '.BH?=00.HH?'.
    vp_km_s
        A constant P speed, in place of a model.
    vs_km_s
        A constant S speed, in place of a model.
    latitudes
        South and north limits of the volume. By default from the grids or the stations.
    longitudes
        West and east limits of the volume.
    depths_km
        Top and bottom of the volume, down from sea level.
    spacing_km
        Side of a cell. By default a fortieth of the volume's longest side.
    start
        The first origin time to scan, UTC.
    end
        The last origin time to scan, UTC.
    false_per_day
        How many events a day noise alone may give. It sets the threshold.
    speed_error_percent
        How far the model's speeds may be wrong. It enters the events' errors.
    phases
        The phases that are stacked.
    onsets
        With given, the waveforms are onset functions already, such as a picker's probabilities, in
        channels whose names end in P and S.
    band_hz
        The band of the records. By default a decade, higher for a smaller network.
    sta_s
        The short windows of P and of S. By default what the cells and the band need.
    lta_s
        The long windows of P and of S. By default ten times the short window of S.
    rate_hz
        Origin times scanned per second. By default three in the shorter short window.
    delay_tolerance
        Above 0 the stack is factorised, with delays off by up to this share of the short window.
    channels
        Use only these channels, such as HH? or 00.EH?.
    station_names
        Use only these stations. * and ? are wildcards.
    task_s
        Length of a task, over which the noise is measured. By default an hour, or what fits in
        memory.
    threads
        By default one per processor.
    executor
        A ``concurrent.futures.Executor`` or a Dask client, which then runs the heavy tasks.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    Scan
        Its tables are events, picks, stations.
    """

def beamform(
    waveforms: WaveformSource,
    *,
    stations: StationSource | None = None,
    win_utc_offset_h: float = 9,
    metadata_names: Sequence[str] | None = None,
    band_hz: Numbers | None = None,
    band_count: int = 1,
    window_s: float | None = None,
    step_s: float | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    velocities_km_s: Numbers | None = None,
    method: Literal['capon', 'music', 'semblance'] = 'semblance',
    slowness_step_s_km: float | None = None,
    false_alarms_per_day: float = 0.05,
    surface_velocity_km_s: float | None = None,
    keep_sensors: bool = False,
    steer: Numbers | None = None,
    vespagram_deg: float | None = None,
    channels: Sequence[str] | None = None,
    station_names: Sequence[str] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Beams:
    """Find the back azimuth and the apparent velocity of plane waves, in sliding windows of an array's records.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    waveforms
        Waveform files, folders or patterns.
    stations
        StationXML, WIN channel tables, or a table of coordinates. By default the files' own
        headers.
    win_utc_offset_h
        Time zone of WIN waveform and pick files: 9 is JST, and 0 is UTC.
    metadata_names
        Where the metadata name a channel otherwise: the records' LOC.CHA, then = and theirs, such
        as '.BH?=00.HH?'.
    band_hz
        By default two octaves, from where the slowest wave is as long as the array.
    band_count
        Split the band into so many, of equal width in octaves.
    window_s
        Length of a window. By default 10 longest periods, or more for a narrow band or a wide
        array.
    step_s
        From one window to the next. By default half of one.
    start
        Where the first window begins, UTC.
    end
        No window ends after this time, UTC.
    velocities_km_s
        The apparent velocities that are accepted. By default from 0.25 for pressure, and for ground
        motion from 0.15, 1 or 2 as the array is under 1 km across, under 10 km, or wider; up to
        100.
    method
        What places the peak. Capon and MUSIC can part waves that the beam merges.
    slowness_step_s_km
        Spacing of the grid. By default a fraction of the array's resolution.
    false_alarms_per_day
        How many windows of noise may be accepted in a day, over all bands.
    surface_velocity_km_s
        Speed of the wave in the rock or the air at the sensors. It corrects for their elevations.
    keep_sensors
        Keep the sensors that disagree with the plane wave.
    steer
        A back azimuth in degrees and a velocity in km/s. Write this beam for the whole time, in
        place of the arrivals' beams.
    vespagram_deg
        Also give the beam against time and slowness, at this back azimuth.
    channels
        Use only these channels, such as BDF or BHN. By default the vertical, or else pressure.
    station_names
        Use only these stations. * and ? are wildcards.
    threads
        By default one per processor.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    Beams
        Its tables are beams, arrivals, sensors, segments.
    """

def correlate(
    waveforms: WaveformSource,
    output: PathLike,
    *,
    stations: StationSource | None = None,
    clocks: TableOrResultSource | None = None,
    win_utc_offset_h: float = 9,
    metadata_names: Sequence[str] | None = None,
    rate_hz: float | None = None,
    band_hz: Numbers | None = None,
    window_s: float | None = None,
    overlap: float = 0,
    max_lag_s: float | None = None,
    keep: Literal['day', 'hour', 'total'] = 'day',
    keep_s: int | None = None,
    components: Literal['Z', 'ZNE'] = 'Z',
    autocorrelations: bool = False,
    single_station: bool = False,
    pairs: Sequence[str] | None = None,
    normalize: Literal['clip', 'none', 'onebit', 'ram'] = 'onebit',
    ram_window_s: float | None = None,
    clip_rms: float = 3,
    whiten: bool = True,
    whiten_smoothing_hz: float | None = None,
    autocorrelation_spectrum: Literal['natural', 'whitened'] | None = None,
    transient_ratio: float | None = None,
    remove_response: bool = False,
    trust_sensitivity: bool = False,
    min_coverage: float = 0.9,
    channels: Sequence[str] | None = None,
    separate_sensors: bool = False,
    distance_km: Numbers | None = None,
    networks: Sequence[str] | None = None,
    station_names: Sequence[str] | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    leave_out: Sequence[str] | None = None,
    put_back: Sequence[str] | None = None,
    memory_gb: float = 4,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> CorrelationStore:
    """Cross-correlate continuous records between all pairs of stations, into a store.

    Called again, it finishes a job that was stopped, and adds new days, new stations and late data.
    A positive lag is a wave that goes from the first station of a pair to the second.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    waveforms
        Waveform files, folders or patterns.
    output
        The store's folder. An existing store is finished and extended.
    stations
        StationXML, WIN channel tables, or a table of coordinates. By default the files' own
        headers.
    clocks
        A table of clock errors to correct, such as clocks.csv: station, time, and error_s, which is
        the label minus the true time. The store remembers it.
    win_utc_offset_h
        Time zone of WIN waveform and pick files: 9 is JST, and 0 is UTC.
    metadata_names
        Where the metadata name a channel otherwise: the records' LOC.CHA, then = and theirs, such
        as '.BH?=00.HH?'.
    rate_hz
        Rate of the correlations. By default 20 or what the band needs, or the data's if lower.
    band_hz
        The band that is kept flat. By default 0.05 to 2 at 20 Hz, scaled at other rates, and higher
        for an array under 4 km across.
    window_s
        Length of a window. By default 900, more for long periods and lags, and less with a small
        array's default band.
    overlap
        Share of a window that the next one repeats.
    max_lag_s
        Largest lag on each side. By default 10 longest periods, or more for distant pairs.
    keep
        The shortest stack that the store keeps.
    keep_s
        Keep stacks of this length instead. It must divide a day, as 600 or 21600 do.
    components
        ZNE gives all nine correlations, normalised jointly.
    autocorrelations
        Also correlate each station with itself.
    single_station
        Correlate each station with itself alone. With ZNE that gives its cross-components too.
    pairs
        Correlate only these pairs, such as XX.A:XX.B or 'A:*', in either order.
    normalize
        In time: keep the sign, divide by the running absolute mean, clip, or nothing.
    ram_window_s
        Length of the running mean. By default half the longest period.
    clip_rms
        The clipping level, in units of the window's rms.
    whiten
        Flatten the spectrum over the band.
    whiten_smoothing_hz
        Width over which the spectrum is averaged to whiten. By default a quarter of the band's
        foot.
    autocorrelation_spectrum
        Whitening erases the echoes in a station's correlations with itself. By default they keep
        their natural spectrum, unless --whiten-smoothing-hz is given.
    transient_ratio
        Leave out windows whose peak in the band is over this many times the station's usual rms of
        that day. 10 is a common choice.
    remove_response
        Convert to ground velocity. Needed to mix unlike sensors.
    trust_sensitivity
        Scale each response's stages to its overall sensitivity, and take the unit from that.
    min_coverage
        A window with a smaller share of its samples is left out.
    channels
        Use only these channels, such as BH? or 00.HHZ. Name hydrophones to use them: HDH.
    separate_sensors
        Make each sensor a station of its own, named like XX.A.00.BH.
    distance_km
        Correlate only the pairs within these distances.
    networks
        Add only stations of these networks.
    station_names
        Add only these stations. * and ? are wildcards.
    start
        The first day to add, UTC.
    end
        The last day to add, UTC.
    leave_out
        Take stations or days out of the store, for this and later runs: XX.A, 2021-03-02, or
        XX.A@2021-03-02/2021-03-09.
    put_back
        Undo these entries of an earlier --leave-out.
    memory_gb
        Memory that the job may use, on each machine or worker thread.
    threads
        By default one per processor.
    executor
        A ``concurrent.futures.Executor`` or a Dask client, which then runs the heavy tasks.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    CorrelationStore
        Its tables are availability, stations.
    """

def stack(
    store: ResultSource,
    *,
    by: Literal['day', 'kept', 'month', 'total'] = 'total',
    stack_periods: int = 1,
    method: Literal['linear', 'pws', 'robust'] = 'linear',
    power: float = 2,
    format: Literal['netcdf', 'sac'] = 'netcdf',
    rotate: bool = False,
    station_names: Sequence[str] | None = None,
    distance_km: Numbers | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Stacks:
    """Stack the correlations of a store by day, by month or in total.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    store
        The folder that 'yure correlate' wrote.
    by
        One stack per pair and this period. kept is the store's own, such as an hour.
    stack_periods
        Moving stacks: each covers this odd number of periods, centred on its own.
    method
        The mean, the phase-weighted mean, or a mean that weighs down unlike periods.
    power
        The power of the phase coherence in pws.
    format
        sac adds a file per stack beside result.nc.
    rotate
        Turn nine components from Z, N, E to Z, R, T.
    station_names
        Only pairs with one of these stations.
    distance_km
        Only pairs within these distances.
    start
        The first day, or the time to start at, UTC.
    end
        The last day, or the time to stop at, UTC.
    threads
        By default one per processor.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    Stacks
        Its tables are pairs, stations.
    """

def measure_dispersion(
    stacks: ResultSource,
    *,
    periods_s: Numbers | None = None,
    period_count: int = 30,
    velocities_km_s: Numbers | None = None,
    alpha: float | None = None,
    component: str = 'ZZ',
    phase_matched: bool = False,
    min_snr: float = 10,
    min_wavelengths: float = 2,
    max_side_difference: float = 0.1,
    substacks: int = 8,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Dispersion:
    """Measure group velocity against period on both sides of each correlation, and on their sum.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    stacks
        A correlation store, the folder of 'yure stack', or SAC correlations.
    periods_s
        By default the band of the correlations.
    period_count
        Number of filters, evenly spaced in the logarithm.
    velocities_km_s
        Where to look for the wave. By default from 5.5 down to what the lags allow.
    alpha
        Narrowness of the filters. By default 20 √(distance / 1000 km), and at least 10.
    component
        TT gives Love waves. R and T are rotated from N and E as needed.
    phase_matched
        Clean each record with its own first curve, and measure again.
    min_snr
        Least peak over the mean amplitude of the last fifth of the lags.
    min_wavelengths
        Least distance, in wavelengths.
    max_side_difference
        Largest relative difference between the two sides, where both are clear.
    substacks
        Split the record into this many parts for the uncertainty. With under 3, the signal-to-noise
        ratio alone gives it.
    threads
        By default one per processor.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    Dispersion
        Its tables are dispersion, curve, directions, growth.
    """

def measure_phase(
    stacks: ResultSource,
    *,
    reference: TableOrResultSource | None = None,
    frequencies_hz: Numbers | None = None,
    frequency_count: int = 40,
    velocities_km_s: Numbers | None = None,
    min_fit: float = 0.5,
    min_snr: float = 10,
    min_wavelengths: float = 1.5,
    max_angle_deg: float = 10,
    threads: int | None = None,
    progress: Progress | None = None,
) -> PhaseVelocities:
    """Measure Rayleigh-wave phase velocity across an array, for each pair, and between neighbours in a line.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    stacks
        A correlation store, the folder of 'yure stack', or SAC correlations.
    reference
        A table of period_s and phase_velocity_km_s that chooses the pairs' branches.
    frequencies_hz
        By default the band of the correlations.
    frequency_count
        Number of frequencies, evenly spaced in the logarithm.
    velocities_km_s
        By default from 5.5 down to what the lags allow.
    min_fit
        Least correlation of the array's cross-spectra with J₀.
    min_snr
        Of a single pair, as in 'yure dispersion'.
    min_wavelengths
        Least distance of a single pair, in wavelengths.
    max_angle_deg
        How far a distant station may lie off the line of two neighbours.
    threads
        By default one per processor.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    PhaseVelocities
        Its tables are array, pairs, curve, neighbours.
    """

def invert_maps(
    curves: TableOrResultSource,
    *,
    stations: StationSource | None = None,
    velocity: Literal['group', 'phase'] | None = None,
    periods_s: Numbers | None = None,
    cell_deg: float | None = None,
    cell_km: float | None = None,
    smoothing: float | None = None,
    geometry: Literal['area', 'line'] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Maps:
    """Map group or phase velocity at each period from straight rays, or find it along a line of stations.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    curves
        Folders of 'yure dispersion' or 'yure phase', or tables of first, second, period_s,
        velocity_km_s.
    stations
        StationXML, WIN channel tables, or a table of coordinates. By default those of the results.
    velocity
        Which velocity is mapped. By default the one that the input names, or else phase.
    periods_s
        By default all that have enough pairs.
    cell_deg
        Size of a cell in degrees. By default it follows from the pairs.
    cell_km
        Size of a cell in km, in place of --cell-deg.
    smoothing
        Weight of roughness. By default chosen at each period by held-out pairs.
    geometry
        A map, or velocity along a line. By default a line if the stations stand in one.
    threads
        By default one per processor.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    Maps
        Its tables are maps, periods, pairs, stations, tradeoff.
    """

def invert_profile(
    curves: TableOrResultSource,
    *,
    wave: Literal['love', 'rayleigh'] = 'rayleigh',
    layers: int = 12,
    max_depth_km: float | None = None,
    vp_vs: float = 1.75,
    vs_limits_km_s: Numbers = (0.02, 6),
    smoothing: float = 1,
    min_error: float = 0.01,
    starts: int = 6,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Profile:
    """Find the layered Vs that gives group or phase velocities of the fundamental mode, or both.

    Maps give a profile under every cell: a volume, or a section under a line of stations.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    curves
        Folders of 'yure dispersion' and 'yure phase', or tables of their curves; or folders of
        'yure map'.
    wave
        Of all the curves.
    layers
        Number of layers, which thicken with depth, above the half-space.
    max_depth_km
        Top of the half-space. By default 0.6 of the longest wavelength.
    vp_vs
        P velocity over S velocity; wet sediments have 3 or more.
    vs_limits_km_s
        Bounds on every layer.
    smoothing
        At 1, a step of 10 % between layers costs as much as one misfit point.
    min_error
        No velocity counts as better than this share of itself.
    starts
        Number of starting models.
    threads
        By default one per processor.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    Profile
        Its tables are profile, fit, model, cells, stations.
    """

def measure_dvv(
    stacks: ResultSource,
    *,
    reference_file: ResultSource | None = None,
    band_hz: Numbers | None = None,
    coda_s: Numbers | None = None,
    min_velocity_km_s: float = 1,
    sides: Literal['both', 'negative', 'positive'] = 'both',
    components: Sequence[str] | None = None,
    method: Literal['mwcs', 'stretching'] = 'stretching',
    reference: Sequence[TimeLike] | None = None,
    pairwise: bool = False,
    stack_periods: int = 1,
    max_change_percent: float = 3,
    max_shift_s: float | None = None,
    equalize: bool = True,
    min_correlation: float = 0,
    map_dates: Sequence[TimeLike] | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> VelocityChanges:
    """Measure how the velocity changes by date, for each pair, each station and the network.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    stacks
        A correlation store, the folder of 'yure stack', or dated SAC correlations.
    reference_file
        Each pair's reference: SAC correlations, the folder of 'yure stack', or another store.
    band_hz
        LOW HIGH, and again for each further band. By default the band of the store.
    coda_s
        The lags that are compared. By default they follow each pair's distance.
    min_velocity_km_s
        The slowest direct wave. The default coda starts three periods after it.
    sides
        Which lags are used.
    components
        Such as ZZ TT. By default all that the correlations hold.
    method
        Stretch the whole coda, or fit the delays of moving-window cross-spectra.
    reference
        The first and the last date of the reference, UTC. By default all dates.
    pairwise
        Use no reference: compare every date with every other.
    stack_periods
        Stack so many periods for each measurement, which is dated by the last.
    max_change_percent
        The largest change that is looked for.
    max_shift_s
        The largest clock error that is fitted along. By default two periods of the band's centre,
        and more where a clock jumps.
    equalize
        Give all dates one amplitude spectrum, so that a changing source is no stretch.
    min_correlation
        Least correlation with the reference. What chance gives is always refused.
    map_dates
        The two dates whose difference is mapped. By default the first and the last tenth of the
        dates.
    threads
        By default one per processor.
    executor
        A ``concurrent.futures.Executor`` or a Dask client, which then runs the heavy tasks.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    VelocityChanges
        Its tables are dvv, pairs, stations, codas, changes.
    """

def measure_clocks(
    stacks: ResultSource,
    *,
    band_hz: Numbers | None = None,
    trusted: Sequence[str] | None = None,
    components: Sequence[str] | None = None,
    lags_s: Numbers | None = None,
    max_shift_s: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Clocks:
    """Measure each station's clock error by date, and its offset, drift and steps.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    stacks
        A correlation store, stacks by day or month, or dated SAC correlations.
    band_hz
        By default the store's band, or two octaves about the correlations' energy.
    trusted
        Stations whose clocks are right. Without any, the network's median is.
    components
        Such as ZZ. By default ZZ, or else all there are.
    lags_s
        The lags compared, on both sides. By default from 0 to 40 periods after a wave of 1 km/s.
    max_shift_s
        The largest shift between dates. By default a quarter of the largest lag.
    threads
        By default one per processor.
    executor
        A ``concurrent.futures.Executor`` or a Dask client, which then runs the heavy tasks.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    Clocks
        Its tables are clocks, drifts, steps, shifts, pairs.
    """

def measure_spectra(
    waveforms: WaveformSource,
    *,
    events: EventSource | None = None,
    picks: EventSource | None = None,
    stations: StationSource | None = None,
    model: TableSource | None = None,
    vs_km_s: float = 3.5,
    vp_vs: float = 1.73,
    win_utc_offset_h: float = 9,
    metadata_names: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    station_names: Sequence[str] | None = None,
    distance_km: Numbers = (0, 1000),
    data_unit: str | None = None,
    flat_response: bool = False,
    trust_sensitivity: bool = False,
    full_scale: float | None = None,
    shown_events: int | None = None,
    preset: Literal['hakone'] | None = None,
    phase: Literal['P', 'S'] = 'S',
    window_s: float | None = None,
    window_samples: int | None = None,
    lead_share: float = 0.1,
    taper: Literal['cosine', 'multitaper'] = 'cosine',
    smoothing: Literal['binomial', 'konno-ohmachi', 'none'] = 'konno-ohmachi',
    smoothing_bandwidth: float = 40,
    band_hz: Numbers | None = None,
    per_decade: int = 20,
    components: str = 'ZNE',
    combine: Literal['mean', 'sum'] = 'sum',
    min_snr: float = 3,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Spectra:
    """Measure the displacement spectrum of each earthquake at each station, in m·s.

    The waveforms are event files or a continuous archive. They are matched to the events by time.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    waveforms
        Waveform files, folders or patterns.
    events
        A table, QuakeML, GeoJSON, or a bulletin such as Nordic, hypoDD or HYPO71. By default the
        files' own headers.
    picks
        P and S times. By default those that come with the events, or the files' own headers.
    stations
        StationXML, RESP, pole-zero files, WIN channel tables, or a table of coordinates.
    model
        Predicts missing picks: iasp91, ak135, prem, or a layered model. By default --vs-km-s.
    vs_km_s
        S velocity.
    vp_vs
        P velocity over S velocity.
    win_utc_offset_h
        Time zone of WIN waveform and pick files: 9 is JST, and 0 is UTC.
    metadata_names
        Where the metadata name a channel otherwise: the records' LOC.CHA, then = and theirs, such
        as '.BH?=00.HH?'.
    channels
        Use only these channels, such as HH? or 00.EH?.
    station_names
        Use only these stations. * and ? are wildcards.
    distance_km
        Use only records within these hypocentral distances.
    data_unit
        Says that the samples are already ground motion, in a unit such as m, nm/s or gal.
    flat_response
        Where metadata give only a sensitivity, take the response as flat.
    trust_sensitivity
        Scale each response's stages to its overall sensitivity, and take the unit from that.
    full_scale
        The sample value at which the recorders clip. By default 2^23 for counts; flat tops are
        always sought.
    shown_events
        The report shows the traces of so many events, the largest first. By default about 2,000
        records.
    preset
        The values of Murase and Tanada (2002), where no other is given.
    phase
        A P window ends before S.
    window_s
        Length of the window. By default 5 s or more, by the size and the distance.
    window_samples
        Its length in samples, in place of window_s.
    lead_share
        The share of the window that lies before the arrival.
    taper
        A cosine over 5 % at each end, or five Slepian tapers.
    smoothing
        binomial is 1, 4, 6, 4, 1.
    smoothing_bandwidth
        Konno and Ohmachi's b; less is smoother.
    band_hz
        By default from two cycles in the window to 0.8 of the Nyquist frequency.
    per_decade
        Frequencies per decade.
    components
        The components that are combined, such as NE, T or Z.
    combine
        Their vector sum, or the root mean square of one.
    min_snr
        A record must clear the noise by this over an octave. 0 also keeps those with no noise
        window.
    threads
        By default one per processor.
    executor
        A ``concurrent.futures.Executor`` or a Dask client, which then runs the heavy tasks.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    Spectra
        Its tables are spectra, records, events.
    """

def fit_sources(
    spectra: TableOrResultSource,
    *,
    events: EventSource | None = None,
    separation: ResultSource | None = None,
    vs_km_s: float = 3.5,
    vp_vs: float = 1.73,
    density_kg_m3: float = 2700,
    radiation: float | None = None,
    k: float | None = None,
    phase: Literal['P', 'S'] | None = None,
    shape: Literal['boatwright', 'brune'] = 'brune',
    falloff: float = 2,
    t_star_s: Numbers | None = None,
    free_falloff: bool = False,
    preset: Literal['hakone'] | None = None,
    free_surface: float | None = None,
    station_vs_km_s: float | None = None,
    station_density_kg_m3: float | None = None,
    boreholes: Sequence[str] | None = None,
    borehole_free_surface: float = 1.41,
    q: float | None = None,
    q_exponent: float = 0,
    hinge_km: float | None = None,
    band_hz: Numbers | None = None,
    min_snr: float = 3,
    joint: bool = False,
    mean: Literal['arithmetic', 'log'] = 'log',
    threads: int | None = None,
    progress: Progress | None = None,
) -> Sources:
    """Fit each spectrum, and derive moment, radius, stress drop, slip and energy per record and per event.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    spectra
        The folder of 'yure spectra', or a table with the columns of its spectra.csv.
    events
        A catalogue, for the map and the magnitudes. By default that of 'yure spectra'.
    separation
        The folder of 'yure separate', whose sites and path are taken out.
    vs_km_s
        S velocity.
    vp_vs
        P velocity over S velocity.
    density_kg_m3
        Density at the source.
    radiation
        Mean radiation coefficient. By default 0.63 for S, and 0.52 for P.
    k
        Radius = k Vs / corner. By default Brune's 0.3724, times Vp/Vs for P.
    phase
        By default that of 'yure spectra', or else S.
    shape
        Boatwright's has the sharper corner.
    falloff
        The power of the decay above the corner.
    t_star_s
        Limits of the fitted t*. By default any from 0 up.
    free_falloff
        Fit the fall-off too, between 1 and 4.
    preset
        The values of Murase and Tanada (2002), where no other is given.
    free_surface
        Amplification at the sensor. By default 2, or 1 with a separation.
    station_vs_km_s
        S velocity under the stations. By default that at the source.
    station_density_kg_m3
        Density under the stations. By default that at the source.
    boreholes
        Stations at depth, such as OHS*. Without --free-surface, those that StationXML puts 100 m
        down.
    borehole_free_surface
        Amplification at those: √2 with the surface's reflection in the window, else 1.
    q
        Correct for this Q at 1 Hz, and fit no t*.
    q_exponent
        n in Q(f) = q fⁿ.
    hinge_km
        Beyond this, spreading is 1/√R and no longer 1/R.
    band_hz
        Fit only within this band.
    min_snr
        Fit only where the signal clears the noise by this.
    joint
        One corner for all records of an event.
    mean
        log leaves outliers out.
    threads
        By default one per processor.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    Sources
        Its tables are events, records.
    """

def separate(
    spectra: TableOrResultSource,
    *,
    q_table: TableSource | None = None,
    site_bounds: TableSource | None = None,
    further: TableOrResultSource | None = None,
    vs_km_s: float = 3.5,
    vp_vs: float = 1.73,
    density_kg_m3: float = 2700,
    radiation: float | None = None,
    k: float | None = None,
    phase: Literal['P', 'S'] | None = None,
    shape: Literal['boatwright', 'brune'] = 'brune',
    falloff: float = 2,
    t_star_s: Numbers | None = None,
    free_falloff: bool = False,
    min_site: float | None = None,
    reference_sites: Sequence[str] | None = None,
    reference_level: float = 2,
    path: Literal['curve', 'q'] = 'q',
    spreading: Numbers = [1],
    hinges_km: Numbers | None = None,
    curve_nodes: int = 20,
    curve_smoothing: float = 0.1,
    q: float | None = None,
    q_exponent: float = 0,
    q_fit_hz: Numbers = (1, 1000),
    band_hz: Numbers | None = None,
    min_snr: float = 3,
    weights: Literal['none', 'snr'] = 'snr',
    robust: bool = False,
    bootstrap: int = 0,
    rock_site: str | None = None,
    free_surface: float = 1,
    c_s: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Separation:
    """Split spectra into a source per event, an amplification per site, and the path, at each frequency.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    spectra
        The folder of 'yure spectra', or a table with the columns of its spectra.csv.
    q_table
        A table of frequency_hz and q, at which Q is held.
    site_bounds
        A table of station, min and max: bounds on single sites.
    further
        Spectra of other events, whose sources are found with path and sites held fixed.
    vs_km_s
        S velocity.
    vp_vs
        P velocity over S velocity.
    density_kg_m3
        Density at the source.
    radiation
        Mean radiation coefficient. By default 0.63 for S, and 0.52 for P.
    k
        Radius = k Vs / corner. By default Brune's 0.3724, times Vp/Vs for P.
    phase
        By default that of 'yure spectra', or else S.
    shape
        Boatwright's has the sharper corner.
    falloff
        The power of the decay above the corner.
    t_star_s
        Limits of the fitted t*. By default any from 0 up.
    free_falloff
        Fit the fall-off too, between 1 and 4.
    min_site
        The lowest site has this amplification. By default 2, the free surface.
    reference_sites
        Fix the geometric mean of these sites, in place of min_site.
    reference_level
        That geometric mean.
    path
        Beside the spreading: one Q per frequency, or a smooth curve over distance.
    spreading
        Exponents of 1/R: the first, and one more for each hinge.
    hinges_km
        Where the exponent changes.
    curve_nodes
        Nodes of the curve.
    curve_smoothing
        Share of the distances over which the curve is smoothed.
    q
        Hold Q at this value at 1 Hz.
    q_exponent
        n in the held Q(f) = q fⁿ.
    q_fit_hz
        The band of the power law that is fitted to Q.
    band_hz
        Use only these frequencies.
    min_snr
        Use only what clears the noise by this.
    weights
        snr gives half the weight at a ratio of 3.
    robust
        Weigh down outlying records, by Huber's rule.
    bootstrap
        Resample the events this many times, in place of the jackknife over them.
    rock_site
        Divisor of the spectral ratios. By default the lowest well-recorded site.
    free_surface
        What the sites leave of the free surface in the sources.
    c_s
        In place of k: radius = c_s Vs / (2π corner).
    threads
        By default one per processor.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    Separation
        Its tables are q, sites, sources, events.
    """

def measure_coda(
    waveforms: WaveformSource,
    *,
    events: EventSource | None = None,
    picks: EventSource | None = None,
    stations: StationSource | None = None,
    model: TableSource | None = None,
    vs_km_s: float = 3.5,
    vp_vs: float = 1.73,
    win_utc_offset_h: float = 9,
    metadata_names: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    station_names: Sequence[str] | None = None,
    distance_km: Numbers = (0, 1000),
    data_unit: str | None = None,
    flat_response: bool = False,
    trust_sensitivity: bool = False,
    full_scale: float | None = None,
    shown_events: int | None = None,
    bands_hz: Numbers = [1, 2, 4, 8, 16],
    band_octaves: float = 1,
    rms_cycles: float = 5,
    components: str = 'Z',
    start_factor: float = 2,
    window_s: float | None = None,
    min_window_s: float = 10,
    max_lapse_s: float = 400,
    min_snr: float = 3,
    min_correlation: float = 0,
    burst_factor: float = 2.5,
    spreading: float = 1,
    free_spreading: bool = False,
    break_s: float | None = None,
    reference_sites: Sequence[str] | None = None,
    compare_by: str = 'magnitude',
    plan_from_s: float = 100,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Coda:
    """Measure coda Q by band, record, station and lapse time, and the coda's source and site factors.

    Q needs no responses; the source spectra do.

    In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.

    Parameters
    ----------
    waveforms
        Waveform files, folders or patterns.
    events
        A table, QuakeML, GeoJSON, or a bulletin such as Nordic, hypoDD or HYPO71. By default the
        files' own headers.
    picks
        P and S times. By default those that come with the events, or the files' own headers.
    stations
        StationXML, RESP, pole-zero files, WIN channel tables, or a table of coordinates.
    model
        Predicts missing picks: iasp91, ak135, prem, or a layered model. By default --vs-km-s.
    vs_km_s
        S velocity.
    vp_vs
        P velocity over S velocity.
    win_utc_offset_h
        Time zone of WIN waveform and pick files: 9 is JST, and 0 is UTC.
    metadata_names
        Where the metadata name a channel otherwise: the records' LOC.CHA, then = and theirs, such
        as '.BH?=00.HH?'.
    channels
        Use only these channels, such as HH? or 00.EH?.
    station_names
        Use only these stations. * and ? are wildcards.
    distance_km
        Use only records within these hypocentral distances.
    data_unit
        Says that the samples are already ground motion, in a unit such as m, nm/s or gal.
    flat_response
        Where metadata give only a sensitivity, take the response as flat.
    trust_sensitivity
        Scale each response's stages to its overall sensitivity, and take the unit from that.
    full_scale
        The sample value at which the recorders clip. By default 2^23 for counts; flat tops are
        always sought.
    shown_events
        The report shows the traces of so many events, the largest first. By default about 2,000
        records.
    bands_hz
        The bands' centres.
    band_octaves
        The bands' width.
    rms_cycles
        Length of the running rms, in periods.
    components
        One component, or several whose powers are summed, such as ZNE.
    start_factor
        The window starts at this multiple of the S travel time.
    window_s
        A fixed length. By default the window runs to the noise.
    min_window_s
        The shortest window that is fitted, or window_s if that is less.
    max_lapse_s
        A window that runs to the noise ends here at the latest.
    min_snr
        The coda must clear the noise by this. 0 also keeps records with no noise window.
    min_correlation
        Least correlation of a fit. Any limit drops flat codas, and so lowers Q.
    burst_factor
        A rise of the envelope by this factor is taken for another earthquake.
    spreading
        a: 1 for body waves, 0.75 for diffusion, 0.5 for surface waves.
    free_spreading
        Fit a in each band, from all records. Two segments keep the fixed one.
    break_s
        The lapse time at which two segments meet. By default it is searched.
    reference_sites
        Their site factors have a geometric mean of 1. By default all.
    compare_by
        Group the source spectra by magnitude, depth_km, or a column of the events.
    plan_from_s
        The lapse time from which the recording plan counts a tenfold fall.
    threads
        By default one per processor.
    executor
        A ``concurrent.futures.Executor`` or a Dask client, which then runs the heavy tasks.
    progress
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    Coda
        Its tables are q, stations, laws, fits, lapse, sources, shapes, sites, durations.
    """
