"""The result of correlation."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import ClassVar

from yure.errors import StoreError
from yure.io.files import PathLike, expanded, real_path
from yure.jobs.members import Table, Variable
from yure.jobs.reports import ReportChoice
from yure.jobs.result import Result, counted
from yure.noise.correlate.settings import CorrelateSettings
from yure.noise.overview import OVERVIEW_VARIABLES
from yure.noise.wording import peak_to_noise_in_words
from yure.storage import store


class CorrelationStore(Result[CorrelateSettings]):
    """A description of a correlation store, which :func:`stack` and the dispersion methods take.

    The tables are ``availability`` (windows by station and day) and ``stations``. The correlations stay on
    disk, in ``data.attrs["store"]``.
    """

    command = "correlate"
    settings_type = CorrelateSettings

    availability = Table("A row per station and day, with the number of usable windows.")
    stations = Table("A row per station of the store, with its place.")

    variables: ClassVar[Mapping[str, Variable]] = OVERVIEW_VARIABLES

    def answer(self) -> list[str]:
        about = self.data.attrs
        return [
            f"The store holds {counted(about['pairs'], 'pair')} of {counted(len(self.stations), 'station')} over "
            f"{counted(self.availability['date'].nunique(), 'day')}: "
            f"{about['band_hz'][0]:g}–{about['band_hz'][1]:g} Hz at "
            f"{about['rate_hz']:g} Hz, windows of {about['window_s']:g} s, lags to {about['max_lag_s']:g} s.",
            f"This run made {counted(about['pieces_made'], 'piece')}, and kept {about['pieces_kept']:,}. "
            f"{peak_to_noise_in_words(self)}".strip(),
        ]

    def save(
        self, folder: PathLike | None = None, *, overwrite: bool = False, report: ReportChoice = "full"
    ) -> Path:
        """Write the report and the tables, by default into the store."""
        path = Path(self.data.attrs["store"]) if folder is None else expanded(folder)
        return super().save(path, overwrite=overwrite or self._is_store(path), report=report)

    def _report_notes(self) -> list[str]:
        folder = Path(self.data.attrs["store"])
        try:
            manifest = store.Manifest.read(folder)
        except StoreError:
            return [*self.notes, f"No store can be read at {folder} now. This report shows it as it was."]
        if self.shown.attrs.get("store_checksum") in (None, manifest.checksum()):  # release 0.1.0 kept none
            return self.notes
        changed = (
            "The store has changed since this result was saved, and this report shows it as it was. "
            "Run 'yure correlate' on it again for a report of what it holds now."
        )
        return [*self.notes, changed]

    def _is_store(self, folder: Path) -> bool:
        return real_path(folder) == real_path(self.data.attrs["store"])

    def _guarding(self, folder: Path) -> AbstractContextManager[None]:
        return store.locked(folder) if self._is_store(folder) else nullcontext()
