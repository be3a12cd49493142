"""Coda decay: Q, its change with lapse time, and coda source spectra."""

from yure.coda.job import measure_coda
from yure.coda.result import Coda

__all__ = ["Coda", "measure_coda"]
