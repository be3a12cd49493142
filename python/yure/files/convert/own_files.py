"""Telling converted files from the user's. Other programs read every file of their folder, so it has no ledger."""

import re
from contextlib import suppress
from pathlib import Path

from yure.errors import YureError
from yure.io.waveforms import mseed, sac
from yure.io.waveforms.reading import Request
from yure.jobs.unlisted import is_rejected_table
from yure.model.rejections import Unusable
from yure.storage.attributes import attribute, set_attribute
from yure.storage.ownership import Owner, fingerprint

_ATTRIBUTE = "user.yure"
_POLE_ZEROS = re.compile(
    rb"(\* [A-Z ]{11}: .*\n){5}((ZEROS|POLES) \d+\n([-+]\S+ [-+]\S+\n)*){2}CONSTANT \S+\n"
)
# The header's words for the end and the reference time, which do not come back to the bit.
_SAC_TIMES = (slice(24, 28), slice(280, 304))


class ConvertedFiles(Owner):
    """A file carries its fingerprint as an extended attribute. Without one, it must be as yure would encode it."""

    def enter(self, path: Path, content: Path) -> None:
        set_attribute(content, _ATTRIBUTE, fingerprint(content).encode())

    def _knows(self, path: Path) -> bool:
        if (mark := attribute(path, _ATTRIBUTE)) is not None:
            return mark == fingerprint(path).encode()
        with suppress(YureError, Unusable, ValueError, KeyError, IndexError):
            return _is_own_encoding(path)
        return False


def _is_own_encoding(path: Path) -> bool:
    content = path.read_bytes()
    if path.suffix == ".mseed" and mseed.matches(content):
        traces = mseed.read(content, str(path), Request()).traces
        return mseed.encode(traces, 3 if content.startswith(b"MS\x03") else 2) == content
    if path.suffix == ".sac" and sac.matches(content):
        header, data = sac.parse(content)
        computed = ("depmin", "depmax", "depmen", "lovrok", "lcalda")
        fields = {name: value for name, value in header.items() if name not in computed}
        again = bytearray(sac.encode(data, 1 / header["delta"], 0, fields))
        for words in _SAC_TIMES:
            again[words] = content[words]
        return again == content
    return is_rejected_table(path) or _POLE_ZEROS.fullmatch(content) is not None
