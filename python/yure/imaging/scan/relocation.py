"""An event's place and time between the cells, its picks, and their errors. Times are in samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from yure.arrays import Booleans, Floats, Integers
from yure.imaging.scan.detection import CLEAR_CAPS, TIME_TOLERANCE
from yure.imaging.scan.threshold import CAP_SIGMAS
from yure.imaging.volume import Volume
from yure.uncertainty.crossed import few_groups_factor
from yure.uncertainty.robust import SIGMA_PER_MAD

#: The spacings of the ever finer grids, in cells of the scan.
FINE_SPACINGS = (1 / 2, 1 / 6, 1 / 18)
#: A fine grid reaches so many steps each way, and moves on at most so often while its best node is not its middle.
FINE_STEPS = 2
MOST_MOVES = 6
#: Noise passes this in about one pick window of a hundred.
LEAST_PICK_SIGMAS = 3.0
#: Four picks fit any event, and two more say how well.
LEAST_PICKS = 6
#: The residuals of one phase give its own scatter if they have so many degrees of freedom.
LEAST_PHASE_FREEDOM = 2
#: This share of the volume's bounds always acts, so that an axis which no pick feels leaves the matrix regular.
RIDGE = 1e-6
#: Where one phase has this share of the picks, the few of the other may be noise or coda.
LONE_PHASE_SHARE = 0.7
#: A pick of this height is an arrival beyond doubt. Five of them test a plane wave, which any three fit.
CLEAR_SIGMAS = CLEAR_CAPS * CAP_SIGMAS
LEAST_CLEAR_PICKS = 5
#: Noise seldom reaches this within an event's span. Of the onsets that do, this share may be other waves.
LOUD_SIGMAS = 5
STRAY_SHARE = 0.2
#: A plane is fitted to the loudest onsets, and the hypocentre is not, so the plane must miss them this many times less.
PLANE_LEAD = 2
#: A phase with less than this share of what could be picked is as good as absent.
ABSENT_SHARE = 0.2
#: A weak event's peak is averaged over so many cells each way, which holds it, as a cell is within a short window.
PEAK_CELLS = 3
#: Neighbouring places share most of their noise, so their sums differ by about this share of the noise of one.
PEAK_NOISE_SHARE = 0.5

#: From east, north and depth in km, shaped (places, 3), the delay of each trace, shaped (places, traces).
Delays = Callable[[Floats], Floats]


class Hypocentre(NamedTuple):
    """East, north and depth; the origin time; the delay of each trace; and the sum of the onsets there."""

    offsets_km: Floats
    origin: float
    delays: Floats
    total: float


class Picks(NamedTuple):
    """For each trace, NaN without a pick: the time, its error, and the onset's height in standard deviations."""

    times: Floats
    errors: Floats
    heights: Floats


def sums_at(onsets: Floats, times: Floats) -> Floats:
    """Σ onsets[j](times[..., j]), interpolated linearly. A NaN time adds nothing."""
    is_inside = (times >= 0) & (times < onsets.shape[1] - 1)
    inside = np.where(is_inside, times, 0)
    whole = inside.astype(np.intp)
    flat = whole + onsets.shape[1] * np.arange(len(onsets))
    earlier = onsets.take(flat)
    values = earlier + (inside - whole) * (onsets.take(flat + 1) - earlier)
    return np.asarray(values.sum(axis=-1, where=is_inside))


def gradients(delays_of: Delays, offsets_km: Floats, volume: Volume) -> Floats:
    """∂delay/∂(east, north, depth) per km, shaped (traces, 3). It is zero along an axis of one cell."""
    lowest, highest = np.array([(axis[0], axis[-1]) for axis in volume.axes_km]).T
    steps_km = np.eye(3) * volume.spacing_km / 2
    ahead_km = np.minimum(offsets_km + steps_km, highest)
    behind_km = np.maximum(offsets_km - steps_km, lowest)
    ahead, behind = np.split(delays_of(np.concatenate([ahead_km, behind_km])), 2)
    return np.asarray(np.nan_to_num((ahead - behind).T / np.maximum(np.diag(ahead_km - behind_km), 1e-9)))


def relocate(onsets: Floats, origin: float, cell: int, volume: Volume, delays_of: Delays) -> Hypocentre:
    """Climb from a cell of the scan to the top of its peak."""
    offsets_km = volume.offsets_km(cell)
    delays = delays_of(offsets_km[None])[0]
    return _climb(onsets, Hypocentre(offsets_km, origin, delays, 0), volume, delays_of)


def allow_for_misfit(
    onsets: Floats, top: Hypocentre, picks: Picks, volume: Volume, delays_of: Delays
) -> Hypocentre:
    """Climb again, on onsets that are blurred by as much as the picks miss the model beyond their own errors.

    Where the model errs by more than an onset's width, no place meets all peaks, and the top of the stack is that of a
    few that happen to agree. Blurred peaks all overlap, so every station has its say. Where the model fits, nothing
    changes. The sum stays that of the top.
    """
    picked = np.isfinite(picks.times)
    if picked.sum() < LEAST_PICKS:
        return top
    scatter = SIGMA_PER_MAD * np.median(np.abs(picks.times - top.origin - top.delays)[picked])
    variance = scatter**2 - np.median(picks.errors[picked]) ** 2
    if variance <= 0:
        return top
    best = _climb(gaussian_filter1d(onsets, np.sqrt(variance)), top, volume, delays_of)
    # A peak that rises and falls unevenly is moved by the blur, so the picks give the time.
    return best._replace(origin=float(np.median((picks.times - best.delays)[picked])), total=top.total)


def centre_of_peak(
    onsets: Floats, top: Hypocentre, sigmas: Floats, volume: Volume, delays_of: Delays
) -> Hypocentre:
    """The mean place of a weak event's peak, whose very top is set by the noise. A strong event keeps its top.

    A place weighs exp(S / τ), where S is its largest sum and τ is a share of the noise of a sum.
    """
    sigmas = sigmas[onsets.any(axis=1)]
    if top.total >= CAP_SIGMAS * sigmas.sum() or is_at_edge(top.offsets_km, volume):
        return top
    step_km = FINE_SPACINGS[0] * volume.spacing_km
    grid = volume.around(top.offsets_km, PEAK_CELLS * volume.spacing_km, step_km)
    nodes_km = grid.offsets_km(np.arange(len(grid)))
    slowness = float(np.linalg.norm(gradients(delays_of, top.offsets_km, volume), axis=1).mean())
    shifts = max(step_km * slowness / 3, 1 / 2) * np.arange(-3, 4)
    origins, sums = _node_sums(onsets, top, delays_of(nodes_km), shifts)
    best = np.arange(len(sums)), sums.argmax(axis=1)
    weights = np.exp((sums[best] - sums.max()) / (PEAK_NOISE_SHARE * np.linalg.norm(sigmas)))
    offsets_km = np.average(nodes_km, axis=0, weights=weights)
    origin = float(np.average(origins[best], weights=weights))
    return Hypocentre(offsets_km, origin, delays_of(offsets_km[None])[0], top.total)


def _climb(onsets: Floats, start: Hypocentre, volume: Volume, delays_of: Delays) -> Hypocentre:
    best = start._replace(total=float(sums_at(onsets, start.origin + start.delays)))
    slowness = float(np.linalg.norm(gradients(delays_of, start.offsets_km, volume), axis=1).mean())
    for share in FINE_SPACINGS:
        step_km = share * volume.spacing_km
        shifts = max(step_km * slowness / 3, share / 2) * np.arange(-3, 4)
        for _ in range(MOST_MOVES):
            grid = volume.around(best.offsets_km, FINE_STEPS * step_km, step_km)
            found = _best_node(onsets, best, grid.offsets_km(np.arange(len(grid))), shifts, delays_of)
            if found.total <= best.total + 1e-6:
                break
            best = found
    return best


def _node_sums(onsets: Floats, start: Hypocentre, delays: Floats, shifts: Floats) -> tuple[Floats, Floats]:
    """Origin times and their sums, shaped (nodes, shifts)."""
    # Each node keeps the mean arrival time, which follows the trade-off of depth against origin time.
    origins = start.origin + np.nan_to_num(start.delays - delays).mean(axis=1)[:, None] + shifts
    return origins, sums_at(onsets, origins[:, :, None] + delays[:, None, :])


def _best_node(
    onsets: Floats, start: Hypocentre, nodes_km: Floats, shifts: Floats, delays_of: Delays
) -> Hypocentre:
    delays = delays_of(nodes_km)
    origins, sums = _node_sums(onsets, start, delays, shifts)
    node, shift = np.unravel_index(sums.argmax(), sums.shape)
    return Hypocentre(nodes_km[node], float(origins[node, shift]), delays[node], float(sums[node, shift]))


def is_at_edge(offsets_km: Floats, volume: Volume) -> bool:
    """Whether the climb ended within its last step of a face. An axis of one cell has none."""
    step_km = FINE_SPACINGS[-1] * volume.spacing_km
    return any(
        len(axis_km) > 1 and min(place_km - axis_km[0], axis_km[-1] - place_km) < 0.99 * step_km
        for place_km, axis_km in zip(offsets_km, volume.axes_km, strict=True)
    )


def pick(onsets: Floats, sigmas: Floats, expected: Floats, reaches: Floats) -> Picks:
    """The highest peak of each onset function within its reach of the expected time, if it is clear of the noise.

    The error is half the time for which the peak stays within one standard deviation of its top.
    """
    picks = np.full((3, len(onsets)), np.nan)
    for trace in np.flatnonzero(np.isfinite(expected) & (sigmas > 0)):
        first = max(int(expected[trace] - reaches[trace]), 0)
        window = onsets[trace, first : int(expected[trace] + reaches[trace]) + 2] / sigmas[trace]
        top = int(window.argmax()) if len(window) else 0
        if not 0 < top < len(window) - 1 or window[top] < LEAST_PICK_SIGMAS:
            continue
        before, height, after = window[top - 1 : top + 2]
        vertex = (before - after) / (2 * (before - 2 * height + after))
        picks[:, trace] = first + top + vertex, np.count_nonzero(window > height - 1) / 2, height
    return Picks(*picks)


def pick_reaches(delays: Floats, arrivals: Floats, widths: Floats) -> Floats:
    """How far from its predicted time a pick may lie. It stays nearer to its own phase than to the other."""
    return np.asarray(
        np.fmin(widths + TIME_TOLERANCE * delays, np.maximum((arrivals[1] - arrivals[0]) / 2, 2))
    )


def is_plane_wave(times: Floats, residuals: Floats, stations_km: Floats, is_s: Booleans) -> bool:
    """Whether one plane wavefront fits the picks as well as the hypocentre does.

    The P or the S of a distant earthquake, or a spike on all channels, stacks well in some cell. An event within the
    volume differs from those by the curvature of its wavefront, or by its second phase.
    """
    main = is_s if is_s.mean() > 0.5 else ~is_s
    used = main if main.mean() >= LONE_PHASE_SHARE else np.ones(len(times), bool)
    return bool(np.std(_plane_misfits(times[used], stations_km[used])) <= np.std(residuals[used]))


def is_loudest_plane(
    onsets: Floats, sigmas: Floats, arrivals: Floats, stations: Integers, stations_km: Floats
) -> bool:
    """Whether the loudest onsets of all traces are one plane wavefront, which neither P nor S of the event fits.

    The stack takes such a wave for S at the near stations and for P at the far ones. Weak picks in its coda stand for
    the other phase, and hide it from :func:`is_plane_wave`. ``arrivals`` are the times of P and S, shaped (2, traces).
    """
    times = onsets.argmax(axis=1).astype(float)
    used = np.flatnonzero((onsets.max(axis=1) > LOUD_SIGMAS * sigmas) & (sigmas > 0))
    if len(set(stations[used])) < LEAST_CLEAR_PICKS:
        return False
    for _ in range(int(STRAY_SHARE * len(used))):
        used = np.delete(used, np.abs(_plane_misfits(times[used], stations_km[used])).argmax())
    if len(set(stations[used])) < LEAST_CLEAR_PICKS:
        return False
    misses = np.fmin(*np.abs(times - arrivals))[used]
    # No time is known better than a sample.
    plane = max(float(np.std(_plane_misfits(times[used], stations_km[used]))), 1)
    return bool(PLANE_LEAD * plane < np.sqrt(np.mean(misses**2)))


def _plane_misfits(times: Floats, stations_km: Floats) -> Floats:
    design = np.column_stack([stations_km[:, :2], np.ones(len(times))])
    return np.asarray(times - design @ np.linalg.lstsq(design, times, rcond=None)[0])


def has_stray_onset(onsets: Floats, sigmas: Floats, arrivals: Floats, widths: Floats) -> Booleans:
    """Of each trace, whether it has a loud onset over two short windows from both P and S. A weak P leaves none."""
    is_near = (np.abs(np.arange(onsets.shape[1]) - arrivals[..., None]) <= 2 * widths[:, None]).any(axis=0)
    return np.asarray(((onsets > LOUD_SIGMAS * sigmas[:, None]) & ~is_near).any(axis=1))


def lacks_a_phase(heights: Floats, is_astray: Booleans, stations: Integers, is_s: Booleans) -> bool:
    """Whether the stations that show one phase clearly, have the other's onsets astray, and next to no picks of it.

    A wrong Vp/Vs does this. The stack then fits one phase alone, and trades the origin time against the depth.
    """
    for of_phase in (is_s, ~is_s):
        others = is_astray & ~of_phase & np.isin(stations, stations[of_phase & (heights >= CLEAR_SIGMAS)])
        is_most = others.sum() >= max(LEAST_CLEAR_PICKS, (heights[of_phase] >= CLEAR_SIGMAS).sum() / 2)
        if is_most and np.isfinite(heights[others]).mean() < ABSENT_SHARE:
            return True
    return False


def location_errors(
    slopes: Floats,
    residuals: Floats,
    delays: Floats,
    is_s: Booleans,
    sides_km: Floats,
    speed_error: float,
) -> tuple[Floats, Floats]:
    """Standard errors of east, north and depth in km, and of the origin time: from the scatter, and from the model.

    With G = (slopes, 1) for the picks, errors δt of their times move the event by A δt, where A = (GᵀG)⁻¹ Gᵀ. Their
    scatter gives the variances π/2 · Σ A² s², with the s² of each pick's phase. The factor is a median's: the top of a
    stack of sharp peaks follows the middle pick, and not their mean.

    A wrong model moves the picks together. Three such faults are added: the speed of P, and that of S, wrong by the
    share ε, so that δt = ε t; and speeds that rise with depth, so that the farthest station's are higher by ε than the
    nearest's.

    The scatter is limited to about that of a place drawn at random from the volume, whose sides are ``sides_km``.
    """
    is_free = np.append(sides_km > 0, True)
    design = np.column_stack([slopes, np.ones(len(slopes))])[:, is_free]
    variances = _pick_variances(design, residuals, is_s) * np.pi / 2
    normal = design.T @ design
    bounds = _bounds(normal / variances.mean(), sides_km[sides_km > 0])
    inverse = np.linalg.inv(normal + variances.mean() * np.diag(bounds))
    moves = inverse @ design.T
    paths = delays / np.where(is_s, np.sqrt(3), 1)
    farness = (paths - paths.mean()) / max(np.ptp(paths), 1)
    faults = speed_error * delays[:, None] * np.column_stack([is_s, ~is_s, farness])
    scatter, model = np.full((2, 4), np.nan)
    scatter[is_free] = np.sqrt(moves**2 @ variances + (variances.mean() * inverse) ** 2 @ bounds)
    model[is_free] = np.linalg.norm(moves @ faults, axis=1)
    return scatter, model


def _pick_variances(design: Floats, residuals: Floats, is_s: Booleans) -> Floats:
    """s² = Σ r² / Σ (1 − h) over the picks of each one's phase, where h is the share of a pick that the fit takes up.

    S often scatters twice as much as P, and moves the event more. A phase with too few picks gets the s² of all.
    """
    freedoms = 1 - np.diag(design @ np.linalg.pinv(design))
    variances = np.full(len(residuals), residuals @ residuals / freedoms.sum())
    for of_phase in (is_s, ~is_s):
        if freedoms[of_phase].sum() >= LEAST_PHASE_FREEDOM:
            variances[of_phase] = np.sum(residuals[of_phase] ** 2) / freedoms[of_phase].sum()
    # No time is known better than its rounding to a sample.
    return np.asarray(np.maximum(variances, 1 / 12) * few_groups_factor(freedoms.sum() + 1))


def _bounds(information: Floats, sides_km: Floats) -> Floats:
    """What each unknown's 1 / variance lacks of 12 / side², that of a random place. The time lacks nothing.

    The volume's faces stop an event, but do not draw it to the middle. So they leave a smaller error as it is.
    """
    least = np.append(12 / sides_km**2, 0)
    variances = np.diag(np.linalg.inv(information + np.diag(RIDGE * least)))
    return np.asarray(np.maximum(least - 1 / variances, 0) + RIDGE * least)
