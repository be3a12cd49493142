"""``yure coda``"""

from yure.cli.analysis import analysis
from yure.cli.options import EVENT_INPUTS
from yure.coda import Coda, measure_coda

command = analysis(measure_coda, Coda, EVENT_INPUTS)
