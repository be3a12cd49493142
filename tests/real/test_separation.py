"""Ridgecrest aftershocks (network CI, SCEDC) against Eulenfeld's Qopen results."""

import numpy as np
import pandas as pd
import pytest

import yure


@pytest.mark.parametrize(
    ("held", "stated"), [(False, {3: 0.88, 6: 0.87}), (True, {3: 0.92, 6: 0.90, 12: 0.93})]
)
def test_sites_agree_with_qopen(data, tmp_path, cli, monkeypatch, held, stated):
    monkeypatch.chdir(data / "spectra/ridgecrest2019")
    cli(
        "separate spectra.csv --vs-km-s 3.2 --reference-sites MPM WBM WMF",
        "--q-table expected_qopen_q.csv" * held,
        "-o",
        tmp_path,
    )
    result, theirs = (
        yure.load(tmp_path),
        pd.read_csv("expected_qopen_site_amplitude.csv", index_col="station"),
    )
    for f, correlation in stated.items():
        ours = (
            result.data["amplification"].sel(frequency_hz=f, method="nearest").to_pandas().add_prefix("CI.")
        )
        assert np.log(ours).corr(np.log(theirs[str(f)])) == pytest.approx(correlation, abs=0.005)
    assert not result.notes
    q = pd.read_csv(tmp_path / "q.csv")
    assert q["q"].dropna().between(10, 1e4).all()
    if not held:
        assert q["q"].notna().equals(q["resolved"])
        assert not q["resolved"][q["frequency_hz"] <= 1].any()
        far_km = pd.read_csv("spectra.csv").groupby("station")["distance_km"].mean()
        errors = result.sites.groupby("station")["log_error"].median()
        assert errors[far_km > 80].median() > 1.5 * errors[far_km < 40].median()


def test_the_defaults_give_the_catalogues_magnitudes(data):
    """Only the far stations have windows long enough for 0.2 to 0.4 Hz, and they leave Q free there."""
    folder = data / "spectra/ridgecrest2019"
    inputs = {name: folder / f"{name}.csv" for name in ("events", "picks")}
    spectra = yure.measure_spectra(folder / "waveforms", stations=folder / "stations.xml", **inputs)
    result = yure.separate(spectra)
    listed = pd.read_csv(inputs["events"], dtype={"id": str}).set_index("id")["mag"]
    events = result.events.set_index("event")
    misses = events["mw"] - listed
    assert abs(misses.mean()) < 0.1
    assert misses.std() < 0.15
    assert events["mw_error"].max() < 0.25
    (note,) = result.notes  # of a wrong S pick in the catalogue
    assert note.startswith("1 of the spectra") and "event 38480367 at TOW2" in note
