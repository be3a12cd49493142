"""The stations, split into arrays that are each aligned among themselves."""

from dataclasses import replace

import numpy as np

from yure.errors import YureError
from yure.imaging.backproject.align import Alignment
from yure.imaging.backproject.checks import FEWEST_STATIONS
from yure.imaging.backproject.gather import Gather
from yure.imaging.backproject.onsets import Onsets
from yure.imaging.backproject.settings import BackprojectSettings
from yure.jobs.result import counted
from yure.model.channels import is_selected
from yure.model.rejections import Rejection, too_little


def split_into_arrays(
    gather: Gather | None, rate_hz: float, settings: BackprojectSettings, earlier: list[Rejection]
) -> tuple[list[Gather], list[Rejection]]:
    """The arrays, and all that was left out, ``earlier`` too. A station goes to the first array that names it."""
    arrays = []
    rejected = list(earlier)
    rest = gather
    for patterns in settings.arrays or ["*"]:
        which = f" of the array {patterns}" if settings.arrays else ""
        if rest is None:
            raise _too_few(0, which, rejected)
        is_named = np.array(
            [is_selected(patterns.split(","), name, name.partition(".")[2]) for name in rest.names], bool
        )
        array = rest if is_named.all() else rest[is_named]
        rest = rest[~is_named]
        if settings.align == "xcorr" and len(array) >= FEWEST_STATIONS:
            array, unlike = _aligned(array, rate_hz, settings)
            rejected += unlike
        if len(array) < FEWEST_STATIONS:
            raise _too_few(len(array), which, rejected)
        arrays.append(array)
    if rest is not None:
        rejected += [Rejection(name, "in none of --arrays") for name in rest.names]
    return arrays, rejected


def _too_few(count: int, which: str, rejected: list[Rejection]) -> YureError:
    verb = "is" if count == 1 else "are"
    problem = f"Only {counted(count, 'station')}{which} {verb} usable, and an image needs {FEWEST_STATIONS}."
    return too_little(
        problem, rejected, "Check --origin, --time-s, --band-hz and --stations against the records."
    )


def _aligned(gather: Gather, rate_hz: float, settings: BackprojectSettings) -> tuple[Gather, list[Rejection]]:
    """Shift and flip each record to match the others, and leave out those that do not match."""
    onsets = Onsets(gather, rate_hz, settings)
    found = onsets.alignment
    keep = onsets.is_kept
    rejected = [
        Rejection(name, "shift on its limit", "raise --max-shift-s")
        if alike
        else Rejection(name, "poorly correlated", f"{correlation:.2f} with the stack of the others")
        for name, alike, correlation in zip(
            gather.names[~keep], onsets.is_alike[~keep], found.correlation[~keep], strict=True
        )
    ]
    if not keep.any():
        return gather[keep], rejected
    return _moved(gather, found.relative_to(keep, onsets.reach), rate_hz)[keep], rejected


def _moved(gather: Gather, alignment: Alignment, rate_hz: float) -> Gather:
    shifts_s = alignment.lags_samples / rate_hz
    return replace(
        gather,
        samples=gather.samples * alignment.signs[..., None].astype(np.float32),
        start_s=gather.start_s - shifts_s,
        shift_s=shifts_s,
        polarity=alignment.signs,
        correlation=alignment.correlation,
    )
