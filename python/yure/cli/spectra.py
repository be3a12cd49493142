"""``yure spectra``"""

from yure.cli.analysis import analysis
from yure.cli.options import EVENT_INPUTS
from yure.source import Spectra, measure_spectra

command = analysis(measure_spectra, Spectra, EVENT_INPUTS)
