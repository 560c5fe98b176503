"""What counts as up, down and failed."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from sysml2ram.calculus.names import Names
from sysml2ram.calculus.structure import Area, Machine, Node, Structure
from sysml2ram.calculus.tokens import Tokens
from sysml2ram.errors import Diagnostics, Location, Problem, listing
from sysml2ram.language.expressions import FALSE, Expr, Symbol, all_of, any_of, both, negate
from sysml2ram.language.extremes import extreme
from sysml2ram.model.annotations import Cause, Down, Text, Up
from sysml2ram.model.statechart import VertexKind
from sysml2ram.model.system import DOWN, FAILED, IN_MAINTENANCE, INTERRUPTED, UP

_SOUNDS_DOWN = re.compile(
    r"(?i)fail|fault|broke|down|error|dead|lost|loss|repair|crash|defect|maint|outage|stop|off"
)


@dataclass(frozen=True)
class Condition:
    description: str
    labels: Mapping[str, Expr]


class UpAndDown:
    def __init__(self, structure: Structure, tokens: Tokens, names: Names) -> None:
        self._structure, self._tokens, self._names = structure, tokens, names
        self._nodes = [node for node in structure.nodes() if not node.is_pseudostate]
        only_up = set(filter(_is_marked_up_only, structure.areas()))
        self.causes = {n: cause for n in self._nodes if (cause := _cause(n, n.area in only_up))}

    def by_marks(self) -> Condition | None:
        if not any(node.about.mark for node in self._nodes):
            return None
        _warn_of_unmarked(self._structure, self._names.diagnostics)
        ended = map(self._ended_in_failure, self._structure.machines)
        down = any_of((*map(self._tokens.active, self.causes), *ended))
        spared = {_family_name(node) for node in self._nodes if node not in self.causes}
        names = (n.name if _family_name(n) in spared else _family_name(n) for n in self.causes)
        marked = listing(names, "or", most=6)
        can_end = any(not n.about.mark for m in self._structure.machines for n in _ends(m))
        reasons = [f"in {marked}"] if marked else []
        if can_end:
            reasons.append("once a machine has ended")
        words = f"down {', or '.join(reasons)}" if reasons else "never down"
        return Condition(words, self._labels(down))

    def by_expression(self, text: Text, means_up: bool) -> Condition:
        """A state of a region that waits in its initial node is whatever keeps the system up."""
        ranges: dict[str, tuple[Expr, Expr]] = {}
        named: set[Node] = set()

        def placeholder(node: Node) -> Expr:
            named.add(node)
            active = self._tokens.active(node)
            initials = filter(None, (outer.area.initial for outer in node.outwards()))
            waiting = any_of(map(self._tokens.active, initials))
            if waiting == FALSE:
                return active
            ranges[name := f"\0{node.name}"] = (active, any_of((active, waiting)))
            return Symbol(name)

        system = self._structure.contexts[0]
        with self._names.binder(text, system, outsider=placeholder) as binder:
            holds = binder.condition()
        up = extreme(holds if means_up else negate(holds), ranges, greatest=True)
        machines = self._structure.machines
        deciding = [machine for machine in machines if machine.context is system] or machines
        ended = all_of(self._ended_badly(machine, named) for machine in deciding)
        if not means_up:
            self._warn_of_ending_parts(
                [m for m in machines if m.context is not system], named, text
            )
        words = f"{'up' if means_up else 'down'} while {' '.join(text.text.split())}"
        return Condition(words, self._labels(any_of((negate(up), ended))))

    def question(self, location: Location) -> Problem:
        names = [_family_name(node) for node in self._nodes if node.is_state]
        likely = [name for name in names if _SOUNDS_DOWN.search(name.rsplit(".")[-1])]
        hint = f"By their names, {listing(likely)} may be down. " if likely else ""
        shared = [_family_name(n) for n in self._nodes if _family_name(n) != n.name and n.is_state]
        if example := next((name for name in shared if name in likely), next(iter(shared), "")):
            hint += f"Where there are several instances, write count({example}) > 0 or the like. "
        return Problem(
            "Nothing says when the system is up.",
            f"{hint}Give --up or --down a condition on the states, or mark states «Down» or «Up». "
            f"The states are {listing(names) or 'not known yet'}.",
            location,
        )

    def _labels(self, down: Expr) -> dict[str, Expr]:
        active = {
            cause: any_of(self._tokens.active(n) for n, its in self.causes.items() if its is cause)
            for cause in Cause
        }
        planned = any_of((active[Cause.MAINTENANCE], active[Cause.INTERRUPTION]))
        broken = any_of(
            (active[Cause.FAILURE], *map(self._ended_in_failure, self._structure.machines))
        )
        stopped = both(down, negate(broken))
        return {
            UP: negate(down),
            DOWN: down,
            FAILED: both(down, any_of((broken, negate(planned)))),
            IN_MAINTENANCE: both(stopped, active[Cause.MAINTENANCE]),
            INTERRUPTED: both(stopped, active[Cause.INTERRUPTION]),
        }

    def _ended_in_failure(self, machine: Machine) -> Expr:
        """Whether the machine has ended, and not in marked final states alone."""
        unmarked = (node for node in _ends(machine) if not node.about.mark)
        return both(self._tokens.ended(machine), any_of(map(self._tokens.at, unmarked)))

    def _ended_badly(self, machine: Machine, named: set[Node]) -> Expr:
        bad = (n for n in _ends(machine) if n not in named and not isinstance(n.about.mark, Up))
        return both(self._tokens.ended(machine), any_of(map(self._tokens.at, bad)))

    def _warn_of_ending_parts(self, parts: list[Machine], named: set[Node], text: Text) -> None:
        ends = [n for m in parts for n in _ends(m) if n not in named and not n.about.mark]
        if ends:
            self._names.diagnostics.warn(
                text.location,
                f"A part can end in {listing(map(_family_name, ends), 'or')}, which the condition "
                "does not count as down.",
                "Name that state in it, or give --up instead.",
            )


def _ends(machine: Machine) -> list[Node]:
    return [
        node
        for node in machine.nodes()
        if node.kind is VertexKind.TERMINATE
        or (node.kind is VertexKind.FINAL and not node.area.owner)
    ]


def _is_marked_up_only(area: Area) -> bool:
    return {type(node.about.mark) for node in area.nodes if node.about.mark} == {Up}


def _cause(node: Node, among_up_marks: bool) -> Cause | None:
    if mark := node.about.mark:
        return mark.cause if isinstance(mark, Down) else None
    completes = node.kind is VertexKind.FINAL and node.area.owner
    if not among_up_marks or completes or _has_up_inside(node):
        return None
    outer = (each.about.mark for each in node.outwards())
    return next((mark.cause for mark in outer if isinstance(mark, Down)), Cause.FAILURE)


def _has_up_inside(node: Node) -> bool:
    return any(isinstance(inner.about.mark, Up) for inner in node.subtree())


def _warn_of_unmarked(structure: Structure, diagnostics: Diagnostics) -> None:
    """«Up» marks speak only for their own region, which is easy to overlook."""
    for area in structure.areas():
        if any(node.about.mark for node in area.nodes) or not any(map(_has_up_inside, area.nodes)):
            continue
        if beside := [s for s in area.states if not any(n.about.mark for n in s.subtree())]:
            diagnostics.warn(
                area.location,
                f"Only states further in are marked «Up», so {listing(map(_family_name, beside))} "
                "in this region count as up too.",
                "Mark them «Up» or «Down».",
            )


def _family_name(node: Node) -> str:
    return node.name.replace(node.context.name, node.context.family, 1)
