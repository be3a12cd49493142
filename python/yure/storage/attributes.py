"""A file's extended attributes. Python has functions for them on Linux alone, so elsewhere the C library's are called."""

import ctypes
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

#: No attribute of yure's is longer.
_MOST_BYTES = 256


def set_attribute(path: Path, name: str, value: bytes) -> None:
    """Does nothing where the file system has no extended attributes."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(path, name, value)
    elif sys.platform == "darwin":
        _macos().setxattr(os.fsencode(path), name.encode(), value, len(value), 0, 0)


def attribute(path: Path, name: str) -> bytes | None:
    """None if the file has no such attribute."""
    if sys.platform == "linux":
        with suppress(OSError):
            return os.getxattr(path, name)
    elif sys.platform == "darwin":
        value = ctypes.create_string_buffer(_MOST_BYTES)
        size = _macos().getxattr(os.fsencode(path), name.encode(), value, len(value), 0, 0)
        return value.raw[:size] if size >= 0 else None
    return None


@cache
def _macos() -> ctypes.CDLL:
    """Both functions take a path, a name, a value, its size, a position and options; see getxattr(2)."""
    library = ctypes.CDLL(None)
    text = ctypes.c_char_p
    for function in (library.getxattr, library.setxattr):
        function.argtypes = [text, text, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_uint32, ctypes.c_int]
    library.getxattr.restype = ctypes.c_ssize_t
    return library
