"""The files behind a model, and the order in which they and the options overrule one another."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from sysml2ram.analysis.translator import Translator, without_schedule
from sysml2ram.api.options import (
    MAX_STATES,
    FilePath,
    Options,
    Quantity,
    settings_from,
    switched_off,
)
from sysml2ram.errors import Diagnostics, Error, InputError, Location, Problem
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Document
from sysml2ram.model.system import Settings, System
from sysml2ram.readers import sniffing
from sysml2ram.readers.formats import read_model
from sysml2ram.readers.rates import read_rates
from sysml2ram.results.review import SourceFile

if TYPE_CHECKING:
    from sysml2ram.api.tree_sources import TreeSources
    from sysml2ram.language.program import Program
    from sysml2ram.readers.study import Study


@dataclass(frozen=True)
class Sources:
    drawn: Document  # with no machines if the model is a PRISM `program`
    program: Program | None = None
    study: Study | None = None
    hashes: tuple[SourceFile, ...] = ()
    is_tree: bool = False  # a fault tree, and no machines

    @staticmethod
    def read(file: str) -> Sources:
        sources = Sources._study(file) if sniffing.is_study(file) else Sources._model(file)
        places = (each.location.file for each in sources.drawn.machines.values())
        return replace(sources, hashes=_digests(dict.fromkeys((sources.drawn.file, *places, file))))

    @staticmethod
    def _study(file: str) -> Sources:
        from sysml2ram.readers.lookup import Lookup
        from sysml2ram.readers.study import read_study

        model = Sources._model(read_study(file).model)
        return replace(model, study=read_study(file, Lookup(model.drawn).names()))

    @staticmethod
    def _model(file: str) -> Sources:
        tree = Sources(Document(file, {}), is_tree=True)
        if sniffing.is_tree(file):
            return tree
        if not sniffing.is_prism(file):
            try:
                return Sources(read_model(file))
            except InputError:
                if _has_raaml_tree(file):
                    return tree
                raise
        from sysml2ram.readers.prism import read_program

        return Sources(Document(file, {}, tool="PRISM"), read_program(file))

    def settings(
        self, options: Options, time: Quantity | None = None, within: Iterable[Quantity] = ()
    ) -> Settings:
        """The settings of the study and the options. An option beats the study."""
        weaker = self.study.settings if self.study else Settings()
        return settings_from(options, time, within, weaker)

    def queries(self, given: Sequence[str], props: FilePath | None) -> tuple[Text, ...]:
        """The queries to answer: the caller's, or else the study's.

        A file's queries come first, and the others can use its names.
        """
        from sysml2ram.readers.prism import read_text

        study = self.study
        asked = [Text(text, Location(f"query {n}")) for n, text in enumerate(given, 1)]
        if not asked and props is None and study:
            asked = [
                Text(text, Location(f"{study.file}, query {n}"))
                for n, text in enumerate(study.content.queries, 1)
            ]
        file = os.fspath(props) if props is not None else study and study.props
        sources = (*([Text(read_text(file), Location(file))] if file else []), *asked)
        if not sources:
            remedy = "Give one such as 'S=? [ \"up\" ]', or a file with --props."
            raise InputError(Problem("There is no query.", remedy))
        return sources

    def document(self, options: Options) -> Document:
        """The model with its rate table and its study applied.

        The study beats the rate table, which beats the model.
        """
        document, table, diagnostics = self.drawn, self._table(options), Diagnostics()
        if self.is_tree or (table is None and self.study is None):
            return document
        from sysml2ram.calculus.printed_names import names_in_use

        in_use = None if self.program else names_in_use(document, self.settings(options))
        if table is not None:
            self.need_machines("A rate table")
            with diagnostics.collecting():
                overrides, found = read_rates(table, document, in_use)
                rated = document.annotated(overrides)
                document = replace(rated, warnings=document.warnings + found)
                diagnostics.warnings += found
        if self.study:
            from sysml2ram.readers.amendments import amend

            with diagnostics.collecting():
                document = amend(document, self.study, in_use)
        diagnostics.raise_errors()
        return document

    def translator(self, options: Options, need_condition: bool) -> Callable[[Settings], System]:
        """The function from settings to the system. Files are read once, however often it runs."""
        off = self._without(options)
        if self.is_tree or any(options.get(key) is not None for key in ("masking", "top", "kind")):
            tree = self.tree()
            tree.check_settings(options, self.settings(options))
            return lambda settings: replace(tree.system(options, settings), without=off)
        document, program = self.document(options), self.program
        if program is None:
            from sysml2ram.calculus import translate

            made = partial(translate, document, need_condition=need_condition)
        else:
            from sysml2ram.readers.prism import instantiate

            self._check_for_program(self.settings(options))
            made = partial(instantiate, program, need_condition=need_condition)

        return Translator(made, off, self.state_limit(options))

    def tree(self) -> TreeSources:
        from sysml2ram.api.tree_sources import TreeSources

        return TreeSources.read([self.study.file if self.study else self.drawn.file], load_machine)

    def _check_for_program(self, settings: Settings) -> None:
        if settings.machine is not None or settings.semantics != "standard":
            self.need_machines("A choice of machine or of semantics")
        dormant = any(phase.dormancy for phase in settings.mission)
        if settings.level or settings.observed or settings.age or dormant:
            self.need_machines("A level, an observation or dormancy")

    def digests(self, options: Options) -> tuple[SourceFile, ...]:
        """The hashes of the model and the study as they were read, and of the rate table now."""
        table = self._table(options)
        return (*self.hashes, *_digests([table] if table else []))

    def need_machines(self, what: str) -> None:
        if self.is_tree:
            message = f"{what} needs state machines, and this is a fault tree."
            raise InputError(
                Problem(message, "Use tree or check on it.", Location(self.drawn.file))
            )
        if self.program:
            message = f"{what} needs state machines, and this is a PRISM model."
            remedy = "Use check or analyze on it, with --set for its constants."
            raise InputError(Problem(message, remedy, Location(self.drawn.file)))

    def declares(self, name: str) -> bool:
        if self.program:
            return any(
                getattr(item, "kind", "") in ("int", "double") and getattr(item, "name", "") == name
                for item in self.program.items
            )
        return any(each.name == name for owned in self.drawn.properties.values() for each in owned)

    def only(self, given: Sequence[str] | None) -> Sequence[str] | None:
        return given if given is not None else self.study.content.only if self.study else None

    def state_limit(self, options: Options, default: int = MAX_STATES) -> int:
        stated = self.study.content.max_states if self.study else None
        return int(options.get("max_states") or stated or default)

    def files_named(self, options: Options) -> list[str]:
        """The paths of the study and the rate table, whether or not this run reads that."""
        return list(filter(None, (self.study.file if self.study else None, self._table(options))))

    def _without(self, options: Options) -> frozenset[str]:
        if (given := options.get("without")) is not None or self.study is None:
            return switched_off(given or (), Location("--without"))
        return switched_off(self.study.content.without, self.study.place("without"))

    def _table(self, options: Options) -> str | None:
        given = options.get("rates")
        return os.fspath(given) if given is not None else self.study.rates if self.study else None


def load_machine(
    file: str, options: Options, parameters: Mapping[str, Text], conditions: Sequence[Text]
) -> System:
    """The system whose states a tree's events name, with their conditions as its queries."""
    sources = Sources.read(file)
    settings = sources.settings(options)
    placed = (Text(each.text, Location(str(each.location))) for each in conditions)
    settings = replace(
        settings, queries=tuple(placed), parameters={**settings.parameters, **parameters}
    )
    translate = replace(sources, is_tree=False).translator(options, need_condition=False)
    return without_schedule(translate, settings)


def with_all_named(files: Iterable[str]) -> list[str]:
    """The files, and all that the studies among them name, at any depth."""
    found = list(files)
    seen = set(map(os.path.realpath, found))
    for file in filter(sniffing.is_study, found):
        from sysml2ram.readers.study import read_study

        with suppress(Error, ValueError):  # the latter for an impossible path
            study = read_study(file)
            models = (each.model for each in study.content.alternatives.values() if each.model)
            named = map(study.beside, (*models, *study.content.tree))
            for each in filter(None, (study.model, study.rates, study.props, *named)):
                if (path := os.path.realpath(each)) not in seen:
                    seen.add(path)
                    found.append(each)
    return found


def _has_raaml_tree(file: str) -> bool:
    from sysml2ram.readers.trees import read_trees

    with suppress(Error):
        return Path(file).is_file() and bool(read_trees([file])[0].gates)
    return False


def _digests(files: Iterable[str]) -> tuple[SourceFile, ...]:
    """The SHA-256 of each file. A pipe cannot be read again, and has none."""
    found = []
    for file in filter(os.path.isfile, files):
        with Path(file).open("rb") as stream:
            found.append(SourceFile(file, hashlib.file_digest(stream, "sha256").hexdigest()))
    return tuple(found)
