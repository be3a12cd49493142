"""The figures of back-projection."""

from collections.abc import Iterator

from yure.imaging.backproject.figures import (
    distance,
    geography,
    plane,
    radiators,
    records,
    snapshots,
    stations,
)
from yure.imaging.backproject.result import BackProjection
from yure.report.style import Panel


def panels(result: BackProjection) -> Iterator[Panel]:
    yield Panel(
        "image",
        "Where it radiated",
        "The image summed over time, and the strong radiators. The star is the hypocentre.",
        plane.image,
    )
    yield Panel(
        "map",
        "The rupture on a map",
        "No artefact explains the filled radiators. Coloured arrows are stages, the star is the epicentre, and "
        "triangles are stations. Shading starts at 0.5, 0.7 and 0.9 of the image's peak, and the dotted line is the "
        "grid. Artefacts line up with the array's direction.",
        geography.rupture_map,
    )
    yield Panel(
        "distance",
        "Distance against time",
        "Lines are fitted to the filled radiators. Their slopes are speeds, with 68 % intervals in brackets. "
        "Size shows energy, as do the bars below, which are blue for the rupture's radiators.",
        distance.distance,
    )
    yield Panel(
        "radiators",
        "Stages and radiators",
        "A click on a stage opens its radiators, and a click on a radiator its records.",
        views=radiators.tables,
        records=radiators.records,
    )
    yield Panel(
        "windows",
        "The image by time",
        "The brightest windows that differ, on one colour scale. Each has the source time of its brightest cell. "
        "The star is the hypocentre.",
        snapshots.snapshots,
    )
    yield Panel(
        "animation",
        "The rupture in motion",
        "The slider moves through the time windows, which share one colour scale.",
        views=snapshots.movie,
    )
    yield Panel(
        "resolution",
        "Resolution",
        "What these stations and this band make of a point source at the peak, and how wide that is over the grid. "
        "The star is the hypocentre.",
        plane.resolution,
    )
    yield Panel(
        "records",
        "Aligned records",
        "Filtered, shifted and scaled, nearest at the bottom. The first arrivals should line up at zero.",
        records.records,
    )
    yield Panel(
        "onsets",
        "Aligned onsets",
        "The first periods of every record, each scaled to its peak there, nearest at the bottom. "
        "Well aligned records make vertical stripes.",
        records.onsets,
    )
    yield Panel(
        "stations",
        "Stations",
        "Triangles are stations, whose size shows their weight, and the star is the epicentre. "
        "On the left, distances and directions from it are true.",
        records.stations,
        views=stations.overview,
        records=stations.records,
    )
