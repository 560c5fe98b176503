"""A model in discrete time: a dtmc, an mdp, or a concurrent game for PRISM-games."""

from __future__ import annotations

from collections.abc import Iterator

from sysml2ram.language.expressions import ZERO
from sysml2ram.model.network import Branch, Variable
from sysml2ram.model.system import System
from sysml2ram.writers.prism import common
from sysml2ram.writers.prism.common import aside, comment, reward_structure
from sysml2ram.writers.prism.expressions import Printer, types_in
from sysml2ram.writers.prism.names import Names
from sysml2ram.writers.prism.queries import TIME, TIME_WITH_LABEL, own_rewards, player_names


def discrete_model(system: System) -> str:
    writer, network = _Writer(system), system.network
    return common.document(
        [*list(common.heading(system, system.warnings))[:-1], network.kind],
        writer.players(),
        writer.constants(),
        *writer.modules(),
        writer.labels(),
        *writer.rewards(),
    )


class _Writer:
    def __init__(self, system: System) -> None:
        self._system, self._network, names = system, system.network, Names()
        network = self._network
        self._players = player_names(system, names)
        self._names = names.each(network.constants)
        self._names |= {
            v.name: names.new(v.name + (" state" if v.values else "")) for v in network.variables
        }
        owners = (
            *(m for p in network.players for m in p.modules),
            *(v.module for v in network.variables),
        )
        modules = dict.fromkeys((*owners, *(c.module for c in network.commands)))
        self._modules = {name: names.new(f"{name} module") for name in modules}
        self._actions = {"": "", **names.each(c.action for c in network.commands if c.action)}
        updates = [branch.updates for command in network.commands for branch in command.branches]
        self._print = Printer(network, self._names, types_in(network, updates), {})

    def players(self) -> Iterator[str]:
        for each in self._network.players:
            name, modules = (
                self._players[each.name],
                ", ".join(map(self._modules.__getitem__, each.modules)),
            )
            yield f"player {name} {modules} endplayer{aside(name, each.name)}"

    def constants(self) -> Iterator[str]:
        for name, definition in self._network.constants.items():
            identifier, value = self._names[name], self._print.value_of(name, definition)
            kind = self._print.types[name]
            yield f"const {kind} {identifier} = {value};{aside(identifier, name)}"

    def modules(self) -> Iterator[list[str]]:
        for module, identifier in self._modules.items():
            lines = [
                line
                for v in self._network.variables
                if v.module == module
                for line in self._declared(v)
            ]
            lines += [
                f"[{self._actions[c.action]}] {self._print(c.guard)} -> "
                f"{' + '.join(map(self._way, c.branches))};"
                for c in self._network.commands
                if c.module == module
            ]
            yield [f"module {identifier}", *(f"  {line}" for line in lines), "endmodule"]

    def labels(self) -> Iterator[str]:
        for name, holds in self._network.labels.items():
            yield f'label "{name}" = {self._print(holds)};'
        names = common.state_labels(self._system)
        for state in self._system.states:
            label = names[state.name]
            yield f'label "{label}" = {self._print(state.active)};{aside(label, state.name)}'

    def rewards(self) -> Iterator[list[str]]:
        for name, identifier in own_rewards(self._system).items():
            per_step = self._network.rewards[name]
            items = [f"true : {self._print(per_step)}"] if per_step != ZERO else []
            items += [
                f"[{','.join(map(self._actions.__getitem__, each.actions))}] "
                f"true : {self._print(each.value)}"
                for each in self._network.joint_rewards
                if each.name == name
            ]
            yield reward_structure(identifier, items, name)
        if self._network.players:  # after the model's own, so that those keep their numbers
            for name, label in TIME_WITH_LABEL.items():
                if holds := self._network.labels.get(label):
                    yield reward_structure(name, [f"{self._print(holds)} : 1"])
            yield reward_structure(TIME, ["true : 1"])

    def _declared(self, variable: Variable) -> Iterator[str]:
        name, spelt = variable.name, self._print
        yield from (
            comment(f"{n}: {meaning}") for n, meaning in enumerate(variable.values) if meaning
        )
        span = f"[{spelt.value_of(name, variable.low)}..{spelt.value_of(name, variable.high)}]"
        start = spelt.value_of(name, variable.initial)
        yield f"{self._names[name]} : {'bool' if variable.boolean else span} init {start};"

    def _way(self, branch: Branch) -> str:
        changes = (
            f"({self._names[n]}'={self._print.value_of(n, to)})" for n, to in branch.updates.items()
        )
        return f"{self._print.factor(branch.weight)} : {' & '.join(changes) or 'true'}"
