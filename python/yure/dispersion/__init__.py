"""Surface-wave dispersion from noise correlations."""

from yure.dispersion.job import measure_dispersion
from yure.dispersion.result import Dispersion

__all__ = ["Dispersion", "measure_dispersion"]
