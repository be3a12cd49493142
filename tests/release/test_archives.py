"""What a release stored, every later release opens."""

import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import noise
import yure
from yure.errors import StoreError
from yure.jobs.methods import METHODS

HERE = Path(__file__).parent
#: The number of results in each release's archive.
ARCHIVES = {"version_1.zip": 10, "release_0.2.0.zip": 16}
pytestmark = pytest.mark.usefixtures("no_figures")


def unpacked(name, folder):
    zipfile.ZipFile(HERE / name).extractall(folder)
    return folder


@pytest.fixture
def version_1(tmp_path):
    return unpacked("version_1.zip", tmp_path)


def assert_same_table(table, path):
    written = pd.read_csv(path, dtype=str, keep_default_na=False)
    assert len(table) == len(written), path
    for name in written:
        if table[name].dtype.kind == "f":
            expected = written[name].replace("", "nan").astype(float)
            np.testing.assert_allclose(table[name], expected, rtol=1e-6, err_msg=f"{path}: {name}")
        else:
            assert table[name].astype(str).tolist() == written[name].str.lstrip("'").tolist(), (path, name)


@pytest.mark.parametrize("archive", ARCHIVES)
def test_stored_results_open_whole(archive, tmp_path):
    folders = sorted(unpacked(archive, tmp_path).iterdir())
    assert len(folders) == ARCHIVES[archive]
    for folder in folders:
        result = yure.load(folder)
        assert result.command == folder.name.partition("_of_")[0] and result.summary()
        for path in folder.glob("*.csv"):
            assert_same_table(getattr(result, path.stem), path)


def test_every_analysis_has_a_result_in_an_archive():
    folders = {
        name.partition("/")[0] for archive in ARCHIVES for name in zipfile.ZipFile(HERE / archive).namelist()
    }
    assert {method.command for method in METHODS if method.classes} <= folders


def test_a_default_that_has_changed_does_not_refuse_a_folder_of_version_1(version_1):
    folder = version_1 / "spectra"
    stored = yure.load(folder)
    assert stored.settings.window_s == 5

    def with_window(window_s):
        return replace(stored, settings=stored.settings.model_copy(update={"window_s": window_s}))

    with pytest.raises(StoreError, match="window_s was 5, and is now 6"):
        with_window(6).save(folder)
    with_window(None).save(folder)
    assert yure.load(folder).settings.window_s is None
    # Today's release records 5 s only where it was asked for.
    with_window(5).save(version_1 / "asked")
    with pytest.raises(StoreError, match="window_s was 5, and is now not set"):
        with_window(None).save(version_1 / "asked")


@pytest.mark.parametrize("archive", ARCHIVES)
def test_what_was_stored_is_still_input(archive, tmp_path):
    """Its wave takes 3 s from station to station, and its pulse has a corner of 4 Hz."""
    stored = unpacked(archive, tmp_path)
    for source in (stored / "correlate", yure.load(stored / "correlate"), stored / "stack"):
        assert yure.stack(source).data["correlation"].squeeze().idxmax("lag_s").values.tolist() == [3, 6, 3]
    grown = yure.correlate(
        noise.field(day=1, hours=1), stored / "correlate", stations=noise.places(), **noise.JOB
    )
    assert yure.stack(grown).pairs["windows"].tolist() == [8] * 3
    assert yure.fit_sources(stored / "spectra").events["corner_hz"][0] == pytest.approx(4, rel=0.02)
