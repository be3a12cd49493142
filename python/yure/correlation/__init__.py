"""Noise interferometry: continuous records to correlations, and correlations to stacks."""

from yure.correlation.job import correlate
from yure.correlation.result import CorrelationStore, Stacks
from yure.correlation.stacking import stack

__all__ = ["CorrelationStore", "Stacks", "correlate", "stack"]
