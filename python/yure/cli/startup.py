"""How a command's process starts. Half of a small job's time goes to importing libraries."""

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

#: SciPy asks NumPy for all of its members, and so imports these tools for developers, which it never uses.
_UNUSED_PARTS_OF_NUMPY = ("f2py", "testing")
#: The collector runs after so many new objects. Jobs and figures make many of them, and little garbage.
_YOUNG_OBJECTS = 100_000


def tune_process() -> None:
    """For the command line alone: none of this may be done to a user's own program."""
    # yure runs its own threads, and a BLAS that spins beside them only takes their processors.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")  # Accelerate, NumPy's BLAS on macOS
    # Where Dask is installed, xarray and pyfftw spend most of a second importing it. Only a cluster needs it.
    sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    # Pydantic would read the list of every installed package to find its plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    _keep_freed_memory()
    gc.set_threshold(_YOUNG_OBJECTS)


def _keep_freed_memory() -> None:
    """glibc hands large arrays back to the system, whose page faults then take a fifth of a correlation job."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(trim_threshold, 1 << 27)
        mallopt(mmap_threshold, 1 << 25)


@contextmanager
def importing_libraries() -> Iterator[None]:
    """What is imported lives to the end, so the collector of cycles looks at it neither now nor later."""
    gc.disable()
    try:
        numpy = import_module("numpy")
        for name in _UNUSED_PARTS_OF_NUMPY:
            vars(numpy).setdefault(name, _Deferred(f"numpy.{name}"))
        yield
    finally:
        gc.freeze()
        gc.enable()


class _Deferred(ModuleType):
    """Stands for a module, which is imported if one of its members is asked for."""

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self.__name__), name)
