"""``yure separate``"""

from yure.cli.analysis import analysis
from yure.cli.options import SPECTRA, Option
from yure.separation import Separation, separate

command = analysis(
    separate,
    Separation,
    {
        "spectra": SPECTRA,
        "q_table": Option("A table of frequency_hz and q, at which Q is held."),
        "site_bounds": Option("A table of station, min and max: bounds on single sites."),
        "further": Option("Spectra of other events, whose sources are found with path and sites held fixed."),
    },
)
