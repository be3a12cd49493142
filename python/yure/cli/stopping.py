"""Ctrl-C and SIGTERM end a command at once. No job needs to unwind: files appear whole, and stores resume."""

import os
import signal
import sys
import threading
from contextlib import suppress

_MESSAGE = "Stopped. Every file that was written is whole; run the same command to finish."


def stop_on_signals() -> None:
    """A thread listens, because Python runs a handler only between the main thread's calls into libraries."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    threading.Thread(target=_listen, args=[reader], daemon=True).start()


def _listen(reader: int) -> None:
    while (number := os.read(reader, 1)[0]) not in (signal.SIGINT, signal.SIGTERM):
        pass
    show_cursor = "\n\x1b[?25h" if os.isatty(2) else ""
    with suppress(OSError):
        os.write(2, f"{show_cursor}yure: {_MESSAGE}\n".encode())
    if abandon := getattr(sys.modules.get("yure.io.files"), "abandon_partial_files", None):
        abandon()
    os._exit(128 + number)
