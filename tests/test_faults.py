"""Faults and limits. Each test runs under a cap on memory and time, so that a missing guard fails and does not hang."""

import errno
import gzip
import io
import resource
import signal
import struct
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest

import noise
import ruptures
import yure
from yure.io.waveforms import sac


@pytest.fixture(autouse=True)
def capped(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    limits, statm = resource.getrlimit(resource.RLIMIT_AS), Path("/proc/self/statm")
    if statm.exists():
        resource.setrlimit(
            resource.RLIMIT_AS,
            (int(statm.read_text().split()[0]) * resource.getpagesize() + 2**31, limits[1]),
        )
    signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the time cap was reached"))
    signal.alarm(120)
    yield
    signal.alarm(0)
    resource.setrlimit(resource.RLIMIT_AS, limits)


@pytest.fixture
def correlate(tmp_path):
    for day in range(3):
        noise.write(tmp_path / "in", noise.field(day=day, hours=2))
    return f"correlate in {noise.FLAGS} -o store"


def windows():
    return yure.stack("store").pairs["windows"].tolist()


# The first piece hangs, half written, in a call that no Python handler can interrupt.
STUCK = """
import hashlib, sys, yure.cli, yure.storage.store
yure.storage.store.Piece.checksums = lambda self: self.windows
yure.storage.netcdf_layout._encoded = lambda values: hashlib.pbkdf2_hmac("sha1", b"", b"", 10**9)
yure.cli.main()
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_busy_command_and_leaves_only_whole_files(
    correlate, cli, tmp_path, number, no_figures
):
    with subprocess.Popen(
        [sys.executable, "-c", STUCK, *correlate.split(), "--threads", "1"], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            while process.poll() is None and not list(tmp_path.glob("store/pieces/*/.*.partial")):
                time.sleep(0.05)
            process.send_signal(number)
            assert process.wait(2) == 128 + number
        finally:
            process.kill()
        assert process.stderr.read().startswith("yure: Stopped.")
    assert not list(tmp_path.rglob("*.partial"))
    cli(correlate)
    assert windows() == [24] * 3


def test_a_full_disk_gives_a_message_and_the_job_resumes(correlate, cli, tmp_path, no_figures):
    """A limit on the size of files makes writes fail as they do on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (6000, limits[1]))
    try:
        printed = cli(correlate, status=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert ".nc: cannot be written" in printed and not list(tmp_path.rglob("*.partial"))
    cli(correlate)
    assert windows() == [24] * 3


def test_a_read_only_folder(correlate, cli, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    assert "Read-only file system" in cli(correlate, status=1)


def test_a_dry_run_writes_nothing_and_a_job_too_large_is_refused(correlate, cli, tmp_path, monkeypatch):
    printed = cli(correlate, "--dry-run")
    assert "3 stations, 3 pairs, 3 days" in printed and "Memory" in printed and "Disk" in printed
    assert not (tmp_path / "store").exists()
    with monkeypatch.context() as patch:
        patch.setattr("yure.noise.correlate.planning.memory_bytes", lambda: 351_000_000)
        assert "GB of memory" in cli(correlate, status=1)
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"free": 1000}))
    assert "GB of disk" in cli(correlate, status=1)
    assert not list(tmp_path.rglob("*.nc"))


def test_a_clock_that_says_1970(tmp_path):
    stream = noise.field(hours=2) + noise.trace(
        "A", np.arange(9000, dtype=np.int32), start=obspy.UTCDateTime(0)
    )
    stream.write("in", "MSEED")
    assert yure.correlate("in", "store", **noise.JOB).rejected["reason"].tolist() == ["wrong clock"]
    assert windows() == [8] * 3


@pytest.mark.parametrize("change", [{"spacing_km": 1e-4}, {"time_s": (0, 1e9)}])
def test_too_large_a_grid(change):
    stream, stations = ruptures.records([(0, 0, 1)])
    with pytest.raises(yure.SettingsError, match="limit"):
        yure.backproject(stream, stations=stations, **ruptures.job(**change))


def hostile(kind):
    plain = sac.encode(np.zeros(10), 1, 0, {})
    if kind == "zip":
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a", hostile("gzip"))
        return buffer.getvalue()
    if kind == "mseed":
        noise.trace("A", np.arange(9, dtype=np.int32)).write(buffer := io.BytesIO(), "MSEED", reclen=512)
        return buffer.getvalue()[:30] + b"\xff\xff" + buffer.getvalue()[32:]
    return {
        "samples": lambda: plain[:316] + struct.pack("<i", 2**31 - 1) + plain[320:],
        "span": lambda: struct.pack("<f", 1e8) + plain[4:],
        "gzip": lambda: gzip.compress(plain + bytes(2**24), 1) * 500,
        "win": lambda: bytes.fromhex("03ffffff 200101000000 0001 cfffff 00000000"),
    }[kind]()


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("samples", "declares"),
        ("span", "impossible header"),
        ("mseed", "impossible header|damaged"),
        ("win", "damaged"),
        ("gzip", "limit"),
        ("zip", "limit"),
    ],
)
def test_what_a_file_claims_is_not_believed(cli, tmp_path, kind, message, monkeypatch):
    monkeypatch.setattr("yure.io.packed.MOST_BYTES", 2**27)
    (tmp_path / "a").write_bytes(hostile(kind))
    with pytest.raises(yure.DataError, match=message):
        yure.read("a")
    cli("correlate a -o store", status=1)


def test_xml_entities(tmp_path):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    for name, root in (("stations", "FDSNStationXML"), ("events", "quakeml")):
        (tmp_path / "a.xml").write_text(
            f'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e0 "x">{entities}]><{root}>&e12;</{root}>'
        )
        with pytest.raises(yure.FormatError, match="entities"):
            yure.measure_spectra(noise.field(hours=1), **{name: "a.xml"})


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    noise.field(hours=1).write("a", "PICKLE")
    for name in ("load", "loads"):
        monkeypatch.setattr(f"pickle.{name}", lambda *_, **__: pytest.fail("a file was unpickled"))
    with pytest.raises(yure.DataError, match="a pickled ObsPy Stream"):
        yure.read("a")


def test_names_stay_text(tmp_path):
    stream, names = noise.field(hours=2), ["<b>", "=1+1", "../x"]
    for trace, name in zip(stream, names, strict=True):
        trace.stats.update({"network": "", "station": name})
    stations = pd.DataFrame({"network": "", "station": names, "x_m": [0, 9e3, 18e3], "y_m": 0})
    store = yure.correlate(stream, "deep/store", stations=stations, **noise.JOB)
    yure.stack(store, format="sac").save("deep/stack")
    assert len(list(tmp_path.glob("deep/stack/*.sac"))) == len(list(tmp_path.rglob("*.sac"))) == 3
    assert (
        "'=1+1" in (tmp_path / "deep/stack/pairs.csv").read_text()
        and ",=1" not in (tmp_path / "deep/stack/pairs.csv").read_text()
    )
    table = pd.DataFrame(
        {
            "event": np.repeat(names, 8),
            "station": "<b>",
            "distance_km": 1,
            "frequency_hz": np.tile(2.0 ** np.arange(8), 3),
        }
    )
    page = (
        yure.fit_sources(table.assign(amplitude=1e-6 / (1 + table["frequency_hz"] ** 2 / 99)))
        .save("source")
        .read_text()
    )
    assert "<b>" not in page and "&lt;b&gt;" in page
    assert set(yure.load("source").events["event"]) == set(names)
