"""A PRISM model to a system, as the PRISM manual defines its meaning."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal
from pathlib import PurePath
from typing import Any, TypeVar, cast

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, did_you_mean, listing
from sysml2ram.language import program as syntax
from sysml2ram.language.binding import Binder
from sysml2ram.language.expressions import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Expr,
    Literal,
    apply,
    both,
    choose,
    negate,
    total,
)
from sysml2ram.language.prism_parser import parse_model
from sysml2ram.language.program import Program
from sysml2ram.language.query_binding import Surroundings, bind_queries
from sysml2ram.language.units import DURATION, HOUR, Unit, time_unit
from sysml2ram.model.annotations import Text
from sysml2ram.model.network import Branch, Check, Command, JointReward, Kind, Network, Variable
from sysml2ram.model.system import (
    DOWN,
    FAILED,
    IN_MAINTENANCE,
    INTERRUPTED,
    UP,
    Firing,
    Settings,
    State,
    System,
)
from sysml2ram.readers.decoding import decode
from sysml2ram.readers.files import read_bytes
from sysml2ram.readers.prism_games import check_commands, players_of
from sysml2ram.readers.prism_modules import check_composition, modules_of
from sysml2ram.readers.prism_names import ModuleScope, PrismNames

MAX_PRISM_SIZE = 2**28
_UNBOUNDED = (Literal(-(2**31)), Literal(2**31 - 1))
_SUM_TOLERANCE = Literal(Decimal("1e-5"))  # PRISM's own
_STANDARD_LABELS = (UP, DOWN, FAILED, IN_MAINTENANCE, INTERRUPTED)
_EXPORTED_UNIT = re.compile(r"// Time unit: (\w+)\.")

_Item = TypeVar("_Item")


def read_text(file: str) -> str:
    return decode(read_bytes(file, MAX_PRISM_SIZE)).text


def read_program(file: str) -> Program:
    return parse_model(read_text(file), file)


def instantiate(program: Program, settings: Settings, need_condition: bool) -> System:
    """The system for these values of the constants. Raises one error with every problem."""
    return _Instance(program, settings).system(need_condition)


class _Instance:
    def __init__(self, program: Program, settings: Settings) -> None:
        self._program, self._settings, self._diagnostics = program, settings, Diagnostics()
        self._kind = cast(Kind, next((str(d.value) for d in self._directives("type")), "mdp"))
        self._modules = modules_of(program, self._diagnostics)
        self._declared = [("", each, dict[str, str]()) for each in self._all(syntax.Declaration)]
        self._declared += [
            (module.name, each, renaming)
            for module, renaming in self._modules
            for each in module.variables
        ]
        self._owners = {r.get(v.name, v.name): module for module, v, r in self._declared}
        variables = [replace(v, name=r.get(v.name, v.name)) for _, v, r in self._declared]
        self._names = PrismNames(program, variables, settings, self._time_unit(), self._diagnostics)
        self._scope = self._names.scope({})

    def system(self, need_condition: bool) -> System:
        diagnostics, settings, names = self._diagnostics, self._settings, self._names
        variables = self._collected(self._variable, self._declared)
        state_rewards, by_actions = self._rewards()
        concurrent = self._kind == "csg"
        commands = [
            replace(command, branches=tuple(replace(b, rewards=earned) for b in command.branches))
            for command in self._commands()
            for earned in [
                {} if concurrent else by_actions.get((*filter(None, [command.action]),), {})
            ]
        ]
        modules = [module.name for module, _ in self._modules]
        players = players_of(self._program, self._kind, modules, commands, diagnostics)
        check_commands(self._kind, players, commands, variables, diagnostics)
        initial = next(
            iter(self._collected(self._initial, [(d,) for d in self._directives("init")])), None
        )
        own_labels = names.labels()
        words, labels = self._condition(own_labels, need_condition)
        times = self._collected(
            self._duration, [(t,) for t in filter(None, [settings.mission_time])]
        )
        within = self._collected(self._duration, [(text,) for text in settings.restore_within])
        mission_time = next(iter(times), None)
        # A query means the file's own "down" or "failed", unless a flag says what is up.
        known = own_labels | labels if settings.up or settings.down else labels | own_labels
        given = settings.parameters.keys()
        model = Surroundings(self._scope, known, mission_time, True, given, conditions_count=False)
        queries = bind_queries(
            ((q.text, q.location.file) for q in settings.queries), model, diagnostics
        )
        check_composition(self._program, modules, diagnostics)
        names.check_unused()
        names.check_overrides(settings.used_elsewhere)
        diagnostics.raise_errors()
        network = Network(
            tuple(variables),
            tuple(commands),
            names.constants,
            own_labels | labels,
            state_rewards,
            kind=self._kind,
            initial=initial,
            players=players,
            joint_rewards=tuple(
                JointReward(name, actions, value)
                for actions, earned in (by_actions.items() if concurrent else ())
                for name, value in earned.items()
            ),
        )
        place = Location(self._program.file)
        return System(
            name=PurePath(self._program.file).name,
            file=self._program.file,
            semantics="standard",
            network=network,
            time_unit=names.time_unit,
            mission_time=mission_time,
            restore_within=tuple(within),
            condition=words,
            states=tuple(
                State(name, name, holds, place)
                for name, holds in own_labels.items()
                if name not in _STANDARD_LABELS
            ),
            transitions=tuple(
                {
                    c.action: Firing(c.action, c.action, "", c.location)
                    for c in commands
                    if c.action
                }.values()
            ),
            inputs=tuple(names.inputs),
            warnings=tuple(diagnostics.warnings),
            queries=queries,
        )

    def _all(self, kind: type[_Item]) -> list[_Item]:
        return [item for item in self._program.items if isinstance(item, kind)]

    def _directives(self, kind: str) -> list[syntax.Directive]:
        found = [each for each in self._all(syntax.Directive) if each.kind == kind]
        for extra in found[1:]:
            self._error(extra.line, f"The model has a second {kind}.", "Keep one.")
        return found[:1]

    def _place(self, line: int, element: str = "") -> Location:
        return Location(self._program.file, line, element)

    def _error(self, line: int, message: str, remedy: str) -> None:
        self._diagnostics.error(self._place(line), message, remedy)

    def _collected(
        self, make: Callable[..., _Item], cases: Iterable[tuple[Any, ...]]
    ) -> list[_Item]:
        """The results of `make` for each case. A case that fails leaves its error instead."""
        made = []
        for case in cases:
            line = next((each.line for each in case if hasattr(each, "line")), None)
            with self._diagnostics.collecting(Location(self._program.file, line)):
                made.append(make(*case))
        return made

    def _time_unit(self) -> Unit:
        """The unit of time: the study's, or that in the header of our own exports, or hours."""
        stated = self._settings.time_unit
        found = _EXPORTED_UNIT.search("\n".join(self._program.lines[:5]))
        if stated or found:
            with self._diagnostics.collecting(stated.location if stated else self._place(1)):
                return time_unit(stated.text if stated else found[1] if found else "")
        return HOUR

    def _variable(
        self, module: str, declared: syntax.Declaration, renaming: dict[str, str]
    ) -> Variable:
        scope, line, boolean = self._names.scope(renaming), declared.line, declared.type == "bool"
        name = renaming.get(declared.name, declared.name)
        if declared.type == "double":
            raise InputError(Problem(f"The variable '{name}' is a double.", "Use int or bool."))
        low: Expr
        high: Expr
        low, high = (ZERO, ONE) if boolean else _UNBOUNDED
        initial: Expr = FALSE if boolean else ZERO
        if declared.range:
            low, high = (scope.number(end, line) for end in declared.range)
            initial = low
        if declared.initial:
            if self._directives("init"):
                raise InputError(
                    Problem(f"'{name}' has an initial value beside the init block.", "Keep one.")
                )
            initial = (scope.condition if boolean else scope.number)(declared.initial, line)
        bottom, first, last = (self._names.constant(each) for each in (low, initial, high))
        if not (isinstance(bottom, int) and isinstance(first, int) and isinstance(last, int)):
            raise InputError(
                Problem(
                    f"The range or the start of '{name}' is not a fixed whole number.",
                    "Use constants of type int.",
                )
            )
        if not -(2**31) <= bottom <= first <= last < 2**31:
            raise InputError(
                Problem(
                    f"'{name}' starts at {first}, with the range {bottom} to {last}.",
                    "Correct one of them.",
                )
            )
        return Variable(name, low, high, initial, module, boolean, location=self._place(line, name))

    def _initial(self, block: syntax.Directive) -> Expr:
        assert not isinstance(block.value, str)
        return self._scope.condition(block.value, block.line)

    def _commands(self) -> list[Command]:
        cases = [(m.name, each, r) for m, r in self._modules for each in m.commands]
        commands = self._collected(self._command, cases)
        sharers = Counter(
            action for action, _ in {(c.action, c.module) for c in commands} if action
        )
        writers = {
            (c.action, n, c.module): c for c in commands for n in c.writes if sharers[c.action] > 1
        }
        for (action, name), times in Counter(key[:2] for key in writers).items():
            if times > 1:
                line = next(
                    c for key, c in writers.items() if key[:2] == (action, name)
                ).location.line
                self._error(
                    line or 1, f"Several modules set '{name}' in [{action}].", "Let one do it."
                )
        return commands

    def _command(
        self, module: str, written: syntax.GuardedCommand, renaming: dict[str, str]
    ) -> Command:
        scope, line = self._names.scope(renaming), written.line
        action, *joint = [renaming.get(each, each) for each in written.actions] or [""]
        place = self._place(line, module)
        name = f"[{action}] of {module}, line {line}"
        branches = [
            Branch(
                scope.number(each.weight, line),
                self._updates(module, each, scope, line),
                (action,) if action else (),
            )
            for each in written.updates
        ]
        checks: tuple[Check, ...] = ()
        if self._kind != "ctmc":
            excess = apply("abs", apply("-", total(branch.weight for branch in branches), ONE))
            problem = Problem(
                "The probabilities of the command do not sum to 1.", "Correct them.", place
            )
            checks = (Check(apply(">", excess, _SUM_TOLERANCE), problem),)
        guard = scope.condition(written.guard, line)
        return Command(
            name,
            guard,
            tuple(branches),
            place,
            checks=checks,
            action=action,
            module=module,
            joint=(*joint,),
        )

    def _updates(
        self, module: str, update: syntax.Update, scope: ModuleScope, line: int
    ) -> dict[str, Expr]:
        updates: dict[str, Expr] = {}
        for written, value in update.assignments:
            name = scope.renamed(written)
            if name not in self._owners:
                remedy = f"{did_you_mean(name, self._owners)}Declare it in the module."
                raise InputError(Problem(f"'{name}' is no variable.", remedy))
            if self._owners[name] not in ("", module) or name in updates:
                fault = "is set twice" if name in updates else f"belongs to {self._owners[name]}"
                raise InputError(
                    Problem(
                        f"'{name}' {fault}.",
                        "A module sets its own variables and global ones, each once.",
                    )
                )
            boolean = self._names.is_boolean(name)
            updates[name] = (scope.condition if boolean else scope.number)(value, line)
        return updates

    def _rewards(self) -> tuple[dict[str, Expr], dict[tuple[str, ...], dict[str, Expr]]]:
        """The state rewards by name, and the transition rewards by action and then by name."""

        def amount(item: syntax.RewardItem) -> tuple[tuple[str, ...] | None, Expr]:
            guard = self._scope.condition(item.guard, item.line)
            return item.actions, choose(guard, self._scope.number(item.value, item.line), ZERO)

        actions = {r.get(a, a) for m, r in self._modules for c in m.commands for a in c.actions}
        by_state: dict[str, Expr] = {}
        by_action: dict[tuple[str, ...], dict[str, Expr]] = {}
        for number, structure in enumerate(self._all(syntax.RewardStructure), 1):
            name = structure.name or str(number)
            if name in by_state:
                self._error(
                    structure.line, f"Two reward structures are called '{name}'.", "Rename one."
                )
            for item in structure.items:
                for each in (each for each in item.actions or () if each not in actions):
                    remedy = f"{did_you_mean(each, actions)}Name the action of a command."
                    self._error(item.line, f"No command has the action '{each}'.", remedy)
                if self._kind != "csg" and len(item.actions or ()) > 1:
                    self._error(item.line, "The reward has several actions.", "Only a csg can.")
            terms: dict[tuple[str, ...] | None, list[Expr]] = {None: []}
            for action, term in self._collected(amount, [(item,) for item in structure.items]):
                terms.setdefault(action, []).append(term)
            for action, parts in terms.items():
                (by_state if action is None else by_action.setdefault(action, {}))[name] = total(
                    parts
                )
        return by_state, by_action

    def _condition(self, own: dict[str, Expr], needed: bool) -> tuple[str, dict[str, Expr]]:
        """The up condition in words, and its labels: from the flags, or else the model's own."""
        settings, down, words = self._settings, None, ""
        if text := settings.up or settings.down:
            with self._diagnostics.collecting(text.location):
                holds = Binder(text.text, self._names.scope({}, own)).condition()
                down = negate(holds) if settings.up else holds
                words = f"{'up' if settings.up else 'down'} while {text.text}"
        elif UP in own or DOWN in own:
            down = negate(own[UP]) if UP in own else own[DOWN]
            words = f'up while "{UP}"' if UP in own else f'down while "{DOWN}"'
        elif needed:
            known = f" Its labels are {listing(own)}." if own else ""
            remedy = f"Give --up or --down a condition or a label.{known}"
            self._diagnostics.error(
                Location(self._program.file), "Nothing says when the system is up.", remedy
            )
        if down is None:
            return "", {}
        stops = {name: both(down, own.get(name, FALSE)) for name in (IN_MAINTENANCE, INTERRUPTED)}
        planned = FAILED in own and IN_MAINTENANCE in own
        failed = both(down, *(map(negate, stops.values()) if planned else [TRUE]))
        return words, {UP: negate(down), DOWN: down, FAILED: failed, **stops}

    def _duration(self, text: Text) -> float:
        with self._diagnostics.collecting(text.location):
            value = self._names.constant(Binder(text.text, self._scope).number(DURATION))
            if value is None or not 0 <= float(value) < math.inf:
                raise InputError(
                    Problem(f"'{text.text}' is no time.", "Give a duration of zero or more.")
                )
            return float(value)
        return 0.0
