"""A sweep as a labelled plot, with a panel for each measure or query."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from sysml2ram.results.queries import Axis, Sweep
from sysml2ram.writers.columns import (
    Column,
    mission_note,
    setting,
    short_title,
    telling,
    unit_of,
    with_unit,
)
from sysml2ram.writers.numbers import counted, number
from sysml2ram.writers.plots.canvas import COLOURS, saved, wrapped
from sysml2ram.writers.plots.scales import mark, scale_y, spans_decades

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

_MARKERS = "osD^vPX"
_DASHES = ("-", "--", ":", "-.")
_MOST_MARKED = 30  # points on a curve
_MOST_PANELS = 12
_MOST_LABELS = 24
_MOST_TICKS = 12


@dataclass(frozen=True, slots=True)
class _Curve:
    label: str
    points: list[int]  # places in the sweep, in the order of the x axis
    xs: list[float]
    style: dict[str, Any]


def plot(sweep: Sweep, format: Literal["svg", "png"]) -> bytes:
    return saved(lambda: draw(sweep), format)


def draw(sweep: Sweep) -> Figure:
    from matplotlib.figure import Figure

    x = max(sweep.axes, key=lambda axis: (len(axis.values), axis.name == "time"))
    others = [axis for axis in sweep.axes if axis is not x and len(axis.values) > 1]
    columns = telling(sweep)[:_MOST_PANELS]
    across = 1 if len(columns) == 1 else 2 if len(columns) in (2, 4) else 3
    down = math.ceil(len(columns) / across)
    width, height = (7.5, 4.8) if across == 1 else (4.6 * across, 3.3 * down + 0.8)
    figure = Figure((width + (1.5 if others else 0), height), layout="constrained")
    ramp = _ramp(others)
    curves = _curves(sweep, x, others, ramp)
    for place, column in enumerate(columns, 1):
        panel = figure.add_subplot(down, across, place)
        _draw_column(panel, column, curves)
        _label_x(panel, x, sweep)
        _label_y(panel, column, sweep, 70 if across == 1 else 40)
    if ramp is not None:
        bar = figure.colorbar(ramp, ax=figure.axes, aspect=30)
        bar.ax.set_title(wrapped(_label(others[0], sweep), 14), fontsize=10)
        if len(curves) <= _MOST_TICKS:
            bar.set_ticks(_positions(others[0]))
        mark(bar.ax.yaxis)
    elif others:
        _legend(figure, curves)
    letters = int(width * 9)
    figure.suptitle(wrapped(f"{sweep.name} ({sweep.file})", letters), fontweight="bold")
    if notes := _notes(sweep, x, columns):
        figure.supxlabel(wrapped(" ".join(notes), int(width * 13)), fontsize=9, color="0.3")
    return figure


def _is_numeric(axis: Axis) -> bool:
    return not any(isinstance(value, bool | str) for value in axis.values)


def _positions(axis: Axis) -> list[float]:
    return [float(v) if _is_numeric(axis) else i for i, v in enumerate(axis.values)]


def _is_logarithmic(axis: Axis) -> bool:
    """Whether the axis gets a logarithmic scale.

    Even steps stay on a linear scale, however small the first value.
    """
    values = sorted(_positions(axis))
    if not _is_numeric(axis) or values[0] <= 0 or len(values) == 1:
        return False
    crowded = values[(len(values) - 1) // 2] < values[-1] / 10
    return axis.logarithmic or (crowded and spans_decades(values))


def _ramp(others: Sequence[Axis]) -> ScalarMappable | None:
    """Colours for the values of one axis, where they are too many for a legend."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm, Normalize

    if len(others) != 1 or len(others[0].values) <= len(COLOURS) or not _is_numeric(others[0]):
        return None
    values = _positions(others[0])
    scale = LogNorm if _is_logarithmic(others[0]) else Normalize
    return ScalarMappable(scale(min(values), max(values)), "viridis")


def _curves(
    sweep: Sweep, x: Axis, others: Sequence[Axis], ramp: ScalarMappable | None
) -> list[_Curve]:
    import numpy as np

    position = dict(zip(x.values, _positions(x), strict=True))
    groups: dict[tuple[Any, ...], list[tuple[float, int]]] = {}
    for place, point in enumerate(sweep.points):
        key = tuple(point.parameters[axis.name] for axis in others)
        groups.setdefault(key, []).append((position[point.parameters[x.name]], place))
    curves = []
    for index, (key, members) in enumerate(groups.items()):
        # With several axes, the first has the colours and the rest have the dashes.
        hue, dash = divmod(index, len(groups) // len(others[0].values)) if others else (0, 0)
        lap, hue = divmod(hue, len(COLOURS))
        style: dict[str, Any] = {
            "color": COLOURS[hue],
            "marker": _MARKERS[(hue + lap + dash) % len(_MARKERS)],
            "linestyle": _DASHES[(dash + lap) % len(_DASHES)],
            "markerfacecolor": "none",  # so that curves which coincide all show
            "markersize": 5 + hue % 2 * 2,
        }
        if ramp is not None:
            style = {"color": tuple(ramp.to_rgba(np.array(key))[0]), "marker": "."}
        shift = 0.0
        if not _is_numeric(x):  # nothing lies between categories, and no marker hides another
            shift = 0.3 * ((index + 0.5) / len(groups) - 0.5)
            style |= {"linestyle": "none", "markersize": 7}
        label = ", ".join(_stated(a, value, sweep) for a, value in zip(others, key, strict=True))
        members.sort()
        curves.append(
            _Curve(label, [p for _, p in members], [at + shift for at, _ in members], style)
        )
    return curves


def _draw_column(panel: Axes, column: Column, curves: Sequence[_Curve]) -> None:
    heights = scale_y(panel, column)
    truths = any(isinstance(value, bool) for value in column.values)
    for curve in curves:
        ys = [heights[place] for place in curve.points]
        # On a dense curve, only a point between two gaps needs a marker to be seen.
        gaps = [True, *map(math.isnan, ys), True]
        marked = [len(ys) <= _MOST_MARKED or (gaps[i] and gaps[i + 2]) for i in range(len(ys))]
        style: dict[str, Any] = curve.style | ({"linestyle": "none"} if truths else {})
        panel.plot(curve.xs, ys, markevery=marked, **style)
    # A gap at either end stays in view.
    panel.update_datalim([(at, 1) for at in curves[0].xs], updatey=False)


def _label_x(panel: Axes, x: Axis, sweep: Sweep) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator

    panel.set_xlabel(_label(x, sweep))
    positions = _positions(x)
    if not _is_numeric(x) or len(positions) == 1:
        labels = [wrapped(setting(value), 16) for value in x.values]
        slant, side = (40, "right") if sum(map(len, labels)) > 36 else (0, "center")
        panel.set_xticks(positions, labels, rotation=slant, ha=side)
        margin = max(0.5, abs(positions[0]))
        panel.set_xlim(positions[0] - margin, positions[-1] + margin)
        return
    if _is_logarithmic(x):
        panel.set_xscale("log")
        if max(positions) < 100 * min(positions):
            panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        whole = all(at.is_integer() for at in positions)
        room = 5 if max(len(number(at)) for at in positions) > 5 else 6
        panel.xaxis.set_major_locator(MaxNLocator(room, steps=[1, 2, 2.5, 5, 10], integer=whole))
    panel.autoscale(axis="x")
    mark(panel.xaxis)


def _label_y(panel: Axes, column: Column, sweep: Sweep, letters: int) -> None:
    if sweep.queries:
        query = sweep.queries[sweep.columns.index(column.key)]
        panel.set_title(wrapped(query, letters))
        kind = "Probability" if query.startswith(("P", "S")) and _is_plain(query) else "Value"
        truths = any(isinstance(value, bool) for value in column.values)
        label = column.key if column.key != query else "Holds" if truths else kind
    else:
        label = with_unit(short_title(column.title), column.unit)
        if short_title(column.title) != column.title:
            panel.set_title(column.title.partition(" (")[0])
        else:
            panel.set_title(f"Long-run {label.lower()}" if "steady" in column.key else column.title)
    if panel.get_yscale() == "log":
        label += ", log scale" if not panel.yaxis_inverted() else ", scale of nines"
    panel.set_ylabel(wrapped(label, 34))


def _is_plain(query: str) -> bool:
    """Whether the query is one operator, with no arithmetic on its result."""
    return query.partition("=?")[0].strip() in ("P", "Pmin", "Pmax", "S") and (
        query.count("=?") == 1 and query.endswith("]")
    )


def _legend(figure: Figure, curves: Sequence[_Curve]) -> None:
    listed = curves[:_MOST_LABELS]
    figure.legend(
        figure.axes[0].lines[: len(listed)],
        [wrapped(curve.label, 36) for curve in listed],
        title=None if len(listed) == len(curves) else f"{len(listed)} of {len(curves)} curves",
        loc="outside right center",
        frameon=False,
        fontsize=9 if len(listed) <= 16 else 7,
        handlelength=3,
    )


def _notes(sweep: Sweep, x: Axis, columns: Sequence[Column]) -> list[str]:
    fixed = [axis for axis in sweep.axes if axis is not x and len(axis.values) == 1]
    notes = [f"{_stated(axis, axis.values[0], sweep)}." for axis in fixed] + mission_note(sweep)
    values = [
        value
        for column in columns
        for value, point in zip(column.values, sweep.points, strict=True)
        if point.error is None
    ]
    gaps = {
        "failed point": sum(point.error is not None for point in sweep.points),
        "undefined value": sum(value is None for value in values),
        "infinite value": sum(value is not None and math.isinf(value) for value in values),
    }
    if missing := [counted(count, noun) for noun, count in gaps.items() if count]:
        notes.append(f"Not drawn: {', '.join(missing)}.")
    if len(sweep.queries) > len(columns):
        notes.append(f"These are the first {len(columns)} of {len(sweep.queries)} queries.")
    return notes


def _label(axis: Axis, sweep: Sweep) -> str:
    name = "Mission time" if axis.name == "time" and not sweep.queries else axis.name
    return wrapped(with_unit(name, unit_of(axis, sweep)), 40)


def _stated(axis: Axis, value: float | bool | str, sweep: Sweep) -> str:
    unit = "" if isinstance(value, bool | str) else unit_of(axis, sweep)
    return f"{axis.name} = {setting(value)} {unit}".rstrip()
