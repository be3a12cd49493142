"""Q against frequency, as a power law."""

from typing import NamedTuple

import numpy as np

from yure.arrays import Floats


class PowerLaw(NamedTuple):
    """Q = q0 fⁿ, with standard errors."""

    q0: float
    exponent: float
    q0_error: float
    exponent_error: float

    def __str__(self) -> str:
        errors = (
            f" (± {self.q0_error:.2g}, ± {self.exponent_error:.2f})" if np.isfinite(self.q0_error) else ""
        )
        return f"Q = {self.q0:.0f} f^{self.exponent:.2f}{errors}"


def power_law(frequency_hz: Floats, q: Floats, q_error: Floats) -> PowerLaw | None:
    """A weighted line in the logarithms, or None with fewer than two values. No value counts as better than 2 %."""
    known = q > 0
    if known.sum() < 2:
        return None
    errors = np.hypot(np.nan_to_num(q_error[known] / q[known], nan=1), 0.02)
    design = np.column_stack([np.ones(known.sum()), np.log(frequency_hz[known])]) / errors[:, None]
    covariance, values = np.linalg.inv(design.T @ design), np.log(q[known]) / errors
    level, exponent = solution = covariance @ design.T @ values
    scatter = max(np.sum((design @ solution - values) ** 2) / max(len(values) - 2, 1), 1)
    level_error, exponent_error = np.sqrt(scatter * covariance.diagonal())
    return PowerLaw(
        float(np.exp(level)), float(exponent), float(np.exp(level) * level_error), float(exponent_error)
    )
