"""Ridgecrest aftershocks (network CI, SCEDC) against SEISAN's CODAQ."""

import numpy as np

import yure

INPUTS = "--events events.csv --picks picks.csv"
FLAGS = "--bands-hz 2 4 8 16 --spreading 1 --start-factor 2 --window-s 20 --min-correlation 0.5 --min-snr 2"


def test_ridgecrest_agrees_with_seisan(data, tmp_path, cli, monkeypatch):
    monkeypatch.chdir(data / "spectra/ridgecrest2019")
    cli("coda waveforms --stations stations.xml", INPUTS, FLAGS, "-o", tmp_path)
    result = yure.load(tmp_path)
    np.testing.assert_allclose(result.q["q"], [131, 220, 383, 649], rtol=0.07)
    # The catalogue's S picks of these events at TOW2 lie 2 s before the horizontals grow, and within 0.7 s of P.
    # The fourth time is predicted, and falls on the P wave.
    (note,) = result.notes
    assert note.startswith("4 of the S times")
    assert all(f"event {event} at TOW2" in note for event in (38472799, 38480367, 38488519))
