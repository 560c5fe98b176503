"""`tree`: reads the files of a fault tree, and analyses it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Unpack

from sysml2ram.analysis.trees.preparing import Prepared, prepare
from sysml2ram.api.options import MAX_STATES, FilePath, Options, Quantity, combined, settings_from
from sysml2ram.api.results import TreeReport
from sysml2ram.errors import InputError, Location, Problem, did_you_mean, listing
from sysml2ram.model.annotations import Text
from sysml2ram.model.fault_tree import EVERY_GATE, FaultTree
from sysml2ram.model.system import Settings, System
from sysml2ram.readers.sniffing import is_study
from sysml2ram.readers.trees import read_trees
from sysml2ram.results.fault_tree import LISTED

if TYPE_CHECKING:
    from sysml2ram.readers.study import Study

_NOT_FOR_TREES = ("up", "down", "level", "observed", "age")


def tree(
    files: FilePath | Iterable[FilePath],
    time: Quantity | None = None,
    only: str | Iterable[str] | None = None,
    cut_sets: int = LISTED,
    max_nodes: int | None = None,
    **options: Unpack[Options],
) -> TreeReport:
    """Analyse the fault tree that the files make together, and list so many cut sets.

    A study may be among them, and a model with the state machines that its events name.
    """
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    wanted = [only] if isinstance(only, str) else None if only is None else list(only)
    sources = TreeSources.read([os.fspath(each) for each in paths])
    return sources.analyze(combined({}, options), time, wanted, cut_sets, max_nodes)


@dataclass(frozen=True)
class TreeSources:
    drawn: FaultTree
    study: Study | None  # the one that has the tree's data
    models: tuple[str, ...]  # files that may have state machines
    studies: tuple[Study, ...]

    @staticmethod
    def read(paths: Sequence[str]) -> TreeSources:
        studies, files = [], [path for path in paths if not is_study(path)]
        for path in (each for each in paths if each not in files):
            from sysml2ram.readers.study import read_study

            studies.append(study := read_study(path))
            files += [study.model, *map(study.beside, study.content.tree)]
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
            tuple(studies),
        )

    def files(self, options: Options) -> set[str]:
        """All that is read, which no output may replace."""
        named = (each for study in self.studies for each in (study.file, study.rates))
        return set(filter(None, (*self.drawn.files, self._table(options), *named)))

    def analyze(
        self,
        options: Options,
        time: Quantity | None,
        only: Sequence[str] | None,
        listed: int,
        max_nodes: int | None,
    ) -> TreeReport:
        from sysml2ram.analysis.trees.quantifying import Question, analyze
        from sysml2ram.bdd.building import MAX_NODES

        for flag, value, least in (("--cut-sets", listed, 0), ("--max-nodes", max_nodes, 10)):
            if value is not None and not least <= value <= 2**31:
                raise InputError(
                    Problem(f"{value} is out of range.", f"Give {least} to 2^31.", Location(flag))
                )
        study = self.study
        settings = settings_from(options, time, (), study.settings if study else Settings())
        prepared = self.prepared(options, settings)
        passed_on = self._unused(prepared, settings, any(o.state for o in prepared.odds.values()))
        limit = int(options.get("max_states") or (study and study.content.max_states) or MAX_STATES)

        def machine(conditions: Sequence[Text]) -> tuple[System, int]:
            return self._machine(options, passed_on, conditions), limit

        only = only or (
            study.content.only
            if study and study.model not in self.models and not study.content.tree
            else None
        )
        report = analyze(
            prepared,
            Question(only, listed, max_nodes or MAX_NODES, limit, machine if self.models else None),
        )
        if prepared.masking:
            from sysml2ram.analysis.trees.systems import propagation

            report = replace(report, propagation=propagation(prepared, limit))
        return TreeReport(**vars(report))

    def prepared(self, options: Options, settings: Settings) -> Prepared:
        drawn, study, table = self.drawn, self.study, self._table(options)
        shared = study and (study.content.tree or study.file in self.models)
        given = [
            name
            for name in _NOT_FOR_TREES
            if options.get(name) or (not shared and getattr(settings, name))
        ]
        if given or (settings.mission and not shared):
            message = f"{listing(given or ['mission'])} has no meaning for a fault tree."
            raise InputError(Problem(message, "Leave it out.", Location(drawn.files[0])))
        if table or study:
            from sysml2ram.readers.trees.event_data import with_data

            drawn = with_data(drawn, table, study)
        name = options.get("top")
        stated = study.text(study.content.top, "top") if study else None
        top = Text(name, Location("--top")) if name else stated
        return prepare(drawn, settings, top, self._masking(options))

    def system(self, options: Options, settings: Settings) -> System:
        from sysml2ram.analysis.trees.systems import system_of

        prepared, kind = self.prepared(options, settings), options.get("kind")
        if kind and not prepared.masking:
            raise InputError(
                Problem(f"Only masking makes a {kind}.", "Give --masking.", Location("--kind"))
            )
        system = system_of(
            prepared, kind or ("dtmc" if prepared.masking else "ctmc"), settings.queries
        )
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
        """Where a study's model is the state machines', so is its table."""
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
        from sysml2ram.api.sources import Sources

        if len(self.models) > 1:
            message = f"The states could be those of {listing(self.models, 'or')}."
            raise InputError(Problem(message, "Give one model.", Location(self.models[1])))
        sources = Sources.read(self.models[0])
        own: Options = {"machine": options.get("machine"), "phases": options.get("phases")}
        settings = sources.settings(own)
        placed = (Text(each.text, Location(str(each.location))) for each in conditions)
        settings = replace(
            settings, queries=tuple(placed), parameters={**settings.parameters, **parameters}
        )
        return replace(sources, is_tree=False).translator(own, need_condition=False)(settings)
