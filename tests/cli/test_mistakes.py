"""Every command answers a newcomer's mistakes with what to do next."""

import re

import pytest

from yure.cli import summaries

NEEDED = {
    "backproject": "--band-hz 1 2 --time-s 0 5 --along-strike-km 0 1 --down-dip-km 0 1 -o out",
    "info": "",
    "report": "",
    "scan": "--vp-km-s 5 --vs-km-s 3 -o out",
}


@pytest.mark.parametrize("command", [name for name in summaries() if name != "demo"])
def test_mistakes(command, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    (tmp_path / "wrong.txt").write_text("hello")
    assert "Give" in cli(command, status=1)
    assert "--threads" in cli(command, "--help")
    assert "Did you mean --threads" in cli(command, "x --thread 2", status=2)
    for name in ("empty", "wrong.txt", "missing"):
        printed = cli(command, name, NEEDED.get(command, "-o out"), status=1)
        assert name in printed and re.search("Give|Add|Check", printed) and "\x1b" not in printed
