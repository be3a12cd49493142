"""Data of the networks YA (with MSNoise's correlations), G (GEOSCOPE), TA (with AFTAN's curve) and UT."""

import numpy as np
import obspy
from scipy.signal import butter, hilbert, sosfiltfilt

import yure


def filtered(samples, rate_hz, band_hz):
    return sosfiltfilt(butter(4, band_hz, "bandpass", fs=rate_hz, output="sos"), samples)


def test_undervolc_agrees_with_msnoise(data, tmp_path):
    folder = data / "noise/undervolc"
    store = yure.correlate(
        folder / "*.mseed", tmp_path, stations=folder / "stations.xml", band_hz=(0.1, 1), max_lag_s=120
    )
    stacks = yure.stack(store)
    assert len(stacks.pairs) == 3
    for pair, ours in zip(stacks.pairs.itertuples(), stacks.data["correlation"].values[0, :, 0], strict=True):
        (path,) = (folder / "msnoise_1.6.5_ccf").glob(f"*{pair.first[3:]}*{pair.second[3:]}*")
        theirs = filtered(obspy.read(path)[0].data, 20, (0.2, 0.9))[1800:3001:2]
        r = np.corrcoef(filtered(ours, 10, (0.2, 0.9))[900:1501], theirs)[0, 1]
        assert r >= 0.9


def test_geoscope_shows_the_rayleigh_wave_on_both_sides(data, tmp_path):
    folders = [data / "noise/geoscope" / name for name in ("CAN", "ECH")]
    store = yure.correlate(
        folders, tmp_path, band_hz=(0.004, 0.03), window_s=86400, max_lag_s=6000, keep="total"
    )
    stack = yure.stack(store).data["correlation"].squeeze()
    envelope = stack.copy(data=np.abs(hilbert(filtered(stack.values, 0.25, (0.005, 0.01)))))
    for sign in (1, -1):
        peak_s = float(envelope.where(sign * envelope["lag_s"] > 500).idxmax())
        assert abs(peak_s - sign * 4455) <= 80


def test_group_velocity_agrees_with_aftan(data, tmp_path, cli):
    cli(
        "dispersion",
        data / "noise/aftan/COR_TA.M14A_TA.M17A.SAC",
        "--periods-s 6 30 --velocities-km-s 1.5 5 -o",
        tmp_path,
    )
    rows = yure.load(tmp_path).dispersion.query("side == 'symmetric'")
    ours = np.interp([8, 10, 15, 20, 25], rows["instantaneous_period_s"], rows["group_velocity_km_s"])
    np.testing.assert_allclose(ours, [2.559, 2.655, 2.819, 2.892, 3.066], atol=0.03)
