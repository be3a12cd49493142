"""``yure demo``"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from yure import demo, report
from yure.cli.display import progress_bars
from yure.cli.stopping import stop_with_parent
from yure.io.files import write_file
from yure.report import page
from yure.runtime import thread_count


def command(
    method: Annotated[demo.Method | demo.Command | None, Parameter(help="By default all of them.")] = None,
    /,
    *,
    output: Annotated[
        str, Parameter(name=["--output", "-o"], help="Folder for inputs and results.")
    ] = "yure-demo",
) -> None:
    folder, sections = Path(output).expanduser(), []
    chosen = "source" if method == "spectra" else method
    names = [name for name in demo.METHODS if chosen in (None, name)] or [demo.METHODS[1]]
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
    write_file(folder / "index.html", page.document("yure demo", [about], [], sections))
    print(f"Open {folder / 'index.html'}")


def _shown(folder: Path, name: demo.Method) -> tuple[list[str], str]:
    """What to print, and the section of the page."""
    outcome = demo.run(name, folder / name)
    links = " · ".join(
        page.link(path.relative_to(folder).as_posix(), path.parent.name) for path in outcome.reports
    )
    pictures = "".join(page.image(report.with_truth(*truth), outcome.title) for truth in outcome.pictures)
    body = f"{page.paragraphs(outcome.findings)}<p>Reports: {links}</p>{pictures}"
    return [outcome.title, *outcome.findings], page.section(outcome.title, outcome.story, body)
