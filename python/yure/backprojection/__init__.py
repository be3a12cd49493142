"""Back-projection with semblance: where and when a fault radiated."""

from yure.backprojection.job import backproject
from yure.backprojection.result import BackProjection

__all__ = ["BackProjection", "backproject"]
