"""What the user may say beside the model, and how it becomes `Settings`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from os import PathLike
from typing import Literal, TypeAlias, TypedDict, TypeVar, get_args

from sysml2ram.errors import InputError, Location, Problem, did_you_mean, listing
from sysml2ram.model.annotations import Text
from sysml2ram.model.system import REDUCTIONS, Semantics, Settings

RUNS = 10_000
MAX_STATES = 20_000_000
MAX_PHASES = 100_000

_Value = TypeVar("_Value")
FilePath: TypeAlias = str | PathLike[str]
# An expression with its unit, or a number in the model's unit of time.
Quantity: TypeAlias = str | float


class Options(TypedDict, total=False):
    """The keyword options of `load`, `tree` and the methods of `Model`.

    Defaults when given to `load`, and overrides when given to a method.
    """

    machine: str | None
    rates: FilePath | None
    up: str | None
    down: str | None
    parameters: Mapping[str, Quantity]
    semantics: Semantics | None
    max_states: int | None
    without: str | Sequence[str] | None
    level: str | None
    observed: str | None
    age: Quantity | None
    phases: int | None
    optimise: str | None
    top: str | None
    masking: Quantity | Mapping[str, Quantity] | None
    kind: Literal["dtmc", "mdp"] | None


def combined(defaults: Options, overrides: Options) -> Options:
    """The defaults with the overrides applied.

    Parameters merge by name. `up` and `down` say one thing, so either replaces both.
    """
    _check(overrides)
    options = defaults.copy()
    if "up" in overrides or "down" in overrides:
        options.update({"up": None, "down": None})
    options.update(overrides)
    options["parameters"] = _layered(
        defaults.get("parameters", {}), overrides.get("parameters", {})
    )
    return options


def whole(count: float, name: str) -> int:
    """A count as an int. It may be given as a float, such as 1e6."""
    if not (isinstance(count, Real) and float(count).is_integer()):
        raise InputError(Problem(f"{count!r} is no count.", "Give a whole number.", Location(name)))
    return int(count)


def switched_off(names: str | Sequence[str], place: Location) -> frozenset[str]:
    listed = {
        each.strip().lower()
        for text in ([names] if isinstance(names, str) else names)
        for each in text.split(",")
    }
    if unknown := sorted(listed - {*REDUCTIONS, "all"}):
        remedy = f"Use {listing((*REDUCTIONS, 'all'), 'or')}."
        raise InputError(Problem(f"There is no reduction {listing(unknown, 'or')}.", remedy, place))
    return frozenset(REDUCTIONS if "all" in listed else listed)


def settings_from(
    options: Options, time: Quantity | None, restore_within: Iterable[Quantity], weaker: Settings
) -> Settings:
    """The settings that the options give. What they leave unsaid is as in `weaker`."""
    up, down = options.get("up"), options.get("down")
    if up is not None or down is not None:
        weaker = replace(
            weaker,
            up=None if up is None else _text(up, "--up"),
            down=None if down is None else _text(down, "--down"),
        )
    given = options.get("parameters", {})

    def either(value: Quantity | None, flag: str, otherwise: Text | None) -> Text | None:
        return otherwise if value is None else _text(value, flag)

    return replace(
        weaker,
        machine=weaker.machine if options.get("machine") is None else options["machine"],
        semantics=options.get("semantics") or weaker.semantics,
        mission_time=either(time, "--time", weaker.mission_time),
        restore_within=tuple(_text(limit, "--restore-within") for limit in restore_within)
        or weaker.restore_within,
        level=either(options.get("level"), "--level", weaker.level),
        observed=either(options.get("observed"), "--observed", weaker.observed),
        age=either(options.get("age"), "--age", weaker.age),
        optimise=either(options.get("optimise"), "--optimise", weaker.optimise),
        delay_stages=int(options.get("phases") or 0) or weaker.delay_stages,
        replaced=weaker.parameters,
        parameters=_layered(weaker.parameters, {n: _text(v, "--set", n) for n, v in given.items()}),
    )


def _layered(weaker: Mapping[str, _Value], stronger: Mapping[str, _Value]) -> dict[str, _Value]:
    """Both mappings merged. The stronger come last, since two names may mean one parameter."""
    return {**{name: value for name, value in weaker.items() if name not in stronger}, **stronger}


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
    if (semantics := options.get("semantics") or "standard") not in get_args(Semantics):
        message = f"There is no semantics '{semantics}'."
        remedy = f"Use {listing(get_args(Semantics), 'or')}."
        problems.append(Problem(message, remedy, Location("--semantics")))
    if (kind := options.get("kind")) not in (None, "dtmc", "mdp"):
        problems.append(
            Problem(f"There is no kind '{kind}'.", "Use dtmc or mdp.", Location("--kind"))
        )
    limit: object = options.get("max_states")
    if limit is not None and not (isinstance(limit, Real) and 1 <= float(limit) < float("inf")):
        message = f"The state limit cannot be {limit!r}."
        problems.append(Problem(message, "Give a number of 1 or more.", Location("--max-states")))
    phases: object = options.get("phases")
    if phases is not None and not (
        isinstance(phases, int | float) and phases in range(1, MAX_PHASES + 1)
    ):
        remedy = f"Give a whole number from 1 to {MAX_PHASES:,}."
        problems.append(
            Problem(f"There cannot be {phases!r} phases.", remedy, Location("--phases"))
        )
    if problems:
        raise InputError(*problems)
