"""The report of a saved result. It is written after the tables, or on another day, and changes none of them."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from yure.jobs.folder import ledger_of
from yure.jobs.members import Table
from yure.jobs.methods import method_of
from yure.jobs.unlisted import saved_settings
from yure.storage.ownership import Ledger
from yure.storage.writing import owned_by, remove, stand_in, write_file

if TYPE_CHECKING:
    from yure.jobs.result import Result
    from yure.report.pictures import Picture

ReportChoice: TypeAlias = Literal["full", "none"]
#: Works as ``map`` does, perhaps side by side.
Mapper: TypeAlias = Callable[[Callable[[Any], Any], list[Any]], Iterator[Any]]


def write_report(result: "Result[Any]", folder: Path, mapper: Mapper = map) -> Path:
    """Replace the report and the figures of the result that is saved in ``folder``."""
    with result._guarding(folder):
        ledger = ledger_of(folder, result.inputs)
        ledger.check([folder / "report.html"])
        with owned_by(ledger):
            remove(report_files(result, ledger))
            return _write(result, ledger, mapper)


def _write(result: "Result[Any]", ledger: Ledger, mapper: Mapper) -> Path:
    from yure import report  # Matplotlib takes long to import, and a job without a report needs none of it

    folder, panels = ledger.folder, result._panels()
    pictures = mapper(partial(_picture, result), [panel.name for panel in panels if panel.draw])
    figures = method_of(result.command).module("figures")
    for name, text in figures.more_pages(result) if hasattr(figures, "more_pages") else ():
        write_file(folder / name, text)
    content = report.Content(
        f"yure {result.command}",
        result.answer(),
        result._report_notes(),
        result.rejected,
        saved_settings(folder) or "",
        _settings_path(ledger).name,
        _described_files(result, ledger),
        {column: units for table in _tables(result) for column, units in table.units.items()},
    )
    return report.write(folder, content, panels, result, pictures)


def _tables(result: "Result[Any]") -> list[Table]:
    return [getattr(type(result), name) for name in result.table_names]


def _described_files(result: "Result[Any]", ledger: Ledger) -> dict[str, str]:
    about = {f"{table.name}.csv": (table.__doc__ or "").replace("``", "") for table in _tables(result)}
    about |= dict.fromkeys(result.other_files, "For other programs.")
    about["rejected.csv"] = "A row per input that was left out, with the reason."
    about["result.nc"] = "The arrays and all tables, as NetCDF. yure.load opens it."
    about[_settings_path(ledger).name] = "The inputs and the settings."
    return {name: text for name, text in about.items() if (ledger.folder / name).is_file()}


def _picture(result: "Result[Any]", name: str) -> "Picture":
    from yure.report.pictures import picture

    return picture(result.figure(name))


def _settings_path(ledger: Ledger) -> Path:
    """Where the user had edited settings.toml, the job's own is beside it."""
    path = ledger.folder / "settings.toml"
    return stand_in(path) if stand_in(path) in ledger.listed() else path


def report_files(result: "Result[Any]", ledger: Ledger) -> list[Path]:
    """Where an earlier report may have left files."""
    folder, listed = ledger.folder, ledger.listed()
    paths = [folder / "report.html", *(path for path in listed if path.parent.name == "figures")]
    if folder / "result.nc" not in listed and (folder / "figures").is_dir():  # release 0.1.0 listed nothing
        names = [f"{panel.name}.{kind}" for panel in result._panels() for kind in ("png", "pdf")]
        paths += [*(folder / "figures" / name for name in names), *folder.glob("figures/fits_from_*.html")]
    return list(dict.fromkeys(paths))


def saved_lines(folder: Path) -> list[str]:
    """Which files got another name, because the user has one of theirs."""
    others = [path for path in Ledger(folder).listed() if path.stem.endswith(".yure")]
    names = ", ".join(path.relative_to(folder).as_posix() for path in others)
    return [f"Note: Your own files were kept, and yure's are beside them: {names}."] if others else []
