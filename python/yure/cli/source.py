"""``yure source``"""

from yure.cli.analysis import analysis
from yure.cli.options import SPECTRA, Option
from yure.source import Sources, fit_sources

command = analysis(
    fit_sources,
    Sources,
    {
        "spectra": SPECTRA,
        "separation": Option("The folder of 'yure separate', whose sites and path are taken out."),
        "events": Option("A catalogue, for the map and the magnitudes. By default that of 'yure spectra'."),
    },
)
