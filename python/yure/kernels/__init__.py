"""The array-level functions: NumPy arrays in, NumPy arrays out.

The vector instructions are chosen at import. ``YURE_ISA=baseline|avx2|avx512`` caps the choice.
"""

import os

from yure import _core
from yure.errors import SettingsError
from yure.kernels.factors import Factorization, factorize
from yure.kernels.lstsq import BoundedSolution, bounded_lstsq
from yure.kernels.stack import slant_stack, stack_energy

__all__ = ["BoundedSolution", "Factorization", "bounded_lstsq", "factorize", "slant_stack", "stack_energy"]

try:
    CPU_LEVEL = _core.cap_cpu_level(os.environ.get("YURE_ISA", "").lower().replace("x86-64-", "") or "v4")
except ValueError as error:
    raise SettingsError(str(error)) from None
