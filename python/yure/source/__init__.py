"""Spectra of a catalogue's earthquakes, and their source parameters."""

from yure.source.job import fit_sources
from yure.source.result import Sources, Spectra
from yure.source.spectra import measure_spectra

__all__ = ["Sources", "Spectra", "fit_sources", "measure_spectra"]
