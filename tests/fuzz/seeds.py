"""Write small WIN and WIN32 files, of every size code, for the fuzzer to start from. Usage: seeds.py FOLDER."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from win_encoder import encode

for code in range(6):
    for win32 in (False, True):
        channels = {1: (4 + code % 2, list(range(15))), 0xA100: (1, [5, 6, 7])}
        (Path(sys.argv[1]) / f"{code}-{win32}").write_bytes(
            encode(channels, 1e9, win32=win32, code=code, long=code == 2)
        )
