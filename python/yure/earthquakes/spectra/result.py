"""The result of measuring spectra."""

from yure.earthquakes.spectra.settings import SpectraSettings
from yure.jobs.members import Table
from yure.jobs.result import Result, counted
from yure.model.numbers import significant


class Spectra(Result[SpectraSettings]):
    """Displacement spectra in m·s, which :func:`fit_sources` and :func:`separate` take.

    The tables are ``spectra``, ``records`` (the windows, and where their times came from) and ``events``.
    """

    command = "spectra"
    settings_type = SpectraSettings

    spectra = Table(
        "A row per record and frequency: the amplitudes of the signal and of the noise, in m·s, and the factor by "
        "which fits raise both to make up for their ripple.",
        amplitude="m s",
        noise="m s",
        ripple_factor="1",
    )
    records = Table(
        "A row per event and station: its distance, its windows, and where their times came from. "
        "missed_by_s is 0, or how late the time is if its window may miss the wave."
    )
    events = Table(
        "The catalogue: a row per event, with its time, place and magnitude, and a scan's doubt of it."
    )

    def answer(self) -> list[str]:
        records = self.records
        frequency_hz = self.spectra["frequency_hz"]
        return [
            f"{counted(len(records), f'{self.settings.phase}-wave record')} of {records['event'].nunique():,} of "
            f"{counted(len(self.events), 'event')} at {counted(records['station'].nunique(), 'station')}, "
            f"from {frequency_hz.min():.3g} to {frequency_hz.max():.3g} Hz and "
            f"{significant(records['distance_km'].min())} to {significant(records['distance_km'].max())} km."
        ]
