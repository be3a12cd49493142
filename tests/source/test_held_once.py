"""What a job on earthquakes gathers is held once, and not again while it is joined."""

import tracemalloc

import numpy as np
import pandas as pd

import yure
from codas import inputs, records
from yure.earthquakes.coda import shown
from yure.earthquakes.shown.outlines import COLUMNS
from yure.earthquakes.shown.traces import Frame, KeptTraces, TraceRow, Traces
from yure.earthquakes.spectra.tables import Batch, SpectralColumns


def with_peak_bytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_outlines_are_held_once():
    row = TraceRow(*[0] * len(TraceRow._fields))

    def gather():
        kept = KeptTraces()
        for number in range(100):
            outlines = np.full((20, COLUMNS, 2), number, np.int8)
            kept.add([Traces([row] * 20, [Frame(0, 1)] * 20, outlines, np.zeros(20, bool))])
        return kept.as_dataset()["outline"].values

    gather()  # for the imports
    outline, peak_bytes = with_peak_bytes(gather)
    np.testing.assert_array_equal(outline[:, -1, 1], np.repeat(range(100), 20))
    assert peak_bytes < 1.8 * outline.nbytes


def test_spectra_are_held_once():
    def gather():
        columns = SpectralColumns()
        batches = []
        for number in range(100):
            own = {
                name: np.full(1000, number, float)
                for name in ("frequency_hz", "amplitude", "noise", "ripple_factor")
            }
            batches.append(Batch(pd.DataFrame(), np.array([1000]), own, [], []))
            columns.take(batches[-1:])
        return columns.arrays()

    arrays, peak_bytes = with_peak_bytes(gather)
    np.testing.assert_array_equal(arrays["noise"], np.repeat(range(100), 1000))
    assert peak_bytes < 1.5 * 4 * arrays["noise"].nbytes


def test_the_envelopes_of_codas_do_not_depend_on_their_blocks(monkeypatch):
    def kept():
        return yure.measure_coda(records(5), **inputs(5), bands_hz=[2, 8]).shown

    whole = kept()
    monkeypatch.setattr(shown, "_BLOCK_SAMPLES", 100)
    assert kept().identical(whole) and whole.sizes["window"] == 10
