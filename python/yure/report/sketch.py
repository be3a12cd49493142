"""Small log–log plots as SVG, which take a thousandth of the time of a matplotlib figure."""

import math
from collections.abc import Iterable
from html import escape

import numpy as np

from yure.arrays import Floats
from yure.report.style import tick_label

_LEFT, _TOP, _WIDTH, _HEIGHT = 92, 44, 500, 380


def log_plot(title: str, x_label: str, y_label: str, lines: Iterable[tuple[Floats, Floats, str, str]]) -> str:
    """Each line is x, y, a CSS class of the page, and a name that shows under the pointer."""
    logs = [
        (np.log10(x[y > 0]), np.log10(y[y > 0]), kind, name) for x, y, kind, name in lines if (y > 0).any()
    ]
    (x_low, x_high), (y_low, y_high) = (
        (values.min() - 0.05, values.max() + 0.05) for values in np.hstack([line[:2] for line in logs])
    )

    def across(x: Floats) -> list[int]:
        return list((_LEFT + _WIDTH * (x - x_low) / (x_high - x_low)).round().astype(int).tolist())

    def down(y: Floats) -> list[int]:
        return list((_TOP + _HEIGHT * (y_high - y) / (y_high - y_low)).round().astype(int).tolist())

    parts = [f'<text x="{_LEFT}" y="30" text-anchor="start">{escape(title)}</text>']
    xs = np.log10(np.outer(10.0 ** np.arange(math.floor(x_low), x_high), (1, 3)).ravel())
    xs, ys = (
        xs[(xs >= x_low) & (xs <= x_high)],
        np.arange(math.ceil(y_low), y_high, 1 + (y_high - y_low) // 7),
    )
    if y_high - y_low < 2.5:
        ys = np.log10(np.outer(10.0 ** np.arange(math.floor(y_low), y_high), (1, 2, 5)).ravel())
        ys = ys[(ys >= y_low) & (ys <= y_high)]
    for x, value in zip(across(xs), xs, strict=True):
        parts.append(
            f'<path class="grid" d="M{x} {_TOP}v{_HEIGHT}"/><text x="{x}" y="450">{tick_label(10**value)}</text>'
        )
    for y, value in zip(down(ys), ys, strict=True):
        parts.append(
            f'<path class="grid" d="M{_LEFT} {y}h{_WIDTH}"/><text x="60" y="{y + 7}">{tick_label(10**value)}</text>'
        )
    for x_values, y_values, kind, name in logs:
        points = " ".join(f"{x},{y}" for x, y in zip(across(x_values), down(y_values), strict=True))
        parts.append(
            f'<polyline class="{kind}" points="{points}">'
            + (f"<title>{escape(name)}</title>" if name else "")
            + "</polyline>"
        )
    parts.append(f'<text x="340" y="478">{escape(x_label)}</text>')
    parts.append(f'<text transform="rotate(-90)" x="-234" y="18">{escape(y_label)}</text>')
    return f'<svg class="sketch" viewBox="0 0 600 490" role="img">{"".join(parts)}</svg>'
