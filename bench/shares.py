"""Run a command on one thread, and sample where its time goes. Usage: shares.py ARGUMENT… Prints JSON last."""

import json
import sys
import threading
import time
from collections import Counter

READING = ("io/", "storage/archive", "storage/spectra", "storage/correlations")
WORK = ("kernels/", "signal/", "imaging/", "noise/", "earthquakes/", "uncertainty/")


def part(frame):
    files = []
    while frame:
        files.append(frame.f_code.co_filename.replace("\\", "/"))
        frame = frame.f_back
    if any("importlib._bootstrap" in name for name in files):
        return "start-up"
    if any(name.endswith(("yure/jobs/result.py", "yure/jobs/reports.py")) for name in files):
        return "report"
    if any(f"yure/{place}" in name for name in files for place in READING):
        return "reading"
    is_work = any(f"yure/{place}" in name for name in files for place in WORK)
    return "kernels" if is_work else "start-up"


def sample(seconds):
    last = time.perf_counter()
    while True:
        time.sleep(0.005)
        now = time.perf_counter()
        seconds[part(sys._current_frames()[threading.main_thread().ident])] += now - last
        last = now


if __name__ == "__main__":
    seconds = Counter()
    threading.Thread(target=sample, args=[seconds], daemon=True).start()
    from yure.cli import run

    assert run([*sys.argv[1:], "--threads", "1"]) == 0
    print(json.dumps(dict(seconds)))
