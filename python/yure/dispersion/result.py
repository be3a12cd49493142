"""The results of the dispersion methods."""

import numpy as np
import pandas as pd

from yure.dispersion.settings import DispersionSettings, PhaseSettings, ProfileSettings
from yure.jobs.result import Result


def sampled(curve: pd.DataFrame, value: str, axis: str, unit: str) -> str:
    """A few points of a curve, in words."""
    rows = curve.iloc[np.unique(np.linspace(0, len(curve) - 1, min(len(curve), 4)).round().astype(int))]
    return ", ".join(f"{row[value]:.3g} km/s at {row[axis]:.3g} {unit}" for _, row in rows.iterrows())


class Dispersion(Result[DispersionSettings]):
    """Group velocities.

    ``dispersion`` has a row per pair, side and period, with ``accepted`` and the ``reason`` if it is not.
    ``curve`` is the median over the pairs. ``growth``, given two months or more, is the accepted band
    against the months stacked. ``data`` has the period–velocity images of a few pairs.
    """

    command = "dispersion"
    settings_type = DispersionSettings
    table_names = ("dispersion", "curve", "growth")

    def answer(self) -> list[str]:
        rows, about = self.dispersion, self.data.attrs
        lines = [
            f"Accepted: {rows['accepted'].sum():,} of {len(rows):,} measurements. "
            f"Pairs with a curve: {about['pairs_accepted']:,} of {about['pairs']:,}."
        ]
        if len(self.curve):
            lines.append(
                f"Median group velocity: {sampled(self.curve, 'group_velocity_km_s', 'period_s', 's')}."
            )
        if len(counts := rows["reason"][~rows["accepted"]].value_counts()):
            lines.append(f"Refused: {'; '.join(f'{count:,} {reason}' for reason, count in counts.items())}.")
        return lines


class PhaseVelocities(Result[PhaseSettings]):
    """Phase velocities.

    ``array`` is from all pairs together, ``pairs`` from each alone, and ``curve`` their median. ``neighbours``
    has group and phase velocity between neighbours in a line. ``data`` has the frequency–velocity image.
    """

    command = "phase"
    settings_type = PhaseSettings
    table_names = ("array", "pairs", "curve", "neighbours")

    def answer(self) -> list[str]:
        array, pairs = self.array[self.array["accepted"]], self.pairs
        lines = (
            [f"Across the array: {sampled(array, 'phase_velocity_km_s', 'frequency_hz', 'Hz')}."]
            if len(array)
            else []
        )
        if len(counts := self.array["reason"][~self.array["accepted"]].value_counts()):
            lines.append(
                "Frequencies without an array velocity: "
                f"{'; '.join(f'{count} {reason}' for reason, count in counts.items())}."
            )
        lines.append(
            f"Single pairs: {pairs['accepted'].sum():,} of {len(pairs):,} measurements are accepted."
        )
        return lines + [
            f"Their median: {sampled(self.curve, 'phase_velocity_km_s', 'period_s', 's')}."
        ] * bool(len(self.curve))


class Profile(Result[ProfileSettings]):
    """A layered S-wave model in ``profile``, and its curves beside the data in ``fit``.

    ``depth_km`` is a layer's middle. ``lowest_km_s`` and ``highest_km_s`` span the starting models that fit.
    """

    command = "profile"
    settings_type = ProfileSettings
    table_names = ("profile", "fit")

    def answer(self) -> list[str]:
        resolved, about = self.profile[self.profile["resolved"]], self.data.attrs
        if resolved.empty:
            return ["The curves' errors are too large to say anything about Vs."]
        spread = (resolved["highest_km_s"] / resolved["lowest_km_s"] - 1).max()
        return [
            f"Vs is {sampled(resolved, 'vs_km_s', 'depth_km', 'km')}. "
            f"The data say nothing below {about['resolved_to_km']:.3g} km.",
            f"The misfit is {about['misfit']:.2f} errors. {about['models']} of {self.settings.starts} "
            f"starting models fit, and differ by up to {spread:.1%}.",
        ]
