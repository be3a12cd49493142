"""The result of the coda method."""

import math
from collections.abc import Mapping
from typing import ClassVar

from yure.earthquakes.attenuation import PowerLaw
from yure.earthquakes.coda.settings import CodaSettings
from yure.jobs.members import Table, Variable
from yure.jobs.result import Result, counted
from yure.model.numbers import with_error

_VELOCITY = "m s-1, or count without a response"


class Coda(Result[CodaSettings]):
    """Coda Q and what follows from it. ``data`` holds a sample of the envelopes, with their joint fit."""

    command = "coda"
    settings_type = CodaSettings

    q = Table("A row per band: the mean, joint, early and late Q of all stations.")
    stations = Table("The columns of ``q`` for each station and band.")
    laws = Table("Q = q0 fⁿ for the whole, early and late coda. An empty ``station`` is all of them.")
    fits = Table(
        "A row per record and band: its window, decay and level, and whether its Q is accepted.",
        noise_rms=_VELOCITY,
        noise_density=f"({_VELOCITY})2 Hz-1",
    )
    lapse = Table("The joint Q of each band in stretches of lapse time.")
    sources = Table(
        "The source factor and displacement density of each event and band.",
        source_factor=f"{_VELOCITY}, at a lapse time of 1 s",
    )
    shapes = Table(
        "The geometric mean of the source spectra in each class of events.",
        source_factor=f"{_VELOCITY}, at a lapse time of 1 s",
    )
    sites = Table("The site factor of each station and band.")
    durations = Table("The recording plan: how long each band lasts, and the sampling rate that it needs.")

    variables: ClassVar[Mapping[str, Variable]] = {
        "frequency_hz": Variable("Hz", "centre of the band"),
        "record": Variable("1", "number of the record within its band"),
        "lapse_s": Variable("s", "lapse time from the origin"),
        "envelope": Variable("1", "rms amplitude over the record's level"),
        "fit": Variable("1", "amplitude of the joint fit over the level"),
    }

    def answer(self) -> list[str]:
        q = self.q
        fits = self.fits[self.fits["log_level"].notna()]
        about = self.data.attrs
        values = ", ".join(
            f"{with_error(row['q'], row['q_error'])} at {row['frequency_hz']:g} Hz"
            for row in q.to_dict("records")
        ).replace("nan", "not resolved")
        lines = [
            f"Coda Q is {values}, over lapse times of about "
            f"{q['lapse_start_s'].min():.0f}–{q['lapse_end_s'].max():.0f} s, "
            f"from {counted(len(fits), 'fit')} of {counted(fits['event'].nunique(), 'event')}."
        ]
        for row in self.laws[self.laws["station"] == ""].to_dict("records"):
            law = PowerLaw(*(row[name] for name in PowerLaw._fields))
            lines.append(
                f"{row['part'].capitalize()} coda, {row['lapse_start_s']:.0f}–{row['lapse_end_s']:.0f} s: {law}."
            )
        chance = (
            f"p = {about['two_segment_chance']:.2g}" if about["two_segment_chance"] > 1e-6 else "p < 0.000001"
        )
        if math.isnan(about["break_s"]):
            return [*lines, f"Two segments fit no better than one ({chance})."]
        return [*lines, f"Two segments meet at {about['break_s']:.1f} s; against one, {chance}."]
