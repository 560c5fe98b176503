"""The files behind a fault tree, and how they and the options overrule one another."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from sysml2ram.analysis.trees.preparing import Prepared, prepare
from sysml2ram.api.options import MAX_STATES, Options, Quantity, settings_from
from sysml2ram.errors import InputError, Location, Problem, did_you_mean, listing
from sysml2ram.model.annotations import Text
from sysml2ram.model.fault_tree import EVERY_GATE, FaultTree
from sysml2ram.model.system import Settings, System
from sysml2ram.readers.sniffing import is_study
from sysml2ram.readers.trees import read_trees
from sysml2ram.results.fault_tree import TreeReport

if TYPE_CHECKING:
    from sysml2ram.readers.study import Study

_NOT_FOR_TREES = ("up", "down", "level", "observed", "age")


# The system in a file, given options and further parameters, with conditions for its queries.
MachineLoader: TypeAlias = Callable[[str, Options, Mapping[str, Text], Sequence[Text]], System]


def _studies_and_files(paths: Sequence[str]) -> tuple[list[Study], list[str]]:
    """The studies among the paths, and the other paths with the studies' models and trees."""
    studies, files = [], [path for path in paths if not is_study(path)]
    for path in (each for each in paths if each not in files):
        from sysml2ram.readers.study import read_study

        studies.append(study := read_study(path))
        files += [study.model, *map(study.beside, study.content.tree)]
    return studies, files


@dataclass(frozen=True)
class TreeSources:
    drawn: FaultTree
    study: Study | None  # the one that has the tree's data
    models: tuple[str, ...]  # files that may have state machines
    load_machine: MachineLoader

    @staticmethod
    def read(paths: Sequence[str], load_machine: MachineLoader) -> TreeSources:
        studies, files = _studies_and_files(paths)
        if not files:
            raise InputError(Problem("There is no file.", "Name the tree's."))
        drawn, models = read_trees(list({os.path.realpath(f): f for f in files}.values()))
        places = {each.location.file for each in drawn.elements.values()}
        own = [s for s in studies if s.content.tree or s.content.events or s.model in places]
        if len(own) > 1:
            message = f"{listing(each.file for each in own)} each have data for the tree."
            raise InputError(Problem(message, "Keep them in one study.", Location(own[1].file)))
        by_study = {study.model: study.file for study in studies}
        plain = [each for each in models if each not in places] or models[:1]
        return TreeSources(
            drawn,
            next(iter(own), None),
            tuple(by_study.get(each, each) for each in plain),
            load_machine,
        )

    def analyze(
        self,
        options: Options,
        time: Quantity | None,
        only: Sequence[str] | None,
        listed: int,
        max_nodes: int | None,
    ) -> TreeReport:
        from sysml2ram.analysis.trees.quantifying import Question
        from sysml2ram.analysis.trees.report import tree_report
        from sysml2ram.bdd.building import MAX_NODES

        for flag, value, least in (("--cut-sets", listed, 0), ("--max-nodes", max_nodes, 10)):
            if value is not None and not least <= value <= 2**31:
                raise InputError(
                    Problem(f"{value} is out of range.", f"Give {least} to 2^31.", Location(flag))
                )
        study = self.study
        settings = settings_from(options, time, (), study.settings if study else Settings())
        prepared = self.prepared(options, settings)
        passed_on = self._unused(prepared, settings, any(o.state for o in prepared.data.values()))
        limit = int(options.get("max_states") or (study and study.content.max_states) or MAX_STATES)

        def machine(conditions: Sequence[Text]) -> tuple[System, int]:
            return self._machine(options, passed_on, conditions), limit

        only = only or (
            study.content.only
            if study and study.model not in self.models and not study.content.tree
            else None
        )
        return tree_report(
            prepared,
            Question(only, listed, max_nodes or MAX_NODES, limit, machine if self.models else None),
        )

    def check_settings(self, options: Options, settings: Settings) -> None:
        """Refuses what has no meaning for a tree, unless its study also serves state machines."""
        study = self.study
        shared = study and (study.content.tree or study.file in self.models)
        given = [
            name
            for name in _NOT_FOR_TREES
            if options.get(name) or (not shared and getattr(settings, name))
        ]
        if given or (settings.mission and not shared):
            message = f"{listing(given or ['mission'])} has no meaning for a fault tree."
            raise InputError(Problem(message, "Leave it out.", Location(self.drawn.files[0])))

    def prepared(self, options: Options, settings: Settings) -> Prepared:
        """The tree with the values of its events, its top event and its masking."""
        self.check_settings(options, settings)
        drawn, study, table = self.drawn, self.study, self._table(options)
        if table or study:
            from sysml2ram.readers.trees.event_data import with_data

            drawn = with_data(drawn, table, study)
        name = options.get("top")
        stated = study.text(study.content.top, "top") if study else None
        top = Text(name, Location("--top")) if name else stated
        return prepare(drawn, settings, top, self._masking(options))

    def system(self, options: Options, settings: Settings) -> System:
        from sysml2ram.analysis.trees.systems import system_of

        prepared = self.prepared(options, settings)
        system = system_of(prepared, options.get("kind"), settings.queries)
        self._unused(prepared, settings, pass_on=False)
        return system

    def _masking(self, options: Options) -> dict[str, Text]:
        given, study = options.get("masking"), self.study
        if given is None:
            return study.texts(study.content.masking, "masking") if study else {}
        by_gate = given if isinstance(given, Mapping) else {EVERY_GATE: given}
        return {
            name: Text(str(value), Location("--masking", element=name))
            for name, value in by_gate.items()
        }

    def _table(self, options: Options) -> str | None:
        """The tree's rate table. Where a study's model is the state machines', so is its table."""
        if (given := options.get("rates")) is not None:
            return os.fspath(given)
        study = self.study
        places = {each.location.file for each in self.drawn.events.values()}
        return (
            study.rates
            if study and (study.model in places or study.file not in self.models)
            else None
        )

    def _unused(self, prepared: Prepared, settings: Settings, pass_on: bool) -> dict[str, Text]:
        """Parameters that the tree does not know, which may be the state machine's."""
        known = prepared.parameters.used | self.drawn.parameters.keys()
        others = {name: text for name, text in settings.parameters.items() if name not in known}
        for name, text in others.items():
            if not pass_on and text.location.file not in self.models:
                hint = did_you_mean(name, known).strip()
                raise InputError(
                    Problem(f"The tree has no parameter '{name}'.", hint, text.location)
                )
        return others

    def _machine(
        self, options: Options, parameters: Mapping[str, Text], conditions: Sequence[Text]
    ) -> System:
        if len(self.models) > 1:
            message = f"The states could be those of {listing(self.models, 'or')}."
            raise InputError(Problem(message, "Give one model.", Location(self.models[1])))
        own: Options = {"machine": options.get("machine"), "phases": options.get("phases")}
        return self.load_machine(self.models[0], own, parameters, conditions)
