"""yure, a seismic array engine. The names in ``__all__`` and ``yure.kernels`` are the public surface.

Names are imported on first use, so that ``import yure`` and ``yure --help`` load no science library.
``__init__.pyi``, which ``make docs`` writes, shows them to editors and type checkers.
"""

from functools import cache
from importlib import import_module
from typing import Any

from yure import _moved

_METHODS = import_module("yure.jobs.methods").METHODS

#: The public names that belong to no method, and their modules.
_HOMES = {
    "ClusterError": "yure.errors",
    "DataError": "yure.errors",
    "FormatError": "yure.errors",
    "SettingsError": "yure.errors",
    "StoreError": "yure.errors",
    "YureError": "yure.errors",
    "Trace": "yure.model.trace",
    "Waveforms": "yure.io.waveforms",
    "read": "yure.io.waveforms",
    "load": "yure.jobs.result",
}

__all__ = sorted([*_HOMES, "kernels", *(name for method in _METHODS for name in method.public_names)])

_moved.install()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return _installed_version()
    if name == "kernels" or name in _moved.MOVED:
        return import_module(f"yure.{name}")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    for method in _METHODS:
        if name == method.verb:
            return import_module("yure.jobs.verbs").verb_of(method)
        if name in method.public_names:
            return getattr(method.module("result"), name)
    raise AttributeError(f"module 'yure' has no attribute {name!r}")


@cache
def _installed_version() -> str:
    return str(import_module("importlib.metadata").version("yure"))


def __dir__() -> list[str]:
    return __all__
