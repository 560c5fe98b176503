"""One model at many values of its parameters or of the mission time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

from sysml2ram.api.options import Options, Quantity
from sysml2ram.api.sources import Sources
from sysml2ram.errors import Diagnostics, Location
from sysml2ram.language.ranges import Series, parse_series
from sysml2ram.model.annotations import Text
from sysml2ram.model.parameters import MISSION_TIME
from sysml2ram.model.system import Settings, System

Grid: TypeAlias = Mapping[str, str | Iterable[Quantity]]

_TIME = ("time", "T")


def study_axes(sources: Sources, options: Options, time: Quantity | None) -> dict[str, Text]:
    """The study's sweep, less what an option pins down."""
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


def parse_axes(axes: Mapping[str, Text]) -> dict[str, Series]:
    diagnostics, parsed = Diagnostics(), {}
    if not axes:
        diagnostics.error(Location("--sweep"), "Nothing is swept.", "Give NAME=FROM..TO:STEP.")
    for name, text in axes.items():
        with diagnostics.collecting(text.location):
            parsed[name] = parse_series(text.text)
    diagnostics.raise_errors()
    return parsed


def system_at_values(
    sources: Sources, options: Options, settings: Settings, axes: Mapping[str, Text]
) -> Callable[[Mapping[str, str]], System]:
    """`time` and `T` are the mission time, unless the model has a parameter of that name."""
    translate = sources.translator(
        options, need_condition=not settings.queries, course=not settings.queries
    )
    check_not_shadowed(settings, axes)
    times = {name for name in _TIME if name in axes and not sources.declares(name)}
    return _Systems(translate, settings, axes, times)


def check_not_shadowed(settings: Settings, varied: Mapping[str, Text]) -> None:
    diagnostics = Diagnostics()
    for name, text in varied.items() if settings.mission and not settings.queries else ():
        if all(name in phase.parameters for phase in settings.mission):
            message = f"Every phase of the mission sets '{name}', so varying it changes nothing."
            diagnostics.error(text.location, message, "Vary a parameter that their values read.")
    diagnostics.raise_errors()


@dataclass
class _Systems:
    """Where it can, it turns the dials of the last system that it translated."""

    translate: Callable[[Settings], System]
    settings: Settings
    axes: Mapping[str, Text]
    times: set[str]
    last: tuple[Mapping[str, str], System] | None = None

    def __call__(self, values: Mapping[str, str]) -> System:
        from sysml2ram.calculus.rebinding import rebound

        if last := self.last:
            turned = {
                MISSION_TIME if name in self.times else name: value
                for name, value in values.items()
                if value != last[0][name]
            }
            if system := rebound(last[1], turned):
                return system
        here = self.settings
        for name, value in values.items():
            text = replace(self.axes[name], text=value)
            others = {key: given for key, given in here.parameters.items() if key != name}
            if name in self.times:
                here = replace(here, mission_time=text, parameters=others)
            else:
                here = replace(here, parameters={**others, name: text})
        system = self.translate(here)
        self.last = values, system
        return system
