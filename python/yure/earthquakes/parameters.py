"""From plateaus and corners to moment, size, stress drop, slip and energy (Murase and Tanada 2002). All is SI."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from yure.arrays import Floats
from yure.earthquakes.fitting import sharpness
from yure.earthquakes.settings import BRUNE_K, SourceModelSettings

#: Each has a value and a 68 % interval, in the columns NAME_UNIT, NAME_low_UNIT and NAME_high_UNIT.
UNITS = {"moment": "nm", "corner": "hz", "radius": "m", "stress_drop": "mpa", "slip": "m", "energy": "j"}
_MW_PER_LOG = 1 / (1.5 * math.log(10))


@dataclass(frozen=True)
class Constants:
    density_kg_m3: float
    vs_m_s: float
    #: Of the phase.
    velocity_m_s: float
    radiation: float
    free_surface: float
    k: float
    sharpness: int

    @classmethod
    def of(cls, job: SourceModelSettings, phase: str, free_surface: float) -> "Constants":
        ratio, radiation = (job.vp_vs, 0.52) if phase == "P" else (1, 0.63)  # Boore and Boatwright (1984)
        vs_m_s = 1000 * job.vs_km_s
        return cls(
            job.density_kg_m3,
            vs_m_s,
            ratio * vs_m_s,
            job.radiation or radiation,
            free_surface,
            job.k or BRUNE_K * ratio,
            sharpness(job),
        )

    def moment_nm(self, plateau_at_1_m: Floats) -> Floats:
        """M₀ = 4π ρ v³ r Ω₀ / c"""
        return (
            4
            * np.pi
            * self.density_kg_m3
            * self.velocity_m_s**3
            * plateau_at_1_m
            / (self.radiation * self.free_surface)
        )

    def sizes(self, moment_nm: Floats, corner_hz: Floats) -> dict[str, Floats]:
        """Of a circular crack. The slip is its peak, 1.5 times its mean."""
        radius_m, rigidity_pa = self.k * self.vs_m_s / corner_hz, self.density_kg_m3 * self.vs_m_s**2
        return {
            "radius": radius_m,
            "stress_drop": 0.44e-6 * moment_nm / radius_m**3,
            "slip": moment_nm / (0.67 * np.pi * rigidity_pa * radius_m**2),
        }

    def energy_j(self, plateau_at_1_m: Floats, corner_hz: Floats, falloff: Floats) -> Floats:
        """8π ρ v r² ∫ (2π f Ω)² df over all frequencies, which is a beta function, and finite above a fall-off of 1.5."""
        powers, which = np.unique(self.sharpness * falloff, return_inverse=True)
        whole = 2 / self.sharpness
        integrals = [
            math.gamma(3 / p) * math.gamma(whole - 3 / p) / math.gamma(whole) / p
            if whole - 3 / p > 0.01
            else np.nan
            for p in powers
        ]
        flux = (
            (2 * np.pi * plateau_at_1_m / self.free_surface) ** 2 * corner_hz**3 * np.array(integrals)[which]
        )
        return np.asarray(8 * np.pi * self.density_kg_m3 * self.velocity_m_s * flux)


def parameters(fits: pd.DataFrame, constants: Constants) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The values, and the errors of their natural logarithms, from fits to spectra reduced to a distance of 1 m.

    What a fit does not determine is NaN.
    """
    plateau = np.exp(fits["log_plateau"].where(fits["has_plateau"]).to_numpy())
    corner_hz = np.exp(fits["log_corner"].where(fits["has_corner"]).to_numpy())
    moment_nm = constants.moment_nm(plateau)
    energy_j = (
        constants.energy_j(plateau, corner_hz, fits["falloff"].to_numpy()) * fits["energy_ratio"].to_numpy()
    )
    values = pd.DataFrame(
        {
            "moment": moment_nm,
            "corner": corner_hz,
            **constants.sizes(moment_nm, corner_hz),
            "energy": energy_j,
        }
    )
    # Each value is plateauᵃ × cornerᵇ.
    powers = dict(zip(UNITS, [(1, 0), (0, 1), (0, -1), (1, 3), (1, 2), (2, 3)], strict=True))
    errors = {
        name: np.sqrt(
            np.abs(
                (a * fits["log_plateau_error"]) ** 2
                + (b * fits["log_corner_error"]) ** 2
                + 2 * a * b * fits["covariance"]
            )
        )
        for name, (a, b) in powers.items()
    }
    return values, pd.DataFrame(errors).where(values.notna())


def with_intervals(values: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """The columns that users see."""
    table = {"mw": (np.log10(values["moment"]) - 9.1) / 1.5, "mw_error": _MW_PER_LOG * errors["moment"]}
    table |= {f"{name}_{unit}": values[name] for name, unit in UNITS.items()}
    for name, unit in UNITS.items():
        table |= {
            f"{name}_low_{unit}": values[name] / np.exp(errors[name]),
            f"{name}_high_{unit}": values[name] * np.exp(errors[name]),
        }
    return pd.DataFrame(table)
