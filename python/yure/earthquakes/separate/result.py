"""The result of a separation."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from yure.earthquakes.attenuation import PowerLaw
from yure.earthquakes.separate.settings import SeparateSettings
from yure.jobs.members import Table, Variable
from yure.jobs.result import Result, counted
from yure.model.numbers import significant


class Separation(Result[SeparateSettings]):
    """Source, path and site, in the tables ``q``, ``sites``, ``sources`` (at 1 km, in m·s) and ``events``.

    ``log_error`` is the standard error of a term's natural logarithm. ``data`` has the path over distance,
    and each record's residual.
    """

    command = "separate"
    settings_type = SeparateSettings

    q = Table("A row per frequency: Q and 1/Q with their errors, and a note where Q is not resolved.")
    sites = Table(
        "A row per station and frequency: the amplification, its error and scatter, and the ratio to rock."
    )
    sources = Table(
        "A row per event and frequency: the source spectrum at 1 km, in m·s, its error and scatter.",
        amplitude="m s",
    )
    events = Table("A row per event: moment, corner, size, stress drop and energy, with 68 % intervals.")

    variables: ClassVar[Mapping[str, Variable]] = {
        "frequency_hz": Variable("Hz", "frequency"),
        "station": Variable("1", "station"),
        "event": Variable("1", "event"),
        "distance_km": Variable("km", "hypocentral distance of the path's node"),
        "hinge_km": Variable("km", "distance from which the exponent of the spreading holds"),
        "amplification": Variable("1", "site amplification, with the free surface"),
        "anchored": Variable("1", "whether the constraint sets the site's level"),
        "determined": Variable("1", "whether the terms are known well enough for fits of the sources"),
        "decay": Variable("1", "ln of the path, without the spreading"),
        "decay_error": Variable("1", "standard error of the decay"),
        "site_error": Variable("1", "standard error of ln of the amplification, with the level held"),
        "level_error": Variable("1", "standard error of ln of the level, which all sites share"),
        "site_change": Variable("1", "jackknife change of ln amplification; the squares sum to a variance"),
        "decay_change": Variable("1", "jackknife change of the decay; the squares sum to a variance"),
        "omits_stations": Variable("1", "whether the jackknife's part leaves out stations, and not events"),
        "spreading": Variable("1", "exponent of 1/R in the geometrical spreading"),
        "residual": Variable("1", "ln of the observed over the modelled amplitude"),
        "record_event": Variable("1", "index of the record's event"),
        "record_station": Variable("1", "index of the record's station"),
        "record_distance_km": Variable("km", "hypocentral distance of the record"),
    }

    def answer(self) -> list[str]:
        sizes = self.data.sizes
        records = counted(sizes["record"], "record")
        events = counted(sizes["event"], "event")
        lines = [
            f"{records} of {events} at {sizes['station']:,} stations.",
            *self._attenuation(),
            self._sites(),
        ]
        mw = self.events["mw"].dropna()
        if len(mw):
            lines.append(f"Mw is {mw.min():.2f} to {mw.max():.2f}.")
        return lines + self._left_out_of_fits()

    def _left_out_of_fits(self) -> list[str]:
        if "determined" not in self.data or self.data["determined"].all():
            return []
        is_determined = self.data["determined"].values
        fitted_hz = self.data["frequency_hz"].values[is_determined]
        return [
            f"The sources are fitted at {len(fitted_hz)} of {len(is_determined)} frequencies, from "
            f"{fitted_hz.min():.3g} to {fitted_hz.max():.3g} Hz. The others have too few records."
        ]

    def _sites(self) -> str:
        amplification = self.sites["amplification"]
        span = f"Sites amplify by {significant(amplification.min())} to {significant(amplification.max())}"
        error = self.sites["log_error"].quantile(interpolation="higher")
        return f"{span}, with a median error of {error:.0%}." if np.isfinite(error) else f"{span}."

    def _attenuation(self) -> list[str]:
        q = self.q
        about = self.data.attrs
        if (q["note"] == "given").all():
            return ["Q was held as given."]
        doubts = "; ".join(
            f"{count} {note}" for note, count in q["note"][~q["resolved"]].value_counts().items()
        )
        lines = [
            f"Q is resolved at {q['resolved'].sum()} of {len(q)} frequencies"
            + (f"; not resolved: {doubts}." if doubts else ".")
        ]
        in_band = q["frequency_hz"].between(*self.settings.q_fit_hz)
        if "q0" in about:
            fitted_hz = q["frequency_hz"][q["inverse_q_error"].notna() & in_band]
            lines.append(
                f"{PowerLaw(*(about[name] for name in PowerLaw._fields))} from {fitted_hz.min():.3g} to "
                f"{fitted_hz.max():.3g} Hz."
            )
        elif in_band.sum() > 1:
            lines.append("The records do not determine a power law of Q.")
        if "fluctuation" in about:
            lines.append(
                "As scattering, the peak of 1/Q means a correlation length of "
                f"{significant(about['correlation_length_km'], 2)} km and a fluctuation of {about['fluctuation']:.1%}."
            )
        return lines

    def solved_back(self) -> pd.DataFrame:
        """A row per record and frequency: the site term that it alone gives, and the source term."""
        data = self.data
        row, record = np.nonzero(np.isfinite(data["residual"].values))
        names = {
            name: data[name].values[data[f"record_{name}"].values[record]] for name in ("event", "station")
        }
        table = pd.DataFrame(
            {
                **names,
                "frequency_hz": data["frequency_hz"].values[row],
                "residual": data["residual"].values[row, record],
            }
        )
        table = table.merge(self.sites[["station", "frequency_hz", "amplification"]]).merge(
            self.sources[["event", "frequency_hz", "amplitude"]]
        )
        return table.assign(
            **{name: table[name] * np.exp(table["residual"]) for name in ("amplification", "amplitude")}
        )
