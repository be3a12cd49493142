"""What differs on a Mac, as far as Linux can stand in for it."""

import os
import shutil
import sys
from types import SimpleNamespace

import pytest

import noise
from yure.io.files import find_files
from yure.storage import attributes

#: How a file of Finder's begins, and an AppleDouble file, which holds attributes on a disk that has none.
DS_STORE, APPLE_DOUBLE = b"\0\0\0\1Bud1", b"\0\5\x16\7\0\2\0\0Mac OS X        "


def litter(folder):
    for path in list(folder.rglob("*")):
        path.with_name(f"._{path.name}").write_bytes(APPLE_DOUBLE.ljust(4096, b"\0"))
        path.with_name(".DS_Store").write_bytes(DS_STORE.ljust(6148, b"\0"))


@pytest.fixture
def records(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noise.write(tmp_path / "in", noise.field(hours=2))
    return tmp_path / "in"


def test_finders_files_among_the_inputs_change_nothing(records, cli):
    def printed():
        shutil.rmtree("store", ignore_errors=True)
        return cli("info in") + cli(f"correlate in {noise.FLAGS} --report none -o store")

    clean = printed()
    litter(records)
    assert printed() == clean


def test_a_store_and_a_result_that_finder_has_shown_are_still_used(records, cli, tmp_path):
    commands = [f"correlate in {noise.FLAGS} --report none -o store", "stack store --report none -o stacks"]
    clean = [cli(command) for command in commands][-1]
    litter(tmp_path)
    assert [cli(command) for command in commands][-1] == clean


def test_a_users_file_with_such_a_name_is_read(tmp_path):
    (tmp_path / "._A.sac").write_bytes(b"samples")
    assert find_files([tmp_path]) == [tmp_path / "._A.sac"]


def test_a_converted_file_with_an_edited_sample_is_kept(records, cli, tmp_path, monkeypatch):
    """Linux's C functions take the first arguments of macOS's, and the zeros after them mean the same or nothing."""
    if sys.platform == "linux":
        try:
            os.setxattr(records, "user.test", b"")
        except OSError:
            pytest.skip("this file system has no extended attributes")
    monkeypatch.setattr(attributes, "sys", SimpleNamespace(platform="darwin"))
    cli("convert in --format sac -o out")
    edited, untouched, *_ = sorted(tmp_path.glob("out/*.sac"))
    assert attributes.attribute(untouched, "user.yure").startswith(b"%d " % untouched.stat().st_size)
    assert attributes.attribute(untouched, "user.other") is None

    # Two samples change places, so the header is still the one that yure would write.
    content = edited.read_bytes()
    mine = content[:-8] + content[-4:] + content[-8:-4]
    edited.write_bytes(mine)
    assert "not yure's" in cli("convert in --format sac --overwrite -o out", status=1)
    assert edited.read_bytes() == mine


def test_spawned_processes_draw_the_figures(records, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("yure.cli.processes.START_METHOD", "spawn")
    cli(f"correlate in {noise.FLAGS} --threads 2 -o store")
    assert len(list(tmp_path.glob("store/figures/*.png"))) > 1
