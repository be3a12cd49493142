"""Timing, child processes and peers, for the benchmark suites."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from yure import _core

LEVELS = _core.supported_cpu_levels()[1:] or ["baseline"]
ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "build" / "bench"
YURE = [sys.executable, "-m", "yure"]


class Usage(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    output: str


def best_s(work, repeat=3, clock=time.perf_counter):
    seconds = []
    for _ in range(repeat):
        start = clock()
        work()
        seconds.append(clock() - start)
    return min(seconds)


def run(*parts, cwd=None, env=None):
    """Run a command to its end. Text parts are split at blanks, and lists are spliced in."""
    words = []
    for part in parts:
        words += part.split() if isinstance(part, str) else part if isinstance(part, list) else [part]
    # A child starts with its parent's peak memory, so a small process stands between the two.
    meter = (
        "import os, subprocess, sys, time; t = time.perf_counter(); _, status, u = os.wait4("
        "subprocess.Popen(sys.argv[2:]).pid, 0); print(time.perf_counter() - t, u.ru_utime + u.ru_stime, "
        "u.ru_maxrss / 1024, file=open(sys.argv[1], 'w'), flush=True); sys.exit(bool(status))"
    )
    with tempfile.NamedTemporaryFile("r") as file:
        command = [sys.executable, "-c", meter, file.name, *map(str, words)]
        done = subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=os.environ | (env or {}))
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
        return Usage(*map(float, file.read().split()), done.stdout)


def peer_python(name):
    home = ROOT / ".peers" / name
    return home / "bin" / "python" if (home / "installed").exists() else None


def run_peer(name, *arguments):
    """What the peer's driver prints, or None if the peer is missing."""
    if (python := peer_python(name)) is None:
        return None
    return json.loads(
        run(python, ROOT / "bench" / "peers" / f"run_{name}.py", *arguments).output.splitlines()[-1]
    )
