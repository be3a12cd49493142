"""A benchmark records figures. It fails when two programs disagree, never because one was slow."""

import json
import os
from pathlib import Path

import pytest

from harness import RESULTS, ROOT

LINES = []


@pytest.fixture
def record(request):
    """``record(kind, **figures)`` keeps a row for the performance page."""
    rows = []

    def add(kind, **figures):
        rows.append({"kind": kind, **figures})
        shown = (
            f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in figures.items()
        )
        LINES.append(f"{kind}: {', '.join(shown)}")

    yield add
    RESULTS.mkdir(parents=True, exist_ok=True)
    (RESULTS / f"{request.node.name}.json").write_text(json.dumps(rows))


@pytest.fixture
def compare(record):
    """Records how many times as fast yure is as a peer, whose time is None if it is missing."""

    def add(work, peer, ours_s, theirs_s, target=None, **more):
        ratio = "peer missing" if theirs_s is None else theirs_s / ours_s
        record(
            "ratio",
            work=work,
            peer=peer,
            ours_s=ours_s,
            theirs_s=theirs_s,
            ratio=ratio,
            target=target,
            **more,
        )

    return add


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("YURE_DATA") or ROOT.parent / "shared" / "data")
    if not folder.is_dir():
        pytest.skip("the real data are absent; YURE_DATA names their folder")
    return folder


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures")
    for line in LINES:
        terminalreporter.write_line(line)
