"""The calculus: one rule per kind of node.

INIT, CHOICE, FORK, JOIN, JUNCTION and FINAL are those of Table 2 and Fig. 3 in Baouya, Bennouar,
Ait Mohamed and Ouchani; docs/semantics.md states them all in full. A rule says how a token leaves
its node. `step` says what happens on the way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache

from sysml2ram.calculus.compound_transitions import CompoundTransition, CompoundTransitions
from sysml2ram.calculus.conflicts import Departure, Neighbours, conflict_checks, inner_first
from sysml2ram.calculus.delays import Delays
from sysml2ram.calculus.delivery import Delivery
from sysml2ram.calculus.ranks import Rank
from sysml2ram.calculus.step import Step, StepContext
from sysml2ram.calculus.structure import Arc, Node, Structure
from sysml2ram.errors import Problem
from sysml2ram.language.expressions import (
    FALSE,
    ONE,
    Expr,
    Symbol,
    all_of,
    any_of,
    apply,
    both,
    negate,
    product,
    symbols,
)
from sysml2ram.model.network import Branch, Check, Command
from sysml2ram.model.statechart import VertexKind


class Rules:
    def __init__(
        self,
        step_context: StepContext,
        compounds: CompoundTransitions,
        delivery: Delivery,
        delays: Delays,
    ) -> None:
        self._delays = delays
        self._step_context, self._compounds, self._delivery = step_context, compounds, delivery
        self._tokens = step_context.tokens
        self._untriggered: dict[Rank, list[Departure]] = {Rank.COMPLETION: [], Rank.CHANGE: []}
        self.commands: list[Command] = []
        self.checks: list[Check] = []

    def state(self, node: Node) -> None:
        """STATE: its timed transitions race; the others wait for their event or their guard."""
        self._rest(node, self._tokens.at(node))

    def init(self, node: Node) -> None:
        """INIT: the token moves into the region, at once unless the transitions are rated."""
        self.choice(node)

    def choice(self, node: Node) -> None:
        """CHOICE: the token stops here, so guards see the effects so far; one branch is taken."""
        here, compounds = self._tokens.at(node), self._compounds.leaving(node)
        stuck = both(here, negate(any_of(compound.enabled for compound in compounds)))
        if node.holds:
            self._rest(node, here)
            if node.kind is VertexKind.CHOICE and stuck != FALSE:
                self.checks.append(Check(stuck, _no_true_branch(node)))
        else:
            plain = node.kind is VertexKind.INITIAL and _is_one_and_unguarded(compounds)
            self._decide(node, here, compounds, Rank.ENTRY if plain else Rank.DECISION)

    def junction(self, node: Node) -> None:
        """JUNCTION: its guards are read beforehand, so most tokens pass straight through.

        One that has to stop here, behind a fork, in a loop or to wait, leaves as from a choice.
        """
        if node.outgoing[0].target.kind is not VertexKind.JOIN:
            self.choice(node)

    def fork(self, node: Node) -> None:
        """FORK: one token becomes one on each target."""
        step = Step(self._step_context, [node]).follow([node.outgoing])
        rank = None if node.holds else Rank.ENTRY
        here, branch = self._tokens.at(node), step.branch(ONE)
        if rank:
            branch = self._delivery.acceptance.interrupting(branch, node, [node.outgoing])
        self.commands.append(Command(node.name, here, (branch,), node.location, rank))

    def join(self, node: Node) -> None:
        """JOIN: the tokens of all its sources become one."""
        tokens, ready = self._tokens, []
        for arc in node.incoming:
            ready += [tokens.at(arc.source), self._step_context.inscriptions[arc].guard]
            if arc.source.can_complete and not arc.change:
                ready.append(tokens.complete(arc.source.areas))
        if ready:
            self._rest(node, all_of(ready))

    def final(self, node: Node) -> None:
        """FINAL and TERMINATE: no token leaves. Arriving clears the region, or the machine."""

    def history(self, node: Node) -> None:
        """HISTORY: back to the region's last state, or else on by default."""
        here, memory = self._tokens.at(node), Symbol(self._tokens.memory(node.area))
        remembered = []
        for state in node.area.states:
            remembered.append(apply("=", memory, self._tokens.number(state)))
            step = Step(self._step_context, [node])
            step.restore(node, state)
            self._enter(f"{node.name} -> {state.name}", node, both(here, remembered[-1]), step)
        blank = both(here, negate(any_of(remembered)))
        if node.outgoing:
            self._decide(node, blank, self._compounds.leaving(node), Rank.ENTRY)
        else:
            step = Step(self._step_context, [node])
            step.start_afresh(node)
            self._enter(node.name, node, blank, step)

    def apply_to(self, structure: Structure) -> None:
        for machine in structure.machines:
            for initial in filter(None, (area.initial for area in machine.areas)):
                self._tokens.place(initial)
        for node in structure.nodes():
            if self._tokens.rests_on(node) or node.kind is VertexKind.JOIN:
                self._rule(node)
        untriggered = list(self._untriggered_commands())
        deliveries = list(self._delivery.commands())
        self.commands += (*self._noting_early_guards(untriggered), *deliveries)
        self.commands += self._step_context.completions.commands()
        for node in self._tokens.stops:  # grows as tokens are led to further pseudostates
            if not node.holds:
                self._rule(node)

    def _rule(self, node: Node) -> None:
        rules: Mapping[VertexKind, Callable[[Node], None]] = {
            VertexKind.STATE: self.state,
            VertexKind.INITIAL: self.init,
            VertexKind.CHOICE: self.choice,
            VertexKind.JUNCTION: self.junction,
            VertexKind.FORK: self.fork,
            VertexKind.JOIN: self.join,
            VertexKind.FINAL: self.final,
            VertexKind.TERMINATE: self.final,
            VertexKind.SHALLOW_HISTORY: self.history,
            VertexKind.DEEP_HISTORY: self.history,
        }
        rules[node.kind](node)

    def _rest(self, node: Node, ready: Expr) -> None:
        """Adds the commands that leave a node on which time can pass."""
        timed: dict[tuple[Arc, Expr], list[CompoundTransition]] = {}
        by_event: dict[str | Rank, list[CompoundTransition]] = {}
        for compound in self._offer(node, ready, self._compounds.leaving(node), Rank.CHOSEN):
            if compound.rate is None:
                rank = Rank.CHANGE if compound.on_change else Rank.COMPLETION
                by_event.setdefault(compound.event or rank, []).append(compound)
            else:
                rated = next(arc for arc in compound.arcs if arc.waits)
                timed.setdefault((rated, compound.enabled), []).append(compound)
        by_clock: dict[str, list[Command]] = {}
        for (rated, _), compounds in timed.items():
            departure = Departure(node, ready, tuple(compounds))
            clock = self._tokens.clocks.names.get((node, rated))
            command = self._command(departure, departure.enabled, None)
            (by_clock.setdefault(clock, []) if clock else self.commands).append(command)
        for clock, firings in by_clock.items():
            self.commands += self._delays.commands(clock, firings)
        for event, compounds in by_event.items():
            if isinstance(event, Rank):
                departure = Departure(node, ready, tuple(compounds))
                if event is Rank.COMPLETION:
                    due = self._step_context.completions.may_go(departure.sources)
                    departure = replace(departure, ready=both(ready, due))
                self._untriggered[event].append(departure)
            else:
                self._delivery.await_event(event, Departure(node, ready, tuple(compounds)))

    def _untriggered_commands(self) -> Iterator[tuple[Departure, Command]]:
        for rank, waiting in self._untriggered.items():
            departures = inner_first(waiting)
            neighbours = Neighbours(departures)
            for each in departures:
                checks = conflict_checks(each, neighbours)
                yield each, self._command(each, each.enabled, rank, *checks)

    def _noting_early_guards(self, commands: list[tuple[Departure, Command]]) -> Iterator[Command]:
        """The commands, with a warning where a completion's guard gets ahead of a signal."""
        pending = self._delivery.pending_writes()

        @cache  # instances mostly read the same variables
        def is_early(read: frozenset[str]) -> Expr:
            return any_of(pending[name] for name in sorted(read & pending.keys()))

        for departure, command in commands:
            early: Expr = FALSE
            if pending and command.priority == Rank.COMPLETION:
                early = is_early(symbols(*(each.enabled for each in departure.compounds)))
            notes = [] if early == FALSE else [Check(early, _early_guard(command), fatal=False)]
            yield replace(command, checks=(*command.checks, *notes))

    def _decide(
        self, node: Node, here: Expr, compounds: list[CompoundTransition], rank: Rank
    ) -> None:
        stuck = negate(any_of(compound.enabled for compound in compounds))
        checks = [] if stuck == FALSE else [Check(stuck, _no_true_branch(node))]
        if len(plain := self._offer(node, here, compounds, Rank.CHOSEN_BRANCH)) < len(compounds):
            here = both(here, any_of((stuck, *(compound.enabled for compound in plain))))
        self.commands.append(self._command(Departure(node, here, (*plain,)), here, rank, *checks))

    def _offer(
        self, node: Node, ready: Expr, compounds: list[CompoundTransition], rank: Rank
    ) -> list[CompoundTransition]:
        """DECISION: each is a command that a policy may pick. Returns the other compounds."""
        for name in dict.fromkeys(filter(None, (compound.decision for compound in compounds))):
            departure = Departure(
                node, ready, tuple(compound for compound in compounds if compound.decision == name)
            )
            if any(
                not compound.immediate or not compound.arcs[0].about.decision
                for compound in departure.compounds
            ):
                message = f"The decision '{name}' shares a junction with other steps."
                self._step_context.diagnostics.error(node.location, message, "Make that a choice.")
            command = self._command(departure, departure.enabled, rank)
            self.commands.append(replace(command, decision=name))
        return [compound for compound in compounds if not compound.decision]

    def _enter(self, name: str, node: Node, guard: Expr, step: Step) -> None:
        self.commands.append(Command(name, guard, (step.branch(ONE),), node.location, Rank.ENTRY))

    def _command(
        self, departure: Departure, guard: Expr, rank: Rank | None, *checks: Check
    ) -> Command:
        compounds = departure.compounds
        quiet = rank is None or rank < Rank.DELIVERY  # no signal can be waiting
        resting = rank is None or rank <= Rank.COMPLETION
        guarded = resting and departure.has_one_guard

        def branch(compound: CompoundTransition) -> Branch:
            weight = product(compound.rate or ONE, compound.chance if guarded else compound.weight)
            taken = departure.step(compound, self._step_context, quiet).branch(weight)
            if resting:
                return taken
            hops = departure.hops(compound)
            return self._delivery.acceptance.interrupting(taken, departure.node, hops)

        branches = tuple(map(branch, compounds))
        location = compounds[0].arcs[0].location if len(compounds) == 1 else departure.node.location
        return Command(
            departure.name,
            guard,
            branches,
            location,
            rank,
            (*departure.checks, *checks),
            module=departure.node.top.name,
        )


def _is_one_and_unguarded(compounds: list[CompoundTransition]) -> bool:
    return len(compounds) == 1 and not any(arc.guard or arc.change for arc in compounds[0].arcs)


def _early_guard(command: Command) -> Problem:
    return Problem(
        f"'{command.name}' fires before a waiting signal, which may change what its guard reads.",
        "To read the condition after the signals, make it a change trigger: when(...).",
        command.location,
    )


def _no_true_branch(node: Node) -> Problem:
    return Problem(
        f"A token is on '{node.name}', and no branch's guard is true.",
        "Add a branch with the guard else.",
        node.location,
    )
