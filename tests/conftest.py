import os
import shutil
import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import yure
from yure.cli import run

if path := os.environ.get("YURE_TEST_CORE"):  # `make sanitize` builds its own extension
    yure._core = sys.modules["yure._core"] = module_from_spec(spec_from_file_location("yure._core", path))
    yure._core.__spec__.loader.exec_module(yure._core)
_core, kernels = import_module("yure._core"), yure.kernels

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(params=_core.supported_cpu_levels())
def cpu_level(request):
    yield _core.cap_cpu_level(request.param)
    _core.cap_cpu_level(kernels.CPU_LEVEL)


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("YURE_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        pytest.skip("the real data are absent; YURE_DATA names their folder")
    return folder


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    """What ``yure demo`` writes; tests only read it. `make test` runs the demo once, and names it in YURE_DEMO."""
    if given := os.environ.get("YURE_DEMO"):
        return Path(given).resolve()
    folder = tmp_path_factory.mktemp("demo") / "yure-demo"
    assert run(["demo", "-o", str(folder)]) == 0
    return folder


@pytest.fixture(scope="session")
def chromium():
    """The system's browser. `.ci/run` sets YURE_NEEDS_BROWSER, so that its tests are never skipped there."""
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if path := shutil.which(name):
            return path
    if os.environ.get("YURE_NEEDS_BROWSER"):
        pytest.fail("no Chromium is installed")
    pytest.skip("no Chromium is installed")


@pytest.fixture
def cli(capsys):
    """Runs a command in this process. Text arguments are split at blanks. Returns all that it printed."""

    def call(*parts, status=0):
        capsys.readouterr()
        returned = run(
            [word for part in parts for word in (part.split() if isinstance(part, str) else [str(part)])]
        )
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed.out + printed.err

    return call


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes seconds, and most tests of a command are not about it."""
    monkeypatch.setattr("yure.jobs.result.Result._panels", lambda result: [])
