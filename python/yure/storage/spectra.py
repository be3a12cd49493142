"""Displacement spectra, from ``yure spectra`` or from the user's own table."""

import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from yure.errors import FormatError
from yure.io.files import as_paths, matching, read_each
from yure.io.results import has_table, wrong_kind
from yure.io.tables.spectra import read_spectra_table, spectra_from_tables
from yure.model.spectra import MadeWith, SpectrumSet
from yure.storage import netcdf


def load_spectra(source: Any) -> SpectrumSet:
    if isinstance(source, pd.DataFrame):
        return spectra_from_tables([read_spectra_table(source)])
    if hasattr(source, "tables"):
        return _from_result(source)
    if (paths := as_paths(source)) is None:
        raise TypeError(
            f"spectra must be paths, a DataFrame or a result of measure_spectra, not {type(source).__name__}"
        )
    paths = [table for path in paths for table in _own_tables(path)]
    tables = dict(read_each(paths, lambda file: (file, read_spectra_table(file))))
    beside = [file.with_name("result.nc") for file in tables]
    made_with = {path: own for path in beside if (own := _made_with(path))}
    _refuse_unlike(made_with)
    found = spectra_from_tables(list(tables.values()))
    found = replace(found, made_with=next(iter(made_with.values()), MadeWith()))
    if not all(path in made_with for path in beside):
        return found
    events = pd.concat([netcdf.read_table(path, "events") for path in beside]).drop_duplicates("event")
    records = pd.concat([netcdf.read_table(path, "records") for path in beside])
    return replace(
        found,
        events=events,
        sensor_depths_m=_sensor_depths_m(records),
        missed=_missed(records),
        shown=_shown(beside),
    )


def _shown(paths: list[Path]) -> xr.Dataset:
    parts = [shown for shown in map(netcdf.read_shown, dict.fromkeys(paths)) if shown]
    return xr.concat(parts, "trace") if parts else xr.Dataset()


def _sensor_depths_m(records: pd.DataFrame) -> dict[str, float]:
    """Release 0.1.0 did not store them."""
    if "sensor_depth_m" not in records:
        return {}
    return dict(records.groupby("station")["sensor_depth_m"].median())


def _missed(records: pd.DataFrame) -> pd.DataFrame | None:
    """Release 0.1.0 did not look for them."""
    if "missed_by_s" not in records:
        return None
    missed = records.loc[records["missed_by_s"].abs() > 0, ["event", "station", "missed_by_s"]]
    return missed.drop_duplicates(["event", "station"])


def _from_result(result: Any) -> SpectrumSet:
    if "spectra" not in result.tables:
        raise wrong_kind("the result", result.command, "spectra", "Give that of 'yure spectra'.")
    settings = result.settings
    made_with = MadeWith(settings.phase, settings.components, settings.combine)
    found = spectra_from_tables([read_spectra_table(result.spectra)])
    return replace(
        found,
        made_with=made_with,
        events=result.events,
        sensor_depths_m=_sensor_depths_m(result.records),
        missed=_missed(result.records),
        shown=result.shown,
    )


def _own_tables(path: Path) -> list[Path]:
    """The path, with each folder of ``yure spectra`` that it names replaced by that folder's table."""
    matches = matching(path)
    places = [match.parent if match.name == "result.nc" else match for match in matches]
    tables = [place / "spectra.csv" if has_table(place, "spectra") else place for place in places]
    return [path] if tables == matches else tables


def _made_with(path: Path) -> MadeWith | None:
    attributes = netcdf.read_attributes(path) if path.is_file() else {}
    if attributes.get("kind") != "Spectra":
        return None
    saved = tomllib.loads(attributes["settings"])
    return MadeWith(saved.get("phase"), saved.get("components"), saved.get("combine"))


def _refuse_unlike(made_with: dict[Path, MadeWith]) -> None:
    """One job has one velocity and one radiation factor, which cannot be right for both."""
    for name in MadeWith._fields:
        folders = {getattr(own, name): path.parent for path, own in made_with.items()}
        if len(folders) > 1:
            each = ", and ".join(f"{folder} with {name} {value}" for value, folder in folders.items())
            raise FormatError(
                f"The spectra were not measured alike: {each}. Run them apart, or measure them again alike."
            )
