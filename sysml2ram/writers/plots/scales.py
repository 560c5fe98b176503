"""A plot's scale and its ticks: linear, logarithmic, or in nines."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from statistics import median
from typing import TYPE_CHECKING

from sysml2ram.writers.columns import Column, differ
from sysml2ram.writers.numbers import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis as Ruler

_DECADES = 100  # the ratio from which a scale is logarithmic


def scale_y(panel: Axes, column: Column, linear: bool = False) -> list[float]:
    """Sets the scale, and gives the height on it of each point, or NaN for a gap."""
    heights = [math.nan if v is None or math.isinf(v) else float(v) for v in column.values]
    known = _known(heights)
    if not known:
        panel.set_yticks([])
        panel.text(0.5, 0.5, "no finite value", ha="center", transform=panel.transAxes)
        return heights
    if any(isinstance(value, bool) for value in column.values):
        panel.set_yticks([0, 1], ["false", "true"])
        panel.set_ylim(-0.3, 1.3)
        return heights
    rests = [
        1 - height if rest is None else rest
        for height, rest in zip(heights, column.complements, strict=True)
    ]
    # Near 1, the distance from 1 has the digits. It is drawn downwards and labelled as the value.
    distances = _known(rests)
    farthest = 0.2 if spans_decades(distances) else 1e-3
    nines = min(distances) >= 0 and 0 < max(distances) < farthest
    if nines:
        heights, known = rests, distances
    if not linear and spans_decades(known) and (nines or median(known) < max(known) / 10):
        panel.set_yscale("log")
    if not differ(known):  # rounding errors must not be magnified into a curve
        margin = abs(known[0]) / 20 or 1
        panel.set_ylim(known[0] - margin, known[0] + margin)
        panel.set_yticks([float(f"{known[0]:.{4 if nines else 6}g}")])
    mark(panel.yaxis, nines)
    panel.yaxis.set_inverted(nines)
    return heights


def _known(heights: Sequence[float]) -> list[float]:
    return [height for height in heights if not math.isnan(height)]


def mark(ruler: Ruler, from_one: bool = False) -> None:
    """Labels each tick with its whole value, with no offset or factor elsewhere."""
    from matplotlib.ticker import FuncFormatter, NullLocator

    ruler.set_major_formatter(FuncFormatter(lambda at, _: (_one_minus if from_one else _tick)(at)))
    ruler.set_minor_locator(NullLocator())


def _tick(value: float) -> str:
    if 1e4 <= abs(value) < 1e8:
        return f"{value:,.12g}"
    text = number(value, 12)
    return number(value) if float(number(value)) == float(text) else text


def _one_minus(rest: float) -> str:
    if rest < 0:
        return ""
    return f"1 - {_tick(rest)}" if 0 < rest < 1e-9 else f"{1 - Decimal(f'{rest:.10g}'):f}"


def spans_decades(values: Sequence[float]) -> bool:
    return bool(values) and 0 < min(values) * _DECADES <= max(values)
