"""Surface waves in noise correlations: group velocity, phase velocity, and the S-wave profile."""

from yure.dispersion.job import measure_dispersion
from yure.dispersion.phase_job import measure_phase
from yure.dispersion.profile import invert_profile
from yure.dispersion.result import Dispersion, PhaseVelocities, Profile

__all__ = [
    "Dispersion",
    "PhaseVelocities",
    "Profile",
    "invert_profile",
    "measure_dispersion",
    "measure_phase",
]
