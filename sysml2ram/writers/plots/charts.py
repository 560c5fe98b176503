"""The report's curves and tornado charts, as SVG."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from sysml2ram.results.report import Report
from sysml2ram.results.review import Sensitivity, Slope
from sysml2ram.writers.columns import Column
from sysml2ram.writers.numbers import hours_in, number, readable_unit
from sysml2ram.writers.plots.canvas import COLOURS, wrapped
from sysml2ram.writers.plots.scales import scale_y

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BARS = 14


def curves(report: Report) -> Figure:
    """A(t), R(t) and M(t), each only if the report has it."""
    from matplotlib.figure import Figure

    times = [moment.time for moment in report.curves]
    since = "Time" if report.age is None else "Time since the observation"
    charts: list[tuple[str, str, list[float], Sequence[float | None]]] = []
    if times:
        charts.append(
            ("Availability A(t)", since, times, [m.point_unavailability for m in report.curves])
        )
        charts.append(("Reliability R(t)", since, times, [m.unreliability for m in report.curves]))
    if repair := report.maintainability:
        points = {0.0: 1.0, repair.median: 0.5, repair.percentile_95: 0.05}
        points |= {each.time: 1 - each.probability for each in repair.curve}
        near = sorted(time for time in points if time <= 3 * repair.percentile_95)
        charts.append(
            ("Maintainability M(t)", "Time since a failure", near, [points[t] for t in near])
        )
    figure = Figure((3.4 * len(charts), 2.9), layout="constrained")
    for place, (title, axis, when, rests) in enumerate(charts, 1):
        panel, unit = (
            figure.add_subplot(1, len(charts), place),
            readable_unit(when[-1], report.time_unit),
        )
        values = tuple(None if rest is None else 1 - rest for rest in rests)
        heights = scale_y(panel, Column(title, title, "", values, (*rests,)), linear=True)
        xs = [time * hours_in(report.time_unit) / hours_in(unit) for time in when]
        panel.plot(xs, heights, color=COLOURS[0], marker="o" if len(xs) < 20 else "")
        panel.set(title=title, xlabel=f"{axis} ({unit})", xlim=(0, None))
    return figure


def tornado(sensitivity: Sensitivity, title: str) -> Figure:
    from matplotlib.figure import Figure

    slopes = telling_slopes(sensitivity)[:_MOST_BARS][::-1]
    figure = Figure((9.5, 1.2 + 0.3 * len(slopes)), layout="constrained")
    panel, places = figure.add_subplot(), range(len(slopes))
    for sign, colour, words in ((1, COLOURS[1], "rises"), (-1, COLOURS[0], "falls")):
        sizes = [sign * each.elasticity for each in slopes]
        bars = panel.barh(
            places, sizes, 0.7, color=colour, label=f"The input {words} by 1%", zorder=2
        )
        panel.bar_label(bars, [number(size, 3) for size in sizes], padding=3, fontsize=8)
    panel.set_yticks(places, [wrapped(slope_name(each), 48) for each in slopes], fontsize=9)
    panel.set_xlabel(f"Change in {title} (%), to first order")
    panel.axvline(0, color="black", linewidth=0.8, zorder=3)
    panel.grid(False, axis="y")
    panel.margins(x=0.14, y=0.02)
    figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=9)
    return figure


def slope_name(slope: Slope) -> str:
    return slope.element if slope.quantity == "parameter" else f"{slope.element} ({slope.quantity})"


def telling_slopes(sensitivity: Sensitivity) -> list[Slope]:
    """The slopes by size, less those with no effect and rates that only repeat a parameter."""

    def looks(slope: Slope) -> tuple[float | None, str]:
        return slope.value, f"{slope.elasticity:.6g}"

    parameters = {looks(each) for each in sensitivity.slopes if each.quantity == "parameter"}
    kept = [
        _from_one(each)
        for each in sensitivity.slopes
        if abs(each.elasticity) > max(each.error, 1e-12)
        and (each.quantity == "parameter" or looks(each) not in parameters)
    ]
    return sorted(kept, key=lambda each: -float(f"{abs(each.elasticity):.9g}"))


def _from_one(slope: Slope) -> Slope:
    """The slope, restated for one minus its input where that is a probability near 1.

    A coverage of 0.999 cannot rise by 1%, but what it misses can.
    """
    if slope.unit or slope.value is None or slope.derivative is None or not 0.9 <= slope.value < 1:
        return slope
    return replace(
        slope,
        element=f"1 - {slope.element}",
        value=1 - slope.value,
        derivative=-slope.derivative,
        elasticity=-slope.elasticity * (1 - slope.value) / slope.value,
    )
