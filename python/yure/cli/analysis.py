"""What every analysis command does: gather the settings, guard the folder, run, save, and print the answer."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from yure.cli import options
from yure.cli.display import progress_bars, say
from yure.cli.options import Option
from yure.cluster import connected
from yure.errors import DataError
from yure.io.csv_writer import write_csv
from yure.io.rejections import TooLittle
from yure.jobs.folder import check_folder, recorded
from yure.jobs.result import Result, rejected_table
from yure.jobs.settings import to_toml


def analysis(
    verb: Callable[..., Result[Any]], kind: type[Result[Any]], inputs: Mapping[str, Option]
) -> Callable[..., None]:
    """The command for a verb. The first of its ``inputs`` is given without a flag."""

    can_spread = "executor" in (verb.__kwdefaults__ or {})

    def command(*files: str, **flags: Any) -> None:
        sources, values = options.gathered(kind.command, inputs, kind.settings_type, files, flags)
        folder, overwrite = Path(values.pop("output")).expanduser(), values.pop("overwrite", False)
        threads, scheduler = values.pop("threads", None), values.pop("scheduler", None)
        defaults = {name: value for name, value in (verb.__kwdefaults__ or {}).items() if name in inputs}
        toml = to_toml(kind.command, recorded(**defaults | sources), kind.settings_type.checked(values))
        check_folder(folder, toml, kind.files(), overwrite=overwrite)
        try:
            with connected(scheduler if can_spread else None, say) as client, progress_bars() as progress:
                result = verb(
                    **sources,
                    **{"executor": client} if can_spread else {},
                    threads=threads,
                    progress=progress,
                    **values,
                )
        except TooLittle as error:
            if len(error.rejected) <= 1 or (folder / "result.nc").exists():
                raise
            write_csv(folder / "rejected.csv", rejected_table(error.rejected))
            raise DataError(f"{error}\nAll that was left out is in {folder / 'rejected.csv'}.") from None
        report = result.save(folder, overwrite=overwrite)
        print(f"{result.summary()}\nReport: {report}")

    return options.with_flags(
        command,
        {**inputs, **options.COMMON, **({"scheduler": options.SCHEDULER} if can_spread else {})},
        kind.settings_type,
    )
