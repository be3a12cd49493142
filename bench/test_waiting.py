"""Five small jobs on real data as a user types them, with and without their reports, beside release 0.1.0."""

import compileall
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import yure
from harness import Try, peer_python, run
from test_commands import EVENTS, PALU


def commands(data, results):
    """By name, the folder to start in and the arguments. `source` fits what `spectra` wrote."""
    ridgecrest = data / "spectra/ridgecrest2019"
    image = f"backprojection/palu2018/sac {PALU} --band-hz 0.5 2 --time-s 0 45 --align xcorr"
    return {
        "backproject": (data, image),
        "spectra": (ridgecrest, EVENTS),
        "source": (results, "spectra"),
        "separate": (ridgecrest, "spectra.csv"),
        "coda": (ridgecrest, EVENTS),
    }


def side(python, data, results, flags=""):
    """A side for ``race`` whose try is all five commands. Its answer is each one's Usage."""

    def tries():
        shutil.rmtree(results, ignore_errors=True)
        results.mkdir()
        usages = {
            name: run([python, "-m", "yure", name], words, "-o", results / name, flags, cwd=folder)
            for name, (folder, words) in commands(data, results).items()
        }
        yield Try(sum(usage.wall_s for usage in usages.values()), usages)

    return tries


def check_files(first, full, none):
    """The report is all that --report none leaves out, and every file of release 0.1.0 is still written."""
    for table in full.glob("*/*.csv"):
        assert table.read_bytes() == (none / table.relative_to(full)).read_bytes()
    assert not [*none.glob("*/report.html"), *none.glob("*/figures")]
    for path in first.rglob("*"):
        assert (full / path.relative_to(first)).exists()
    then, now = (
        pd.read_csv(folder / "source/events.csv", index_col="event")["mw"] for folder in (first, full)
    )
    assert np.corrcoef(then, now[then.index])[0, 1] > 0.95


def test_waiting(data, race, record, tmp_path, pytestconfig):
    if (python := peer_python("yure-0.1.0")) is None:
        pytest.skip("release 0.1.0 is not installed under .peers/")
    compileall.compile_dir(Path(yure.__file__).parent, quiet=1)  # as pip did when it installed release 0.1.0
    first, full, none = (tmp_path / name for name in ("first", "full", "none"))
    sides = {
        "release 0.1.0": side(python, data, first),
        "with the report": side(sys.executable, data, full),
        "`--report none`": side(sys.executable, data, none, "--report none"),
    }
    timings = race(sides, pytestconfig.getoption("rounds") + 1)  # the first fills the caches
    check_files(first, full, none)
    for name, timing in zip(sides, timings, strict=True):
        record(
            "waiting",
            work=name,
            wall_s=timing.seconds,
            cpu_s=sum(usage.cpu_s for usage in timing.answer.values()),
            share=timing.seconds / timings[0].seconds,
            each_s={command: usage.wall_s for command, usage in timing.answer.items()},
        )
