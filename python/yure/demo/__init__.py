"""Synthetic data with known answers, and each method run on them."""

from importlib import import_module
from pathlib import Path
from typing import Literal, get_args

from yure.demo.outcome import Outcome
from yure.errors import StoreError
from yure.io.files import write_file
from yure.runtime import Progress

Method = Literal["backproject", "noise", "source", "separate", "coda"]
METHODS: tuple[Method, ...] = get_args(Method)
_MARK = "README.txt"
_ABOUT = "Synthetic input, and results, written by 'yure demo'. Running it again replaces them.\n"


def run(method: Method, folder: Path, progress: Progress | None = None) -> Outcome:
    """Write a method's input into ``folder``, run it, and compare what it finds with the truth."""
    mark = folder / _MARK
    if (
        folder.is_dir()
        and any(folder.iterdir())
        and not (mark.is_file() and mark.read_bytes() == _ABOUT.encode())
    ):
        raise StoreError(f"{folder} holds files that are not the demo's. Choose another folder with -o.")
    write_file(mark, _ABOUT)
    outcome: Outcome = import_module(f"yure.demo.{method}").run(folder, progress)
    return outcome
