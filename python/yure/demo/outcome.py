"""What a demonstration gives back."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Outcome:
    title: str
    #: What was simulated.
    story: str
    #: What was found, beside the truth.
    findings: list[str]
    reports: list[Path]
    picture: Path
