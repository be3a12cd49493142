"""Source parameters beside SourceSpec, and the fits beside a SciPy loop."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import yure
from harness import YURE, best_s, run, run_peer
from quakes import F, brune, table


def test_ridgecrest_from_waveforms_to_reports(data, compare, tmp_path):
    folder = data / "spectra/ridgecrest2019"
    peer = run_peer("sourcespec", folder, tmp_path, "38445975", "38451079", "38483215")
    inputs = "waveforms --events events.csv --picks picks.csv --stations stations.xml"
    spectra = ("spectra", inputs, "--window-s 10 --vs-km-s 3.2 -o", tmp_path / "a")
    source = "source a --vs-km-s 3.2 --radiation 0.62 --t-star-s 0.0001 0.1 --band-hz 0.4 30 -o b"
    # The best of three, as for the peer.
    cpu_s = min(
        run(YURE, *spectra, cwd=folder).cpu_s + run(YURE, source, cwd=tmp_path).cpu_s for _ in range(3)
    )
    compare(
        "Ridgecrest, per event, reports included",
        "SourceSpec",
        cpu_s / 32,
        peer and peer["event_s"],
        20,
    )
    if peer:
        ours = yure.load(tmp_path / "b").events.set_index("event")["mw"]
        assert ours[list(peer["mw"])].to_dict() == pytest.approx(peer["mw"], abs=0.15)


def scipy_corner_hz(amplitudes):
    def residuals(x):
        return np.log(brune(F, np.exp(x[0]), np.exp(x[1]), x[2]) / amplitudes)

    return np.exp(
        least_squares(residuals, [np.log(amplitudes[0]), 1, 0.02], bounds=([-99, -3, 0], [99, 6, 1])).x[1]
    )


def test_a_hundred_thousand_fits(compare):
    rng, count, sample = np.random.default_rng(0), 100_000, 300
    amplitudes = brune(F, 1e-6, rng.uniform(2, 10, (count, 1)), 0.03) * np.exp(
        0.15 * rng.standard_normal((count, len(F)))
    )
    spectra, found = table(amplitudes), {}
    theirs_s = (
        best_s(lambda: found.update(theirs=[scipy_corner_hz(row) for row in amplitudes[:sample]]), 2)
        * count
        / sample
    )
    one_s, two_s = (
        best_s(lambda n=n: found.update(ours=yure.fit_sources(spectra, threads=n)), 2) for n in (1, 2)
    )
    compare("100,000 source fits, from table to table", "least_squares loop", one_s, theirs_s, 50)
    compare("source fits, two threads", "one thread", two_s, one_s, 1.8)
    # The others are marked as undetermined, or are where the loop stops in a local minimum.
    assert np.isclose(found["ours"].records["corner_hz"][:sample], found["theirs"], rtol=0.01).mean() > 0.97
