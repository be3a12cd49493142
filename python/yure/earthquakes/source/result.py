"""The result of source fits."""

from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar

from yure.earthquakes.attenuation import PowerLaw
from yure.earthquakes.source.settings import SourceSettings
from yure.io.events import quakeml
from yure.jobs.members import Table, Variable
from yure.jobs.result import Result, counted
from yure.model.numbers import significant, with_error
from yure.storage.writing import write_file


class Sources(Result[SourceSettings]):
    """Source parameters, in the tables ``events`` and ``records``.

    Columns with ``low`` and ``high`` are 68 % intervals. A value that the data do not determine is NaN,
    and ``flag`` or ``note`` says why. ``data`` has the fitted points, each with its row in ``records``.
    """

    command = "source"
    settings_type = SourceSettings

    events = Table(
        "A row per event: Mw, corner, radius, stress drop, slip and energy, as means over its records."
    )
    records = Table(
        "A row per event and station: the same parameters from its own fit, with t*, band and flag."
    )
    variables: ClassVar[Mapping[str, Variable]] = {
        "record": Variable("1", "row of the point's record in the table of records"),
        "frequency_hz": Variable("Hz", "frequency"),
        "amplitude": Variable("m s", "displacement spectrum of the signal"),
        "noise": Variable("m s", "displacement spectrum of the noise, or 0 where it is not known"),
        "model": Variable("m s", "fitted displacement spectrum at the sensor"),
    }
    other_files = ("events.xml",)

    def answer(self) -> list[str]:
        events = self.events.dropna(subset="mw")
        k = self.data.attrs["k"]
        if events.empty:
            return ["No event has a moment: the corners lie below the usable band. Use a longer window."]
        sizes = f"{events['mw'].min():.2f} to {events['mw'].max():.2f}"
        if len(events) == 1:
            sizes = with_error(events["mw"].iloc[0], events["mw_error"].iloc[0])
        lines = [
            f"{counted(len(events), 'event')} of Mw {sizes}, from {counted(len(self.records), 'record')}."
        ]
        if len(sized := events.dropna(subset="stress_drop_mpa")):
            factor = (sized["stress_drop_high_mpa"] / sized["stress_drop_mpa"]).median()
            lines.append(
                f"{len(sized):,} with a corner. Medians: corner {sized['corner_hz'].median():.3g} Hz, "
                f"radius {significant(sized['radius_m'].median())} m, "
                f"stress drop {significant(sized['stress_drop_mpa'].median())} MPa with k = {k:.4g}. "
                f"An event's stress drop is good to a factor of about {factor:.2f}."
            )
        if bounded := (events["corner_hz"].isna() & events["corner_low_hz"].notna()).sum():
            lines.append(
                f"The corner is too high for the band, and only a lower bound, for {counted(bounded, 'event')}."
            )
        if "q0" in (about := self.data.attrs):
            law = PowerLaw(*(about[name] for name in PowerLaw._fields))
            lines.append(
                f"The spectra fall with distance as {law}; t* is that at {about['t_star_hz']:.3g} Hz."
            )
        if boreholes := self.data.attrs.get("boreholes", "").split():
            lines.append(
                f"{counted(len(boreholes), 'borehole sensor')}, such as {boreholes[0]}, with a free-surface "
                f"factor of {self.settings.borehole_free_surface:g}."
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
