"""The tables and the answer come first. The report follows at once, later, or never."""

import os
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from fontTools import subset
from matplotlib.figure import Figure

import yure
from yure.cli import processes
from yure.cli.processes import drawing
from yure.report.pictures import picture
from yure.report.style import Panel, canvas

only_with_fork = pytest.mark.skipif(processes.START_METHOD != "fork", reason="only a fork has the patches")
FIRST_RELEASE = Path(__file__).parents[1] / "release/version_1.zip"
JOB = "source spectra -o out"
TABLES = {"events.csv", "records.csv", "rejected.csv", "result.nc", "settings.toml"}
REPORT = {"report.html", *(f"figures/{name}.{kind}" for name in ("wide", "tall") for kind in ("png", "pdf"))}


@pytest.fixture(autouse=True)
def spectra(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    zipfile.ZipFile(FIRST_RELEASE).extractall("old")
    shutil.copytree("old/spectra", "spectra")


@pytest.fixture
def panels(monkeypatch):
    """Two small figures stand for every method's. A test may add to them."""
    found = [
        Panel("wide", "", "", lambda result: Figure(figsize=(0.2, 0.1))),
        Panel("tall", "", "", lambda result: Figure(figsize=(0.1, 0.2))),
    ]
    monkeypatch.setattr("yure.jobs.result.Result._panels", lambda result: found)
    return found


def files(folder):
    """The content of each file that a user sees, by its name."""
    paths = [path for path in Path(folder).rglob("[!.]*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@only_with_fork
def test_a_report_drawn_later_and_side_by_side_is_the_one_drawn_at_once(cli, panels):
    assert "yure report out" in cli(JOB, "--report none")
    tables = files("out")
    assert tables.keys() >= TABLES and not tables.keys() & REPORT

    assert "Report: out/report.html" in cli("report out --threads 2")
    later = files("out")
    assert later.keys() >= REPORT and tables.items() <= later.items()

    cli(JOB, "--threads 1")
    assert all(files("out")[name] == later[name] for name in REPORT)


def test_the_tables_and_the_answer_are_there_before_a_figure_is_drawn(cli, panels, capsys):
    seen = []

    def draw(result):
        seen.append((capsys.readouterr().out, files("out").keys()))
        return Figure(figsize=(0.1, 0.1))

    panels.insert(0, Panel("first", "", "", draw))
    cli(JOB, "--threads 1")
    ((printed, written),) = seen
    assert yure.load("out").answer()[0] in printed and written >= TABLES


def test_an_earlier_report_does_not_outlive_its_tables(cli, panels):
    cli(JOB, "--threads 1")
    Path("out/figures/mine.png").write_bytes(b"mine")
    cli(JOB, "--report none")
    assert not files("out").keys() & REPORT and files("out")["figures/mine.png"] == b"mine"


def test_a_later_report_leaves_the_users_edits(cli, panels):
    cli(JOB, "--threads 1")
    edited = ["events.csv", "settings.toml", "figures/wide.pdf"]
    for name in edited:
        Path("out", name).write_bytes(b"mine")
    assert "wide.yure.pdf" in cli("report out/result.nc --threads 1")
    assert all(files("out")[name] == b"mine" for name in edited)

    Path("out/report.html").write_bytes(b"mine")
    before = files("out")
    assert "never be replaced" in cli("report out", status=1)
    assert files("out") == before


@pytest.mark.parametrize("command", ["source", "correlate"])
def test_a_result_of_the_first_release_gets_a_new_report(cli, panels, command):
    before = files(f"old/{command}")
    cli(f"report old/{command} --threads 1")
    after = files(f"old/{command}")
    assert after.keys() >= REPORT
    assert all(after[name] == before[name] for name in before if name.endswith((".csv", ".nc", ".toml")))


def test_a_bad_folder_does_not_stop_the_reports_of_the_others(cli, panels):
    Path("damaged").mkdir()
    Path("damaged/result.nc").write_bytes(b"damaged")
    printed = cli("report absent old/source damaged old/correlate --threads 1", status=1)
    assert files("old/source").keys() >= REPORT and files("old/correlate").keys() >= REPORT
    assert "2 of the 4 folders got no report" in printed
    assert "\nabsent: " in printed and "\ndamaged: " in printed


def test_a_settings_file_may_skip_the_report(cli, panels):
    Path("job.toml").write_text('report = "none"')
    cli(JOB, "--config job.toml")
    assert not Path("out/report.html").exists()
    Path("job.toml").write_text("report = false")
    assert 'Give "full" or "none"' in cli(JOB, "--config job.toml", status=1)


def test_saving_from_python_may_skip_the_report(panels):
    result = yure.load("spectra")
    with pytest.raises(yure.SettingsError, match="'full' or 'none'"):
        result.save("out", report=False)
    assert result.save("out", report="none") == Path("out/result.nc")
    assert not files("out").keys() & REPORT


def test_the_log_has_the_answer_and_then_the_drawing(cli, panels):
    cli(JOB, "--threads 1 --log job.log")
    log = Path("job.log").read_text()
    assert log.index(yure.load("out").answer()[0]) < log.index("Drawing figures: 100 %")


def test_without_a_report_nothing_for_drawing_is_imported():
    words = [sys.executable, "-X", "importtime", "-m", "yure", *JOB.split(), "--report", "none"]
    imported = subprocess.run(words, capture_output=True, text=True, check=True).stderr
    assert "xarray" in imported and "matplotlib" not in imported and "numpy.f2py" not in imported


@only_with_fork
def test_the_work_is_done_in_other_processes_and_comes_back_in_order():
    with drawing(2) as mapper:
        outcomes = list(mapper(lambda item: (item, os.getpid()), [*range(9)]))
    items, process_ids = zip(*outcomes, strict=True)
    assert items == tuple(range(9)) and os.getpid() not in process_ids


def test_processes_that_start_afresh_draw_the_same(cli, monkeypatch):
    """As they do on macOS. They are sent the result, and see none of this test's patches."""
    monkeypatch.setattr(processes, "START_METHOD", "spawn")
    cli("report old/source --threads 2")
    drawn = picture(yure.load("old/source").figure("scaling"))
    assert Path("old/source/figures/scaling.png").read_bytes() == drawn.png


@only_with_fork
def test_a_killed_process_is_explained(cli, panels):
    parent = os.getpid()

    def die(result):
        assert os.getpid() != parent
        os.kill(os.getpid(), signal.SIGKILL)

    panels.append(Panel("fatal", "", "", die))
    assert "yure report FOLDER --threads 1" in cli(JOB, "--threads 2", status=1)
    assert files("out").keys() >= TABLES


def test_a_figure_is_laid_out_as_matplotlib_would_and_its_pdf_has_real_fonts():
    def image():
        figure, axes = canvas(height_in=2)
        figure.colorbar(axes.imshow(np.eye(3, 5)), label="Energy")
        return figure

    usual = subset.load_font
    drawn = picture(image())
    assert b"/FontFile2" in drawn.pdf and subset.load_font is usual

    ours, theirs = image(), image()
    picture(ours)
    theirs.savefig("theirs.png", dpi=ours.dpi)
    for own, other in zip(ours.axes, theirs.axes, strict=True):
        np.testing.assert_allclose(own.get_position().bounds, other.get_position().bounds)
