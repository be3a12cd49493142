"""Separation of source, path and site."""

from yure.separation.job import separate
from yure.separation.result import Separation

__all__ = ["Separation", "separate"]
