"""Intervals that allow for what the radiators' own scatter cannot show: band, stations and depth phases."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from yure.arrays import Floats
from yure.imaging.backproject import depth_phases, rupture
from yure.imaging.backproject.choices import Alternative
from yure.imaging.backproject.imaging import Imager
from yure.imaging.backproject.measured import Measured

FIGURES = ("length_km", "azimuth_deg", "speed_km_s")
# The median size of normal values, in standard deviations.
_MEDIAN_SIZE = 0.6745
# Stages that part by more than a right angle are two branches, and not two views of one.
_SAME_BRANCH_DEG = 90
# Reflections do their utmost only where P is nodal. With any share of that as likely, this one is not passed in 68 %.
_LIKELY_SHARE = 0.68


class Reflections(NamedTuple):
    """What pP and sP, which can outshine P, do to the radiators of a shallow rupture."""

    #: How long after the front the radiators may show.
    lag_s: float = 0
    #: How far they may lie toward the arrays, and the azimuth of those.
    drift_km: float = 0
    azimuth_deg: float = 0

    @classmethod
    def of(cls, imagers: list[Imager]) -> "Reflections":
        """The drift is about the depth. A reflection that is later than a window is told from its source."""
        lags_s = [np.concatenate(arrays).mean() for arrays in depth_phases.lags_s(imagers).values()]
        if not lags_s:
            return cls()
        scene = imagers[0].scene
        mean_s = float(np.mean(lags_s))
        lag_s = min(mean_s, scene.clock.window_s)
        azimuths_deg = np.concatenate([scene.hypocentre.azimuth_deg(own.gather.places)[0] for own in imagers])
        toward = np.exp(
            1j * np.radians(azimuths_deg)
        ).mean()  # shorter than 1 as stations surround the source
        drift_km = depth_phases.source_depth_km(scene) * lag_s / mean_s * abs(toward)
        return cls(lag_s, float(drift_km), float(np.angle(toward, deg=True)))


@dataclass(frozen=True)
class Allowance:
    """What widens the intervals of one rupture."""

    alternatives: Sequence[Alternative]
    #: The rupture of each alternative.
    others: Sequence[Measured]
    reflections: Reflections

    @classmethod
    def of(
        cls, alternatives: Sequence[Alternative], measured: Measured, imagers: list[Imager]
    ) -> "Allowance":
        limits = measured.limits
        others = [Measured.of(other.radiators, limits.scene, limits.blur) for other in alternatives]
        return cls(alternatives, others, Reflections.of(imagers) if measured.stages else Reflections())

    @cached_property
    def choices(self) -> pd.DataFrame:
        """A row per alternative, with its single figures."""
        rows = []
        for alternative, other in zip(self.alternatives, self.others, strict=True):
            fit = rupture.single_figures(other.stages, other.limits)
            rows.append([*alternative.band_hz, alternative.stations, *(getattr(fit, n) for n in FIGURES)])
        columns = ["low_hz", "high_hz", "stations", *FIGURES]
        return pd.DataFrame(rows, columns=columns, dtype=float).astype({"stations": int})

    def single_limits(self, figures: Mapping[str, float]) -> dict[str, float]:
        """New limits for the single ``figures``, whose names start with ``rupture_``."""
        bare: dict[Hashable, float] = {name.removeprefix("rupture_"): x for name, x in figures.items()}
        limits = widened(bare, self.choices, self.reflections)
        return {f"rupture_{name}": limit for name, limit in limits.items()}

    def stages(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table of stages with new limits. A stage that alone runs is the whole rupture, and has its limits."""
        running = table[table["length_km"].notna()]
        others = [other.table(with_intervals=False) for other in self.others] if len(running) > 1 else []
        out = table.copy()
        for index, stage in zip(running.index, running.to_dict("records"), strict=True):
            alike = pd.concat([counterpart(stage, other) for other in others]) if others else self.choices
            limits = widened(stage, alike, self.reflections)
            out.loc[index, list(limits)] = list(limits.values())
        return out


def turn_deg(azimuths_deg: ArrayLike, from_deg: float) -> Floats:
    """The shorter way round, from −180° to 180°."""
    return np.asarray((np.asarray(azimuths_deg) - from_deg + 180) % 360 - 180)


def scatter(differences: Floats) -> float:
    """The standard deviation of these differences, from their median size; 0 if none is known.

    Half an array has higher sidelobes than the whole. The images in which one wins say nothing of the whole's error.
    """
    sizes = np.abs(differences[np.isfinite(differences)])
    return float(np.median(sizes)) / _MEDIAN_SIZE if len(sizes) else 0.0


def widened(
    figures: Mapping[Hashable, float], others: pd.DataFrame, reflections: Reflections
) -> dict[str, float]:
    """New limits for the ``figures``. A limit that is empty stays so.

    Each is at least as far as the scatter over the rows of ``others``. That holds the radiators' own scatter
    again, so the two are not added. The ``reflections`` are an error of another kind, which is.
    """
    biases = _slowing(figures, reflections.lag_s) | _drift(figures, reflections)
    limits = {}
    for name in FIGURES:
        value = figures[name]
        values = others[name].to_numpy(float)
        is_angle = name == "azimuth_deg"
        size = scatter(turn_deg(values, value) if is_angle else values - value)
        below = np.maximum(value - figures[f"{name}_low"], size)
        above = np.maximum(figures[f"{name}_high"] - value, size)
        bias = _LIKELY_SHARE * biases.get(name, 0)
        low = value - math.hypot(below, min(bias, 0))
        limits[f"{name}_low"] = float(low if is_angle else np.maximum(low, 0))
        limits[f"{name}_high"] = value + math.hypot(above, max(bias, 0))
    return limits


def _slowing(figures: Mapping[Hashable, float], lag_s: float) -> dict[str, float]:
    """A front of speed v is v τ ahead of radiators that trail by τ. Over its time T, that is v τ / T in speed.

    The length loses nothing by that, since the radiators reach the end after the front has stopped.
    """
    speed_km_s = figures["speed_km_s"]
    if math.isnan(speed_km_s):
        return {}
    duration_s = (figures["length_km"] - figures.get("behind_km", 0)) / speed_km_s
    return {"speed_km_s": speed_km_s * lag_s / duration_s}


def _drift(figures: Mapping[Hashable, float], reflections: Reflections) -> dict[str, float]:
    """A drift d at an angle φ to a length L adds d cos φ, and turns it by d sin φ / L. The truth lies the other way."""
    angle_rad = math.radians(figures["azimuth_deg"] - reflections.azimuth_deg)
    if math.isnan(angle_rad):
        # A rupture that bends has no one direction, and may have lost all of the drift.
        return {"length_km": reflections.drift_km}
    length_km = figures["length_km"] - figures.get("behind_km", 0)
    return {
        "length_km": -reflections.drift_km * math.cos(angle_rad),
        "azimuth_deg": math.degrees(math.atan2(reflections.drift_km * math.sin(angle_rad), length_km)),
    }


def counterpart(stage: Mapping[Hashable, float], others: pd.DataFrame) -> pd.DataFrame:
    """The row of ``others``, if any, that shares the most time with this stage and runs its way."""
    shared_s = others["end_s"].clip(upper=stage["end_s"]) - others["start_s"].clip(lower=stage["start_s"])
    turns_deg = turn_deg(others["azimuth_deg"].to_numpy(float), stage["azimuth_deg"])
    is_alike = (shared_s > 0) & ~(np.abs(turns_deg) > _SAME_BRANCH_DEG) & others["length_km"].notna()
    return others.loc[shared_s[is_alike].nlargest(1).index, list(FIGURES)]


def notes(choices: pd.DataFrame) -> list[str]:
    """What to tell if most alternatives lose the rupture, since those cannot widen its intervals."""
    shown = int(choices["length_km"].count())
    if 2 * shown >= len(choices):
        return []
    return [
        f"Only {shown} of {len(choices)} images with another band and half of the stations show a rupture, so it "
        "is barely resolved, and its intervals may be too narrow. Add stations, or raise --band-hz."
    ]
