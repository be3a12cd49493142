"""Write docs/performance.md, its figure and the README's table of speeds, from what the benchmarks recorded."""

import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from matplotlib.figure import Figure

from harness import FIGURES, LEVELS, ROOT
from yure.report.style import log_axes

NAMES = {"v3": "AVX2", "v4": "AVX-512"}
PARTS = ("start-up", "reading", "kernels", "report")
ROWS = [row for recorded in json.loads(FIGURES.read_text()).values() for row in recorded]
# The README's words for some rows: their work, and the program that they are compared with.
HEADLINES = {
    "exact slant stack, 100 stations": ("exact slant stack of 100 stations", "qseek"),
    "exact slant stack, 800 stations": ("exact slant stack of 800 stations", "qseek"),
    "factorised stack, 800 stations": ("factorised stack of 800 stations", "qseek"),
    "plane-wave beams of 4 sensors, 60 minutes": ("plane-wave beams of 4 sensors", "ObsPy"),
    "scan of 20 stations, 32,000 cells and six minutes": (
        "scanning 20 stations for events",
        "QuakeMigrate's `detect`",
    ),
    "station-day at 100 Hz, reading included": (
        "preparing a station-day of 100 Hz for correlation",
        "NoisePy",
    ),
    "whole command, a day of 200 stations": (
        "correlating a day of 200 stations",
        "NoisePy, extrapolated from single stations and pairs",
    ),
    "the same with reading, outliers, uncertainty and resolution": (
        "a velocity map of 137,871 paths, with its uncertainty",
        "SeisLib, which gives the map alone",
    ),
    "Ridgecrest, per event, reports included": (
        "source parameters, from waveforms to reports",
        "SourceSpec, which starts once per event",
    ),
    "WIN decoding": ("decoding WIN", "ObsPy"),
}
# Beyond this, a few samples of the profiler decide the estimate.
MOST_CORES = 50


def rows(kind):
    return [row for row in ROWS if row["kind"] == kind]


def label(row):
    return ", ".join(filter(None, [row["work"], NAMES.get(row.get("level"))]))


def table(head, lines):
    if not lines:
        return "These have not been measured yet."
    return "\n".join(
        "| " + " | ".join(map(str, cells)) + " |" for cells in [head, ["---"] * len(head), *lines]
    )


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(seconds):
    return next(
        f"{figure(seconds * factor)} {unit}"
        for factor, unit in ((1, "s"), (1e3, "ms"), (1e6, "µs"))
        if seconds * factor >= 1 or unit == "µs"
    )


def ratios(is_shown):
    """The table of the comparisons whose peer passes ``is_shown``."""
    lines = [
        [
            label(row),
            row["peer"] + (", extrapolated" if row.get("is_extrapolated") else ""),
            duration(row["ours_s"]),
            duration(row["theirs_s"]),
            figure(row["ratio"]),
            spreads(row),
        ]
        for row in sorted(rows("ratio"), key=lambda row: row["peer"].lower())
        if is_shown(row["peer"])
    ]
    return table(["work", "against", "yure", "the other", "times as fast", "spreads"], lines)


def spreads(row):
    if row.get("ours_spread") is None:
        return "one try"
    return f"{row['ours_spread']:.0%}, {row['theirs_spread']:.0%}"


def profiles():
    serial_shares = {row["work"]: row["serial_share"] for row in rows("ratio") if "serial_share" in row}
    lines = []
    for row in rows("profile"):
        shares = [f"{row['kernel_share']:.0%}", f"{row['lock_share']:.1%}"]
        if (serial_share := serial_shares.get(row["work"])) is None:
            lines.append([row["work"], *shares, "not measured", "not measured"])
            continue
        limiting_share = max(row["lock_share"], serial_share)
        cores = f"{1 / limiting_share:.0f}" if limiting_share > 1 / MOST_CORES else f"over {MOST_CORES}"
        lines.append([row["work"], *shares, f"{serial_share:.1%}", cores])
    return table(["job", "in kernels", "under the lock", "on one core alone", "cores (estimate)"], lines)


def waiting():
    commands = ["backproject", "spectra", "source", "separate", "coda"]
    lines = [
        [
            row["work"],
            *(duration(row["each_s"][command]) for command in commands),
            duration(row["wall_s"]),
            f"{row['share']:.2f}",
            duration(row["cpu_s"]),
        ]
        for row in rows("waiting")
    ]
    return table(["", *commands, "all five", "share of 0.1.0's time", "CPU time"], lines)


def readme():
    """The README with its table of speeds written anew. Each row is of the highest level that was measured."""
    by_work = {row["work"]: row for row in sorted(rows("ratio"), key=lambda row: row.get("level", ""))}
    lines = [[*words, figure(float(f"{by_work[work]['ratio']:.2g}"))] for work, words in HEADLINES.items()]
    speeds = table(["work", "against", "times as fast"], lines)
    text = (ROOT / "README.md").read_text()
    return re.sub(r"\| work \| against \| times as fast \|\n(\|.*\n)+", speeds + "\n", text)


def draw(path):
    """The last figure stays until all four of its panels have been measured."""
    drawing = Figure(figsize=(9, 2.6), layout="constrained")
    titles = {
        "stations": "correlate, a day",
        "days": "correlate, 12 stations",
        "points": "backproject, 200 stations",
        "records": "separate, 8 frequencies",
    }
    if not all(map(rows, titles)):
        return
    for axes, (kind, title) in zip(drawing.subplots(1, 4), titles.items(), strict=True):
        found = rows(kind)
        axes.plot([row[kind] for row in found], [row["wall_s"] for row in found], "o-")
        axes.set(xlabel=kind.capitalize(), ylabel="Time (s)")
        axes.set_title(title, fontsize="medium")
        log_axes(axes)
        axes.set_xticks(ticks := [row[kind] for row in found], [f"{tick:,.0f}" for tick in ticks], fontsize=7)
    drawing.savefig(path, dpi=110, metadata={"Software": None})


def machine():
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    peers = [
        path.name.removesuffix(".dist-info").replace("-", " ")
        for name in ("qseek", "noisepy_seis", "sourcespec", "quakemigrate", "seislib")
        for path in ROOT.glob(f".peers/*/lib/*/site-packages/{name}-*.dist-info")
    ]
    own = [f"{name} {version(name)}" for name in ("yure", "numpy", "scipy", "obspy", "pyfftw", "pymseed")]
    levels = ", ".join(NAMES.get(level, level) for level in LEVELS)
    return (
        f"{found[1] if found else platform.machine()}, {os.cpu_count()} cores, {levels}; "
        f"{platform.system()}, Python {platform.python_version()}.\n{', '.join(own + peers)}."
    )


def page():
    limits = [
        [
            r["work"],
            NAMES.get(r["level"], r["level"]),
            figure(r["rate"]),
            figure(r["limit"]),
            r["unit"],
            f"{r['rate'] / r['limit']:.0%}",
        ]
        for r in rows("limit")
    ]
    shares = [
        [
            r["work"],
            duration(total := sum(r.get(p, 0) for p in PARTS)),
            *(f"{r.get(p, 0) / total:.0%}" for p in PARTS),
        ]
        for r in rows("shares")
    ]
    memory = [
        [
            r["work"],
            figure(r["peak_mb"]),
            figure(r["limit_mb"]) if "limit_mb" in r else "",
            duration(r["wall_s"]),
        ]
        for r in rows("memory")
    ]
    memory += [
        [
            f"separation of {r['records']:,.0f} records × 8 frequencies",
            figure(r["peak_mb"]),
            "",
            duration(r["wall_s"]),
        ]
        for r in rows("records")
    ]
    starts = " ".join(
        f"`{r['work']}` takes {duration(r['ours_s'])}, {r['ratio']:.1f} times as long as importing NumPy."
        for r in rows("start")
    )
    agreed = " ".join(
        f"The {r['work']} sums {r['gain']:.0f} times fewer terms, "
        f"and correlates with the exact one at {r['correlation']:.4f}."
        for r in rows("agreement")
    )
    growth = " ".join(
        f"From 50,000 paths to 500,000, {r['work']} goes from {duration(r['few_s'])} to {duration(r['many_s'])}."
        for r in rows("paths")
    )
    sizes = " ".join(
        f"The report of the {r['work']} is {r['size_mb']:.1f} MB; "
        f"saving it and its tables takes {duration(r['wall_s'])}."
        for r in rows("report")
    )
    return f"""# Performance

`make bench` installs the other programs under `.peers/`, runs the suites in `bench/` on pytest-benchmark, and writes
this page. The two sides of a ratio take turns on the same input and threads, and get the same number of tries.
A time is the best try, and the answer of the timed call is checked against the other program, NumPy or the known input.
A spread is the share by which a side's median try was slower than its best; yure's is given first. On a shared machine,
a ratio moves by a quarter from run to run, and at times by half, so rows that differ by less do not tell which is faster.

Every run is saved under `.benchmarks/`. `BENCH` passes options to pytest:

| `make bench BENCH=…` | effect |
| --- | --- |
| `'-k stack'` | runs some benchmarks; the others keep their last figures, which are in `bench/figures.json` |
| `'--rounds 5'` | runs each side of a whole job five times, in place of twice |
| `--all-events` | gives release 0.1.0 all four days of events, which takes it minutes a try |
| `--benchmark-compare` | shows each time beside that of the last saved run |
| `'--benchmark-compare=0001 --benchmark-compare-fail=min:25%'` | fails if a best time is 25% longer than in run 1 |

{machine()}

## Against other programs

Stacks are 2,500 points × 4,096 samples on two threads. Their delays are random, which is the hardest case,
except in the factorised stack's array. qseek computes no semblance. NoisePy and SourceSpec are compared in CPU
time, and the rest run on one thread.

The scan's kernel stacks 8,000 samples at 40 Hz over cells of 0.5 km, on two threads. Factorised, its tolerance is the
time of S across half a cell, and its planning is timed too. The whole scan also runs on two threads, and includes the
travel times, the relocation and the picks. QuakeMigrate's time is that of `detect` alone.

The map is of the United States at 10 s, with cells of 0.5° and a given smoothing, in CPU time. SeisLib traces the rays
and solves once, from paths in memory, and needs 6 GB. Both of yure's rows are compared with that one time.

Some times of the other side are extrapolated, and are marked so. NoisePy's whole job is 200 times its station-day plus
19,900 times its pair-day, without its storage. Both are timed on that job's records, which are at 20 Hz, so they are
not the station-day and the pair-day of the table. The loops are timed on a sample. SourceSpec
starts once per event, so its time includes Python's start and its imports each time. It is timed on three events,
while yure starts two commands for all 32.

{ratios(lambda peer: peer not in ("one thread", "0.1.0"))}

{agreed} {starts}

{growth}

## Against release 0.1.0

A job is one call from Python on two threads, from miniSEED files to a result in memory. Each try is a new process, in
which a call on a few records has already imported the libraries. Release 0.1.0 is built from the history, with the same
NumPy, SciPy, pandas and ObsPy.

The image is of 150 s at 0.5–2 Hz, with `delay_tolerance=0.1`. The events are in four days of three-component day files
at 100 Hz. To do the work of 0.1.0, `backproject` is given `vary_choices=False` and `measure_spectra` is given
`window_s=5`, here and in the next section. A row "with today's defaults" is the same job without that setting.
`measure_coda` runs with its defaults. Where the time of 0.1.0 is marked as extrapolated, it is four times that for
the first day, which the other three repeat.

{ratios(lambda peer: peer == "0.1.0")}

## Small jobs

These are whole commands with their default threads, from the start of Python to the last file: `backproject` on the 70
records of Palu, and the others on 32 aftershocks of Ridgecrest. Today's commands do more than those of release 0.1.0:
their errors and their reports are fuller. With a report, the answer is printed after the time of the last row.

{waiting()}

## More cores

These are whole calls from Python, except the stack's kernel and the separation's solver. The stack's kernel holds no
lock, so its gain shows what this machine's second core is worth.

{ratios(lambda peer: peer == "one thread")}

The next table gives shares of a job's CPU time, imports aside. py-spy samples the job on one thread for the share in
kernels, which are yure's C++ and FFTW, and for the share that holds Python's lock. The share during which one core
works alone is (2 × wall time − CPU time) / CPU time on two threads, and includes waits for the disk.

If the larger of the last two shares is s, no machine runs the job more than 1/s times as fast as one core does. That is
the number of cores that the job can use. **It is an estimate** from {os.cpu_count()} cores, and leaves out the limits of
memory and storage. Worker processes (see [Clusters](clusters.md)) do not share the lock, but each imports the
libraries and is sent its tasks, so they slow down a job of a few seconds.

{profiles()}

## Against the hardware

One core. A direct stack needs one unaligned load per term, so the rate of such loads bounds it. The semblance
adds a multiply-add per term and halves the tile that fits the registers. With AVX-512, the stack permutes aligned loads
in place of unaligned ones. Only the levels that this machine has are measured.

{table(["kernel", "level", "yure", "limit", "unit", "share"], limits)}

## Where a command's time goes

One thread. Start-up is the import of libraries, wherever it happens. The report includes all files.

{table(["command", "time", *PARTS], shares)}

## Growth and memory

![Time against stations, days, points and records](figures/growth.png)

The peak is a job's largest use of memory. A limit is the figure that the benchmark compares it with, so a peak
can lie above its limit.

{table(["work", "peak (MB)", "limit (MB)", "time"], memory)}

{sizes}
"""


if __name__ == "__main__":
    (ROOT / "docs/figures").mkdir(parents=True, exist_ok=True)
    draw(ROOT / "docs/figures/growth.png")
    (ROOT / "docs/performance.md").write_text(page())
    (ROOT / "README.md").write_text(readme())
