"""Stacks are drawn as the store is."""

from yure.report.correlate import panels

__all__ = ["panels"]
