"""yure, a seismic array engine. The names in ``__all__`` and ``yure.kernels`` are the public surface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from yure import kernels as kernels
    from yure.backprojection import BackProjection as BackProjection
    from yure.backprojection import backproject as backproject
    from yure.coda import Coda as Coda
    from yure.coda import measure_coda as measure_coda
    from yure.correlation import CorrelationStore as CorrelationStore
    from yure.correlation import Stacks as Stacks
    from yure.correlation import correlate as correlate
    from yure.correlation import stack as stack
    from yure.dispersion import Dispersion as Dispersion
    from yure.dispersion import PhaseVelocities as PhaseVelocities
    from yure.dispersion import Profile as Profile
    from yure.dispersion import invert_profile as invert_profile
    from yure.dispersion import measure_dispersion as measure_dispersion
    from yure.dispersion import measure_phase as measure_phase
    from yure.errors import ClusterError as ClusterError
    from yure.errors import DataError as DataError
    from yure.errors import FormatError as FormatError
    from yure.errors import SettingsError as SettingsError
    from yure.errors import StoreError as StoreError
    from yure.errors import YureError as YureError
    from yure.io.trace import Trace as Trace
    from yure.io.waveforms import Waveforms as Waveforms
    from yure.io.waveforms import read as read
    from yure.jobs.result import load as load
    from yure.separation import Separation as Separation
    from yure.separation import separate as separate
    from yure.source import Sources as Sources
    from yure.source import Spectra as Spectra
    from yure.source import fit_sources as fit_sources
    from yure.source import measure_spectra as measure_spectra

# Names are imported on first use, so that `import yure` and `yure --help` load no science library.
_HOMES = {
    "backprojection": ["BackProjection", "backproject"],
    "correlation": ["CorrelationStore", "Stacks", "correlate", "stack"],
    "dispersion": [
        "PhaseVelocities",
        "Profile",
        "invert_profile",
        "measure_phase",
        "Dispersion",
        "measure_dispersion",
    ],
    "source": ["Sources", "Spectra", "fit_sources", "measure_spectra"],
    "separation": ["Separation", "separate"],
    "coda": ["Coda", "measure_coda"],
    "errors": ["ClusterError", "DataError", "FormatError", "SettingsError", "StoreError", "YureError"],
    "io.trace": ["Trace"],
    "io.waveforms": ["Waveforms", "read"],
    "jobs.result": ["load"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = sorted([*_HOME_OF, "kernels"])


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("yure")
    if name == "kernels":
        return import_module("yure.kernels")
    if name in _HOME_OF:
        return getattr(import_module(f"yure.{_HOME_OF[name]}"), name)
    raise AttributeError(f"module 'yure' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
