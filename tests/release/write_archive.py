"""Write a release's archive: a store and a small result of each kind, which every later release must open.

Run it once for a release, and never again for that version:

    PYTHONPATH=tests .venv/bin/python tests/release/write_archive.py
"""

import contextlib
import tempfile
import zipfile
from pathlib import Path

import yure
from small_results import make
from volumes import CRUST_KM_S, curve, maps

ARCHIVE = Path(__file__).resolve().with_name(f"release_{yure.__version__}.zip")


def save_results() -> None:
    for result in make(Path("correlate")):
        result.save(result.command, report="none")
    volume = yure.invert_profile(maps([[curve(CRUST_KM_S)] * 2] * 2), layers=6, starts=1)
    volume.save("profile_of_maps", report="none")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        save_results()
        with zipfile.ZipFile(ARCHIVE, "x") as archive:
            for path in sorted(Path().rglob("*")):
                if path.is_file():
                    archive.writestr(
                        zipfile.ZipInfo(path.as_posix()), path.read_bytes(), zipfile.ZIP_DEFLATED
                    )


if __name__ == "__main__":
    main()
