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
    _end(128 + number)


def stop_with_parent() -> None:
    """For a child process, which leaves the signals and the message to its parent."""
    from multiprocessing import parent_process

    def wait() -> None:
        if parent := parent_process():
            parent.join()
            _end(1)

    signal.set_wakeup_fd(-1)  # a fork has its parent's, and the parent's handlers
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def _end(status: int) -> None:
    if abandon := getattr(sys.modules.get("yure.storage.writing"), "abandon_partial_files", None):
        abandon()
    os._exit(status)
