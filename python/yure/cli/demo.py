"""``yure demo``"""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from yure import demo, report
from yure.cli.display import progress_bars
from yure.io.files import write_file
from yure.report import page


def command(
    method: Annotated[demo.Method | None, Parameter(help="By default all of them.")] = None,
    /,
    *,
    output: Annotated[
        str, Parameter(name=["--output", "-o"], help="Folder for inputs and results.")
    ] = "yure-demo",
) -> None:
    folder, sections = Path(output).expanduser(), []
    for name in [method] if method else demo.METHODS:
        with progress_bars() as progress:
            outcome = demo.run(name, folder / name, progress)
        print(outcome.title, *(f"  {line}" for line in outcome.findings), sep="\n", flush=True)
        links = " · ".join(
            page.link(path.relative_to(folder).as_posix(), path.parent.name) for path in outcome.reports
        )
        picture = "".join(page.image(report.with_truth(*truth), outcome.title) for truth in outcome.pictures)
        body = f"{page.paragraphs(outcome.findings)}<p>Reports: {links}</p>{picture}"
        sections.append(page.section(outcome.title, outcome.story, body))
    about = "Each method ran on synthetic records with a known answer. The inputs lie beside the results."
    write_file(folder / "index.html", page.document("yure demo", [about], [], sections))
    print(f"Open {folder / 'index.html'}")
