"""WIN decoding beside ObsPy."""

import numpy as np
import obspy

import yure
from harness import best_s
from win_encoder import encode


def test_decoding(compare, tmp_path):
    """Ten minutes of 30 channels at 100 Hz, with differences of 4, 8 and 16 bits, from file to traces."""
    rng, path = np.random.default_rng(0), tmp_path / "a.win"
    path.write_bytes(
        encode({n: (100, rng.integers(0, (7, 100, 9000)[n % 3], 60_000)) for n in range(30)}, 1_600_000_000)
    )
    found = {}
    theirs_s = best_s(lambda: found.update(theirs=obspy.read(path, "WIN")), 1)
    ours_s = best_s(lambda: found.update(ours=yure.read(path, threads=1)), 20)
    compare("WIN decoding", "ObsPy", ours_s, theirs_s, 500, mega_samples_s=1.8 / ours_s)
    np.testing.assert_array_equal([t.data for t in found["ours"]], [t.data for t in found["theirs"].sort()])
