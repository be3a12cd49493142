"""The settings that the event methods share."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from yure.io.sources import (
    EventSource,
    StationSource,
    TableSource,
    WaveformSource,
)
from yure.jobs.inputs import WAVEFORMS, About, Inputs
from yure.jobs.settings import Extent, MetadataSettings, Names, Settings, TrustSensitivity
from yure.model.response import motion_unit

#: 2.34 / 2π, the k of radius = k Vs / corner for S waves (Brune 1970).
BRUNE_K = 0.3724


def _is_motion(unit: str) -> str:
    if motion_unit(unit) is None:
        raise ValueError("give a unit of ground motion, such as m, nm/s, cm/s2 or gal")
    return unit


def _are_components(letters: str) -> str:
    given = set(letters.upper())
    if not given or len(given) < len(letters) or not (given <= set("ZNE") or given <= set("ZRT")):
        raise ValueError("give letters from ZNE or from ZRT, such as Z, NE or ZNE")
    return letters.upper()


Components = Annotated[str, AfterValidator(_are_components)]


class MediumSettings(Settings):
    # The limit catches metres per second.
    vs_km_s: float = Field(3.5, gt=0, lt=10, description="S velocity.")
    vp_vs: float = Field(1.73, gt=1, description="P velocity over S velocity.")


SPECTRA = About("The folder of 'yure spectra', or a table with the columns of its spectra.csv.")
PRESET = "The values of Murase and Tanada (2002), where no other is given."


@dataclass(frozen=True)
class RecordInputs(Inputs):
    """What the methods that cut records around events read."""

    waveforms: Annotated[WaveformSource, WAVEFORMS]
    events: Annotated[
        EventSource | None,
        About(
            "A table, QuakeML, GeoJSON, or a bulletin such as Nordic, hypoDD or HYPO71. By default the files' own headers."
        ),
    ] = None
    picks: Annotated[
        EventSource | None,
        About("P and S times. By default those that come with the events, or the files' own headers."),
    ] = None
    stations: Annotated[
        StationSource | None,
        About("StationXML, RESP, pole-zero files, WIN channel tables, or a table of coordinates."),
    ] = None
    model: Annotated[
        TableSource | None,
        About(
            "Predicts missing picks: iasp91, ak135, prem, or a layered model. By default --vs-km-s.",
            is_single=True,
        ),
    ] = None


class RecordSettings(MetadataSettings, MediumSettings):
    """Which records are used, and how their samples become ground motion."""

    channels: Names | None = Field(None, description="Use only these channels, such as HH? or 00.EH?.")
    station_names: Names | None = Field(None, description="Use only these stations. * and ? are wildcards.")
    distance_km: Extent = Field((0, 1000), description="Use only records within these hypocentral distances.")
    data_unit: Annotated[str, AfterValidator(_is_motion)] | None = Field(
        None, description="Says that the samples are already ground motion, in a unit such as m, nm/s or gal."
    )
    flat_response: bool = Field(
        False, description="Where metadata give only a sensitivity, take the response as flat."
    )
    trust_sensitivity: TrustSensitivity = False
    full_scale: float | None = Field(
        None,
        gt=0,
        description="The sample value at which the recorders clip. By default 2^23 for counts; flat tops are always sought.",
    )
    shown_events: int | None = Field(
        None,
        ge=0,
        description="The report shows the traces of so many events, the largest first. By default about 2,000 records.",
    )


class SourceModelSettings(MediumSettings):
    """The source's spectrum, and the constants that turn it into moment and size."""

    density_kg_m3: float = Field(2700, ge=500, le=15_000, description="Density at the source.")
    radiation: float | None = Field(
        None, gt=0, description="Mean radiation coefficient. By default 0.63 for S, and 0.52 for P."
    )
    k: float | None = Field(
        None, gt=0, description="Radius = k Vs / corner. By default Brune's 0.3724, times Vp/Vs for P."
    )
    phase: Literal["S", "P"] | None = Field(None, description="By default that of 'yure spectra', or else S.")
    shape: Literal["brune", "boatwright"] = Field("brune", description="Boatwright's has the sharper corner.")
    falloff: float = Field(2, ge=1, le=4, description="The power of the decay above the corner.")
    t_star_s: Extent | None = Field(None, description="Limits of the fitted t*. By default any from 0 up.")
    free_falloff: bool = Field(False, description="Fit the fall-off too, between 1 and 4.")
