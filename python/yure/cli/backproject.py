"""``yure backproject``"""

from yure.backprojection import BackProjection, backproject
from yure.cli.analysis import analysis
from yure.cli.options import STATIONS, WAVEFORMS, Option

command = analysis(
    backproject,
    BackProjection,
    {
        "waveforms": WAVEFORMS,
        "stations": STATIONS,
        "picks": Option("A table of P or S arrival times. By default the files' own headers."),
        "model": Option("iasp91 (the default), ak135, prem, or a table of a layered model.", str),
    },
)
