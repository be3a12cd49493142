"""What each command requires, and an example of it. They are plain text, so ``yure --help`` imports no method."""

import re
from dataclasses import dataclass
from typing import Any

#: An example is broken into lines that fit a terminal of 80 columns.
_EXAMPLE_COLUMNS = 76
_PLACES = "The stations' coordinates come from --stations, or from the files' headers."
_EVENTS = (
    "The earthquakes come from --events, and the stations from --stations, or both from the files' headers."
)


@dataclass(frozen=True)
class Usage:
    #: The arguments that the command cannot do without.
    required: str
    #: The arguments of a typical call.
    example: str
    #: What else it needs, where that can be given in more than one way.
    needs: str = ""


def help_around(command: str) -> dict[str, Any]:
    """The help's first line and its last ones, which a terminal leaves in view, as the parser takes them."""
    if (usage := USAGES.get(command)) is None:
        return {}
    call = f"yure {command} {usage.required}".strip()
    required = f"Required: {usage.required or 'nothing'}\n{usage.needs}".strip()
    example = _broken(f"yure {command} {usage.example}")
    return {"usage": f"Usage: {call} [OPTIONS]", "help_epilogue": f"{required}\n\nExample:\n{example}"}


def _broken(call: str) -> str:
    """With the shell's backslashes, and never between a flag and its values."""
    first, *flags = re.split(r" (?=--?[a-z])", call)
    lines = [f"  {first}"]
    for flag in flags:
        if len(f"{lines[-1]} {flag}") <= _EXAMPLE_COLUMNS:
            lines[-1] += f" {flag}"
        else:
            lines.append(f"    {flag}")
    return " \\\n".join(lines)


USAGES = {
    "demo": Usage("", "backproject -o yure-demo"),
    "info": Usage("WAVEFORMS...", "records"),
    "convert": Usage(
        "WAVEFORMS... -o FOLDER", "'win/*.cnt' --stations channels.ch --format mseed -o converted"
    ),
    "backproject": Usage(
        "WAVEFORMS... --band-hz LOW HIGH -o FOLDER",
        "records --stations stations.xml --hypocenter -0.256 119.846 20 --origin 2018-09-28T10:02:45 "
        "--magnitude 7.5 --band-hz 0.5 2 -o image",
        f"The hypocentre comes from --hypocenter, or from the files' headers. {_PLACES}",
    ),
    "scan": Usage(
        "WAVEFORMS... -o FOLDER",
        "records --stations stations.xml --vp-km-s 5.2 --vs-km-s 3 --spacing-km 0.5 -o scan",
        f"Travel times come from --vp-km-s with --vs-km-s, from --model, or from --time-grids. {_PLACES}",
    ),
    "beam": Usage(
        "WAVEFORMS... -o FOLDER", "records --stations stations.xml --band-hz 1 5 -o beams", _PLACES
    ),
    "correlate": Usage(
        "WAVEFORMS... -o FOLDER",
        "archive --stations stations.xml --band-hz 0.04 0.6 --max-lag-s 300 -o store",
    ),
    "stack": Usage("STORE... -o FOLDER", "store --by month --method pws -o stacks"),
    "dispersion": Usage("STACKS... -o FOLDER", "store --periods-s 2 20 -o group"),
    "phase": Usage("STACKS... -o FOLDER", "store --frequencies-hz 0.05 0.5 --velocities-km-s 1.8 5 -o phase"),
    "map": Usage(
        "CURVES... -o FOLDER",
        "group --periods-s 5 15 --cell-km 10 -o maps",
        "A table of pairs also needs the coordinates, from --stations.",
    ),
    "profile": Usage("CURVES... -o FOLDER", "group phase --max-depth-km 30 -o profile"),
    "dvv": Usage("STACKS... -o FOLDER", "store --band-hz 0.5 2 --coda-s 10 60 -o dvv"),
    "clocks": Usage("STACKS... -o FOLDER", "store --trusted XX.A XX.B -o clocks"),
    "spectra": Usage(
        "WAVEFORMS... -o FOLDER",
        "records --events events.csv --picks picks.csv --stations stations.xml -o spectra",
        _EVENTS,
    ),
    "source": Usage("SPECTRA... -o FOLDER", "spectra --vs-km-s 3.2 --band-hz 0.5 30 -o sources"),
    "separate": Usage("SPECTRA... -o FOLDER", "spectra --reference-sites XX.ROCK -o terms"),
    "coda": Usage(
        "WAVEFORMS... -o FOLDER",
        "records --events events.csv --stations stations.xml --bands-hz 1.5 3 6 12 -o coda",
        _EVENTS,
    ),
    "report": Usage("FOLDERS...", "image sources"),
}
