"""The results of spectra and of source fits."""

from pathlib import Path

from yure.io import quakeml
from yure.io.files import write_file
from yure.jobs.result import Result, counted
from yure.source.settings import SourceSettings, SpectraSettings


class Spectra(Result[SpectraSettings]):
    """Displacement spectra in m·s, which :func:`fit_sources` and :func:`separate` take.

    The tables are ``spectra``, ``records`` (the windows, and where their times came from) and ``events``.
    """

    command = "spectra"
    settings_type = SpectraSettings
    table_names = ("spectra", "records", "events")

    def answer(self) -> list[str]:
        records, frequency_hz = self.records, self.spectra["frequency_hz"]
        return [
            f"{counted(len(records), f'{self.settings.phase}-wave record')} of {records['event'].nunique():,} of "
            f"{counted(len(self.events), 'event')} at {counted(records['station'].nunique(), 'station')}, "
            f"from {frequency_hz.min():.3g} to {frequency_hz.max():.3g} Hz and "
            f"{records['distance_km'].min():.3g} to {records['distance_km'].max():.3g} km."
        ]


class Sources(Result[SourceSettings]):
    """Source parameters, in the tables ``events`` and ``records``.

    Columns with ``low`` and ``high`` are 68 % intervals. A value that the data do not determine is NaN,
    and ``flag`` or ``note`` says why. ``data`` has the fitted points, each with its row in ``records``.
    """

    command = "source"
    settings_type = SourceSettings
    table_names = ("events", "records")
    other_files = ("events.xml",)

    def answer(self) -> list[str]:
        events, k = self.events.dropna(subset="mw"), self.data.attrs["k"]
        if events.empty:
            return ["No event has a moment: the corners lie below the usable band. Use a longer window."]
        lines = [
            f"{counted(len(events), 'event')} of Mw {events['mw'].min():.2f} to "
            f"{events['mw'].max():.2f}, from {counted(len(self.records), 'record')}."
        ]
        if len(sized := events.dropna(subset="stress_drop_mpa")):
            factor = (sized["stress_drop_high_mpa"] / sized["stress_drop_mpa"]).median()
            lines.append(
                f"{len(sized):,} with a corner. Medians: corner {sized['corner_hz'].median():.3g} Hz, "
                f"radius {sized['radius_m'].median():.3g} m, "
                f"stress drop {sized['stress_drop_mpa'].median():.3g} MPa with k = {k:.4g}, "
                f"each good to a factor of about {factor:.2f}."
            )
        if len(flags := self.records["flag"][self.records["flag"] != ""].value_counts()):
            lines.append(
                f"Marked records: {'; '.join(f'{count:,} {flag}' for flag, count in flags.items())}."
            )
        if single := (events["stations"] == 1).sum():
            lines.append(f"Seen by one station only: {counted(single, 'event')}.")
        return lines

    def _save_other_files(self, folder: Path) -> None:
        write_file(folder / "events.xml", quakeml.encode(self.events))
