"""The settings of the dispersion methods."""

from typing import Literal

from pydantic import Field

from yure.jobs.settings import PositiveRange, Settings


class DispersionSettings(Settings):
    """Measure group velocity by multiple filter analysis."""

    periods_s: PositiveRange | None = Field(None, description="By default the band of the correlations.")
    period_count: int = Field(
        30, ge=2, le=500, description="Number of filters, evenly spaced in the logarithm."
    )
    velocities_km_s: PositiveRange | None = Field(
        None, description="Where to look for the wave. By default from 5.5 down to what the lags allow."
    )
    alpha: float | None = Field(
        None,
        ge=2,
        le=10_000,
        description="Narrowness of the filters. By default 20 √(distance / 1000 km), and at least 10.",
    )
    component: str = Field(
        "ZZ", description="TT gives Love waves. R and T are rotated from N and E as needed."
    )
    phase_matched: bool = Field(
        False, description="Clean each record with its own first curve, and measure again."
    )
    min_snr: float = Field(
        10, ge=0, description="Least peak over the mean amplitude of the last fifth of the lags."
    )
    min_wavelengths: float = Field(2, ge=0, description="Least distance, in wavelengths.")
    max_side_difference: float = Field(
        0.1, gt=0, description="Largest relative difference between the two sides, where both are clear."
    )
    substacks: int = Field(
        8, ge=0, le=100, description="Split the record into this many parts for the uncertainty; 0 for none."
    )


class PhaseSettings(Settings):
    """Measure phase velocity from vertical correlations."""

    frequencies_hz: PositiveRange | None = Field(None, description="By default the band of the correlations.")
    frequency_count: int = Field(
        40, ge=2, le=500, description="Number of frequencies, evenly spaced in the logarithm."
    )
    velocities_km_s: PositiveRange | None = Field(
        None, description="By default from 5.5 down to what the lags allow."
    )
    min_fit: float = Field(
        0.5, ge=0, le=1, description="Least correlation of the array's cross-spectra with J₀."
    )
    min_snr: float = Field(10, ge=0, description="Of a single pair, as in 'yure dispersion'.")
    min_wavelengths: float = Field(1.5, ge=0, description="Least distance of a single pair, in wavelengths.")
    max_angle_deg: float = Field(
        10, gt=0, le=45, description="How far a distant station may lie off the line of two neighbours."
    )


class ProfileSettings(Settings):
    """Invert dispersion curves for a layered S-wave profile."""

    wave: Literal["rayleigh", "love"] = Field("rayleigh", description="Of all the curves.")
    layers: int = Field(
        12, ge=2, le=60, description="Number of layers, which thicken with depth, above the half-space."
    )
    max_depth_km: float | None = Field(
        None, gt=0, description="Top of the half-space. By default 0.6 of the longest wavelength."
    )
    vp_vs: float = Field(
        1.75, gt=1.2, description="P velocity over S velocity; wet sediments have 3 or more."
    )
    vs_limits_km_s: PositiveRange = Field((0.02, 6), description="Bounds on every layer.")
    smoothing: float = Field(
        1, gt=0, description="At 1, a step of 10 % between layers costs as much as one misfit point."
    )
    min_error: float = Field(
        0.01, gt=0, le=0.5, description="No velocity counts as better than this share of itself."
    )
    starts: int = Field(6, ge=1, le=200, description="Number of starting models.")
