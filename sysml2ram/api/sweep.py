"""The axes of a sweep, from the study or the caller, and the model to run along them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TypeAlias

from sysml2ram.analysis.translator import without_schedule
from sysml2ram.api.options import Options, Quantity
from sysml2ram.api.sources import Sources
from sysml2ram.errors import Location
from sysml2ram.model.annotations import Text
from sysml2ram.model.system import Settings, System

Grid: TypeAlias = Mapping[str, str | Iterable[Quantity]]

_TIME = ("time", "T")


def study_axes(sources: Sources, options: Options, time: Quantity | None) -> dict[str, Text]:
    """The axes of the study's sweep, less those that an option fixes."""
    pinned = {*options.get("parameters", {}), *(_TIME if time is not None else ())}
    axes = sources.study.sweep if sources.study else {}
    return {name: text for name, text in axes.items() if name not in pinned}


def grid_axes(grid: Grid, flag: str) -> dict[str, Text]:
    return {
        name: Text(
            values if isinstance(values, str) else ",".join(map(str, values)),
            Location(flag, element=name),
        )
        for name, values in grid.items()
    }


def system_at_values(
    sources: Sources, options: Options, settings: Settings, axes: Mapping[str, Text]
) -> Callable[[Mapping[str, str]], System]:
    """The function from values of the axes to the system.

    `time` and `T` are the mission time, unless the model has a parameter of that name.
    """
    from sysml2ram.analysis.parametric.sweep import SystemsAtValues, check_not_shadowed

    translate = sources.translator(options, need_condition=not settings.queries)
    if settings.queries:
        translate = partial(without_schedule, translate)
    check_not_shadowed(settings, axes)
    times = {name for name in _TIME if name in axes and not sources.declares(name)}
    return SystemsAtValues(translate, settings, axes, times)
