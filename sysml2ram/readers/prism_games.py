"""The players of a PRISM-games model, and the rules that its commands must keep."""

from __future__ import annotations

from collections.abc import Sequence

from sysml2ram.errors import Diagnostics, Location, did_you_mean, listing
from sysml2ram.language import program as syntax
from sysml2ram.language.expressions import symbols
from sysml2ram.model.network import GAMES, PRIME, Command, Kind, Player, Variable


def players_of(
    program: syntax.Program,
    kind: Kind,
    modules: Sequence[str],
    commands: Sequence[Command],
    diagnostics: Diagnostics,
) -> tuple[Player, ...]:
    players, owners, actions = [], dict[str, str](), {each.action for each in commands}
    for written in (each for each in program.items if isinstance(each, syntax.Player)):
        place = Location(program.file, written.line, written.name)
        own = (each.action for each in commands if each.module in written.modules and each.action)
        owned = tuple(dict.fromkeys(own)) if kind == "csg" else written.actions
        players.append(Player(written.name, written.modules, owned, place))
        for names, known in ((written.modules, modules), (written.actions, actions)):
            for name in (each for each in names if each not in known):
                diagnostics.error(
                    place, f"'{name}' is not in the model.", did_you_mean(name, known).strip()
                )
        for name in (f"player {written.name}", *written.modules, *(f"[{each}]" for each in owned)):
            if name in owners:
                diagnostics.error(place, f"'{owners[name]}' has {name} already.", "Give it to one.")
            owners[name] = written.name
    if bool(players) != (kind in GAMES):
        message = f"This {kind} has {'' if players else 'no '}players."
        diagnostics.error(
            Location(program.file), message, "Only an smg or a csg has them, and must."
        )
    return tuple(players)


def check_commands(
    kind: Kind,
    players: Sequence[Player],
    commands: Sequence[Command],
    variables: Sequence[Variable],
    diagnostics: Diagnostics,
) -> None:
    owned = {module for player in players for module in player.modules}
    actions = {action for player in players for action in player.actions}
    shared = {variable.name for variable in variables if not variable.module}
    for command in commands:
        place, listed = command.location, [*filter(None, (command.action, *command.joint))]
        if any(
            name.endswith(PRIME)
            for name in (symbols(command.guard) if kind == "csg" else command.reads)
        ):
            diagnostics.error(place, "It reads a next value.", "Only an update in a csg can.")
        if kind != "csg":
            if command.joint:
                diagnostics.error(place, "It has several actions.", "Only a csg has those.")
        elif command.module in owned and not command.action:
            diagnostics.error(place, "A player's command has no action.", "Give it one.")
        elif unknown := [each for each in listed if each not in actions]:
            diagnostics.error(
                place, f"No player has {listing(unknown, 'or')}.", "Name a player's action."
            )
        elif written := sorted(command.writes & shared):
            diagnostics.error(
                place,
                f"It sets the global {listing(written)}.",
                "In a csg, all modules move at once; give it to one.",
            )
