"""``yure profile``"""

from yure.cli.analysis import analysis
from yure.cli.options import Option
from yure.dispersion import Profile, invert_profile

command = analysis(
    invert_profile,
    Profile,
    {"curves": Option("Folders of 'yure dispersion' and 'yure phase', or tables of their curves.")},
)
