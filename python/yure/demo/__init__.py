"""Synthetic data with known answers, and each method run on them."""

from importlib import import_module
from pathlib import Path
from typing import Literal, get_args

from yure.demo.outcome import Outcome
from yure.errors import StoreError
from yure.io.files import write_file

Method = Literal["backproject", "noise", "source", "separate", "coda"]
METHODS: tuple[Method, ...] = get_args(Method)
#: A command's name stands for the demonstration that runs it.
Command = Literal["correlate", "stack", "dispersion", "phase", "profile", "spectra"]
_MARK = "README.txt"
_ABOUT = "Synthetic input, and results, written by 'yure demo'. Running it again replaces them.\n"


def claim(folder: Path) -> None:
    """Mark a folder as the demo's, unless it holds something else."""
    mark = folder / _MARK
    if (
        folder.is_dir()
        and any(folder.iterdir())
        and not (mark.is_file() and mark.read_bytes() == _ABOUT.encode())
    ):
        raise StoreError(f"{folder} holds files that are not the demo's. Choose another folder with -o.")
    write_file(mark, _ABOUT)


def run(method: Method, folder: Path) -> Outcome:
    """Write a method's input into ``folder``, run it, and compare what it finds with the truth."""
    outcome: Outcome = import_module(f"yure.demo.{method}").run(folder)
    return outcome
