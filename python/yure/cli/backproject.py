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
        "aftershocks": Option("Located events, whose residuals correct the travel times over the grid."),
        "aftershock_picks": Option("Their picks, unless those come with them."),
        "model": Option("iasp91 (the default), ak135, prem, or a table of a layered model.", str),
    },
)
