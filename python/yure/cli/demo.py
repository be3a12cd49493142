"""``yure demo``"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from yure.cli.display import progress_bars
from yure.cli.stopping import stop_with_parent
from yure.jobs import demo
from yure.jobs.unlisted import is_page
from yure.report import page
from yure.report.pictures import with_truth
from yure.runtime.runner import thread_count
from yure.storage.ownership import Ledger
from yure.storage.writing import owned_by, write_file

_NAMES: Any = Literal[tuple(dict.fromkeys([*demo.demonstrations(), *demo.demonstration_by_command()]))]


def command(
    method: Annotated[_NAMES | None, Parameter(help="By default all of them.")] = None,
    /,
    *,
    output: Annotated[
        str, Parameter(name=["--output", "-o"], metavar="FOLDER", help="Folder for inputs and results.")
    ] = "yure-demo",
) -> None:
    folder = Path(output).expanduser()
    names = [demo.demonstration_by_command().get(method, method)] if method else list(demo.demonstrations())
    sections = []
    ledger = Ledger(folder, is_page)
    ledger.check([folder / "index.html"])
    for name in names:
        demo.claim(folder / name)
    # Most of the time goes to drawing, which threads cannot share.
    context, count = multiprocessing.get_context("spawn"), min(thread_count(None), len(names))
    with progress_bars() as progress, ProcessPoolExecutor(count, context, stop_with_parent) as pool:
        if progress:
            progress("Demonstrations", 0)
        for lines, section in (pool.map if count > 1 else map)(partial(_shown, folder), names):
            print(*lines, sep="\n  ", flush=True)
            sections.append(section)
            if progress:
                progress("Demonstrations", len(sections) / len(names))
    about = "Each method ran on synthetic records with a known answer. The inputs lie beside the results."
    with owned_by(ledger):
        write_file(folder / "index.html", page.document("yure demo", [about], [], sections))
    print(f"Open {folder / 'index.html'}")


def _shown(folder: Path, name: str) -> tuple[list[str], str]:
    """What to print, and the section of the page."""
    outcome = demo.run(name, folder / name)
    links = " · ".join(
        page.link(path.relative_to(folder).as_posix(), path.parent.name) for path in outcome.reports
    )
    pictures = "".join(page.image(_picture(truth), outcome.title) for truth in outcome.pictures)
    body = f"{page.paragraphs(outcome.findings)}<p>Reports: {links}</p>{pictures}"
    return [outcome.title, *outcome.findings], page.section(outcome.title, outcome.story, body)


def _picture(truth: demo.Truth) -> bytes:
    return with_truth(truth.result.figure(truth.figure), truth.x, truth.y, truth.style)
