"""What a demonstration gives back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from yure.jobs.result import Result


class Truth(NamedTuple):
    """One of a result's figures, and the true values to draw on its first axes."""

    result: Result[Any]
    figure: str
    x: ArrayLike
    y: ArrayLike
    #: As matplotlib's ``plot`` takes it.
    style: str = "--"


@dataclass(frozen=True)
class Outcome:
    title: str
    #: What was simulated.
    story: str
    #: What was found, beside the truth.
    findings: list[str]
    reports: list[Path]
    pictures: list[Truth]
