"""What the user may say beside the model, and how it becomes `Settings`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Real
from os import PathLike
from typing import TypeAlias, TypedDict, get_args

from sysml2ram.errors import InputError, Location, Problem, did_you_mean, listing
from sysml2ram.model.annotations import Text
from sysml2ram.model.system import Semantics, Settings

MAX_STATES = 20_000_000

FilePath: TypeAlias = str | PathLike[str]
# An expression with its unit, or a number in the model's unit of time.
Quantity: TypeAlias = str | float


class Options(TypedDict, total=False):
    """Defaults when given to `load`, and overrides when given to a method."""

    machine: str | None
    rates: FilePath | None
    up: str | None
    down: str | None
    parameters: Mapping[str, Quantity]
    semantics: Semantics
    max_states: int


def combined(defaults: Options, overrides: Options) -> Options:
    """Parameters merge by name. `up` and `down` say one thing, so either replaces both."""
    _check(overrides)
    options = defaults.copy()
    if "up" in overrides or "down" in overrides:
        options.update({"up": None, "down": None})
    options.update(overrides)
    options["parameters"] = {**defaults.get("parameters", {}), **overrides.get("parameters", {})}
    return options


def state_limit(options: Options) -> int:
    return int(options.get("max_states", MAX_STATES))


def settings_from(
    options: Options, time: Quantity | None = None, restore_within: Iterable[Quantity] = ()
) -> Settings:
    up, down = options.get("up"), options.get("down")
    return Settings(
        machine=options.get("machine"),
        semantics=options.get("semantics", "standard"),
        up=None if up is None else _text(up, "--up"),
        down=None if down is None else _text(down, "--down"),
        mission_time=None if time is None else _text(time, "--time"),
        restore_within=tuple(_text(limit, "--restore-within") for limit in restore_within),
        parameters={
            name: _text(value, "--set", name)
            for name, value in options.get("parameters", {}).items()
        },
    )


def _text(value: Quantity, flag: str, element: str = "") -> Text:
    written = str(value).lower() if isinstance(value, bool) else str(value)
    return Text(written, Location(file=flag, element=element))


def _check(options: Options) -> None:
    known = Options.__annotations__
    for name in options:
        if name not in known:
            raise TypeError(
                f"'{name}' is not an option. {did_you_mean(name, known)}"
                f"The options are {listing(known)}."
            )
    problems = []
    if options.get("up") is not None and options.get("down") is not None:
        message = "--up and --down were both given."
        problems.append(Problem(message, "Give one; whatever is not up is down."))
    if (semantics := options.get("semantics", "standard")) not in get_args(Semantics):
        message = f"There is no semantics '{semantics}'."
        remedy = f"Use {listing(get_args(Semantics), 'or')}."
        problems.append(Problem(message, remedy, Location("--semantics")))
    limit: object = options.get("max_states", MAX_STATES)
    if not (isinstance(limit, Real) and 1 <= float(limit) < float("inf")):
        message = f"The state limit cannot be {limit!r}."
        problems.append(Problem(message, "Give a number of 1 or more.", Location("--max-states")))
    if problems:
        raise InputError(*problems)
