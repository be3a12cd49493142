"""From plateaus and corners to moment, size, stress drop, slip and energy (Murase and Tanada 2002).

A plateau here is r Ω₀, in m²·s: that of the displacement spectrum, reduced to a distance of 1 m.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from yure.arrays import Floats
from yure.earthquakes.fit_checks import LEAST_ENERGY_FALLOFF
from yure.earthquakes.fitting import SHARPNESS
from yure.earthquakes.settings import BRUNE_K, SourceModelSettings


class Quantity(NamedTuple):
    """A source parameter, which goes as Ω₀^plateau_power × f_c^corner_power."""

    unit: str
    plateau_power: int
    corner_power: int


#: Each has a value and a 68 % interval, in the columns NAME_UNIT, NAME_low_UNIT and NAME_high_UNIT.
QUANTITIES = {
    "moment": Quantity("nm", plateau_power=1, corner_power=0),
    "corner": Quantity("hz", plateau_power=0, corner_power=1),
    "radius": Quantity("m", plateau_power=0, corner_power=-1),
    "stress_drop": Quantity("mpa", plateau_power=1, corner_power=3),
    "slip": Quantity("m", plateau_power=1, corner_power=2),
    "energy": Quantity("j", plateau_power=2, corner_power=3),
}
# Means over the focal sphere (Boore and Boatwright 1984).
_RADIATION = {"P": 0.52, "S": 0.63}
_MW_PER_LOG_MOMENT = 1 / (1.5 * math.log(10))


def seismic_moment_nm(
    plateau: Floats, *, density_kg_m3: float, velocity_m_s: float, radiation: float, free_surface: float
) -> Floats:
    """M₀ = 4π ρ v³ r Ω₀ / (R F), in N·m (Brune 1970).

    v is the velocity of the measured phase, R its radiation coefficient, and F the free surface's amplification.
    """
    return 4 * np.pi * density_kg_m3 * velocity_m_s**3 * plateau / (radiation * free_surface)


def moment_magnitude(moment_nm: Floats) -> Floats:
    """Mw = (log₁₀ M₀ − 9.1) / 1.5, in IASPEI's standard form."""
    return np.asarray((np.log10(moment_nm) - 9.1) / 1.5)


def crack_radius_m(corner_hz: Floats, *, k: float, vs_m_s: float) -> Floats:
    """a = k Vs / f_c. The rupture's speed goes with Vs whichever phase was measured; k depends on the phase."""
    return k * vs_m_s / corner_hz


def stress_drop_mpa(moment_nm: Floats, radius_m: Floats) -> Floats:
    """Δσ = 0.44 M₀ / a³ on a circular crack. 0.44 is Eshelby's (1957) 7/16, as Murase and Tanada round it."""
    return 0.44e-6 * moment_nm / radius_m**3


def peak_slip_m(moment_nm: Floats, radius_m: Floats, rigidity_pa: float) -> Floats:
    """D = M₀ / (0.67 π μ a²), at the centre of a circular crack, whose mean slip is 0.67 of that."""
    return moment_nm / (0.67 * np.pi * rigidity_pa * radius_m**2)


def energy_integral(falloff: float, sharpness: int) -> float:
    """I = ∫ x² (1 + x^p)^(−2/γ) dx = B(3/p, 2/γ − 3/p) / p, from 0 to ∞, with p = γ n. NaN where it diverges.

    n is the fall-off, γ the sharpness of the corner, and B the beta function.
    """
    power = sharpness * falloff
    first = 3 / power
    second = 2 / sharpness - first
    if not falloff > LEAST_ENERGY_FALLOFF:
        return math.nan
    return math.gamma(first) * math.gamma(second) / math.gamma(first + second) / power


def radiated_energy_j(
    plateau: Floats,
    corner_hz: Floats,
    falloff: Floats,
    *,
    sharpness: int,
    density_kg_m3: float,
    velocity_m_s: float,
    free_surface: float,
) -> Floats:
    """E = 8π ρ v r² ∫ (2π f Ω / F)² df = 8π ρ v (2π r Ω₀ / F)² f_c³ I, in J, of the model's spectrum.

    F is the free surface's amplification, and I is :func:`energy_integral`.
    """
    falloffs, which = np.unique(falloff, return_inverse=True)
    integrals = np.array([energy_integral(one, sharpness) for one in falloffs])[which]
    flux = (2 * np.pi * plateau / free_surface) ** 2 * corner_hz**3 * integrals
    return np.asarray(8 * np.pi * density_kg_m3 * velocity_m_s * flux)


def log_error(quantity: Quantity, plateau_error: Floats, corner_error: Floats, covariance: Floats) -> Floats:
    """The standard error of ln(Ω₀ᵃ f_cᵇ), from those of ln Ω₀ and ln f_c: σ² = a² σ_Ω² + b² σ_f² + 2 a b cov."""
    a = quantity.plateau_power
    b = quantity.corner_power
    variance = (a * plateau_error) ** 2 + (b * corner_error) ** 2 + 2 * a * b * covariance
    return np.asarray(np.sqrt(np.abs(variance)))


@dataclass(frozen=True)
class Constants:
    """The medium and the source model, with the defaults of the measured phase filled in."""

    density_kg_m3: float
    vs_m_s: float
    #: Of the measured phase.
    velocity_m_s: float
    radiation: float
    free_surface: float
    k: float
    sharpness: int
    #: The share of the wave's energy that the spectra hold.
    energy_share: float = 1

    @classmethod
    def of(
        cls, job: SourceModelSettings, phase: str, free_surface: float, *, is_part: bool = False
    ) -> "Constants":
        """If the spectra are a part of the wave, the radiation coefficient says how large a part."""
        radiation = job.radiation or _RADIATION[phase]
        vs_m_s = 1000 * job.vs_km_s
        velocity_over_vs = job.vp_vs if phase == "P" else 1
        return cls(
            density_kg_m3=job.density_kg_m3,
            vs_m_s=vs_m_s,
            velocity_m_s=velocity_over_vs * vs_m_s,
            radiation=radiation,
            free_surface=free_surface,
            k=job.k or BRUNE_K * velocity_over_vs,
            sharpness=SHARPNESS[job.shape],
            energy_share=(radiation / _RADIATION[phase]) ** 2 if is_part else 1,
        )

    def sizes(self, moment_nm: Floats, corner_hz: Floats) -> dict[str, Floats]:
        """The radius, the stress drop and the slip of a circular crack."""
        radius_m = crack_radius_m(corner_hz, k=self.k, vs_m_s=self.vs_m_s)
        rigidity_pa = self.density_kg_m3 * self.vs_m_s**2
        return {
            "radius": radius_m,
            "stress_drop": stress_drop_mpa(moment_nm, radius_m),
            "slip": peak_slip_m(moment_nm, radius_m, rigidity_pa),
        }


def parameters(fits: pd.DataFrame, constants: Constants) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The values of the quantities, and the errors of their natural logarithms, from fits to spectra at 1 m.

    What a fit does not determine is NaN. Within the fitted band, the energy is the record's and not the model's.
    """
    plateau = np.exp(fits["log_plateau"].where(fits["has_plateau"]).to_numpy())
    corner_hz = np.exp(fits["log_corner"].where(fits["has_corner"]).to_numpy())
    moment_nm = seismic_moment_nm(
        plateau,
        density_kg_m3=constants.density_kg_m3,
        velocity_m_s=constants.velocity_m_s,
        radiation=constants.radiation,
        free_surface=constants.free_surface,
    )
    model_energy_j = radiated_energy_j(
        plateau,
        corner_hz,
        fits["falloff"].to_numpy(),
        sharpness=constants.sharpness,
        density_kg_m3=constants.density_kg_m3,
        velocity_m_s=constants.velocity_m_s,
        free_surface=constants.free_surface,
    )
    values = pd.DataFrame(
        {
            "moment": moment_nm,
            "corner": corner_hz,
            **constants.sizes(moment_nm, corner_hz),
            "energy": model_energy_j * fits["energy_ratio"].to_numpy() / constants.energy_share,
        }
    )
    of_fit = [fits[name].to_numpy() for name in ("log_plateau_error", "log_corner_error", "covariance")]
    errors = pd.DataFrame({name: log_error(quantity, *of_fit) for name, quantity in QUANTITIES.items()})
    return values, errors.where(values.notna())


def with_intervals(values: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """The columns that users see: Mw, the values, and their 68 % intervals."""
    table = {
        "mw": moment_magnitude(values["moment"].to_numpy()),
        "mw_error": _MW_PER_LOG_MOMENT * errors["moment"],
    }
    for name, quantity in QUANTITIES.items():
        table[f"{name}_{quantity.unit}"] = values[name]
    for name, quantity in QUANTITIES.items():
        factor = np.exp(errors[name])
        table[f"{name}_low_{quantity.unit}"] = values[name] / factor
        table[f"{name}_high_{quantity.unit}"] = values[name] * factor
    return pd.DataFrame(table)


def with_limits(
    table: pd.DataFrame, least_hz: pd.Series, most_hz: pd.Series, constants: Constants
) -> pd.DataFrame:
    """A bound on the corner fills one end of its interval, and of those of the radius, stress drop and slip."""
    table = table.copy()
    for corner_hz, own, other in ((least_hz, "low", "high"), (most_hz, "high", "low")):
        moment_nm = table[f"moment_{own}_nm"].to_numpy()
        limits = {"corner": corner_hz.to_numpy(), **constants.sizes(moment_nm, corner_hz.to_numpy())}
        for name, limit in limits.items():
            quantity = QUANTITIES[name]
            column = f"{name}_{own if quantity.corner_power > 0 else other}_{quantity.unit}"
            table[column] = np.where(corner_hz.notna(), limit, table[column])
    return table
