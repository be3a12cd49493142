"""Numbers as they are printed in summaries, figures and reports."""

import math

# Beyond this, the zeros are harder to read than an exponent.
_LARGEST_PLAIN = 1e7
# An error below this share of its value is that of floating point, and sets no number of digits.
_SMALLEST_RELATIVE_ERROR = 1e-10


def significant(value: float, digits: int = 3) -> str:
    """So many significant digits, without an exponent at everyday sizes: 2630, not 2.63e+03."""
    text = f"{value:z.{digits}g}"
    if "e" in text and 1 <= abs(value) < _LARGEST_PLAIN:
        return f"{float(text):.0f}"
    return text


def with_error(value: float, error: float) -> str:
    """Both end at the error's first digit, or its second after a 1 or a 2, as in a report's tables: 200 ± 80."""
    if not _SMALLEST_RELATIVE_ERROR * abs(value) < error < math.inf:
        return significant(value)
    leading, power = f"{error:e}".split("e")
    decimals = (leading[0] in "12") - int(power)
    return " ± ".join(f"{round(number, decimals):z.{max(decimals, 0)}f}" for number in (value, error))


def bearing(azimuth_deg: float) -> str:
    """A direction in whole degrees from 0 to 359, without the sign of degrees: 358, not −2."""
    return str(round(azimuth_deg) % 360) if math.isfinite(azimuth_deg) else "nan"
