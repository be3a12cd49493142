"""``yure dispersion``"""

from yure.cli.analysis import analysis
from yure.cli.options import STACKS
from yure.dispersion import Dispersion, measure_dispersion

command = analysis(measure_dispersion, Dispersion, {"stacks": STACKS})
