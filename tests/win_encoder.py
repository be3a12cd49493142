"""WIN and WIN32, written from the format's description."""

import struct
import time

import numpy as np


def channel_block(samples, code=None, long=False):
    values = np.asarray(samples, np.int64)
    steps = (np.diff(values) + 2**31) % 2**32 - 2**31
    least = next(
        n
        for n, bits in enumerate((4, 8, 16, 24, 32))
        if ((-(2 ** (bits - 1)) <= steps) & (steps < 2 ** (bits - 1))).all()
    )
    code = max(least, code or 0)
    if code == 0:
        halves = np.append(steps & 15, [0] * (len(steps) % 2)).astype(np.uint8)
        body = (halves[::2] << 4 | halves[1::2]).tobytes()
    else:
        body = (
            (values[1:] if code == 5 else steps)
            .astype(">i4")
            .view(np.uint8)
            .reshape(-1, 4)[:, max(4 - code, 0) :]
            .tobytes()
        )
    sizes = (
        (1 << 23 | code << 20 | len(values)).to_bytes(3)
        if long or len(values) > 4095
        else (code << 12 | len(values)).to_bytes(2)
    )
    return sizes + struct.pack(">i", values[0]) + body


def blocks(channels, start_s, win32=False, **options):
    """`channels` maps numbers to a rate and samples. `start_s` is UTC, and the labels are JST."""
    for second in range(max(len(samples) // rate for rate, samples in channels.values())):
        body = b"".join(
            number.to_bytes(4 if win32 else 2) + channel_block(samples[second * rate :][:rate], **options)
            for number, (rate, samples) in channels.items()
            if len(samples) >= (second + 1) * rate
        )
        label = bytes.fromhex(time.strftime("%Y%m%d%H%M%S", time.gmtime(start_s + second + 9 * 3600)))
        yield (
            label + struct.pack(">xii", 10, len(body))
            if win32
            else struct.pack(">i", len(body) + 10) + label[1:]
        ) + body


def encode(channels, start_s, win32=False, **options):
    return bytes(4 * win32) + b"".join(blocks(channels, start_s, win32, **options))


def table_line(number, station, component="U", place="35 139 0"):
    return f"{number:04X} 1 0 {station} {component} 3 20 200 m/s 1 0.7 20 1e-6 {place}\n"
