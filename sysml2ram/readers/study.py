"""The study file: all that the flags can say, and what completes a model without editing it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from sysml2ram.errors import InputError, Location, Problem
from sysml2ram.model.annotations import Text
from sysml2ram.model.system import Phase, Settings
from sysml2ram.readers.decoding import decode
from sysml2ram.readers.files import read_bytes, refusal
from sysml2ram.readers.study_schema import VERSION, PhaseEntry, StudyFile, complaints, folded
from sysml2ram.readers.toml import Toml, read_toml

MAX_STUDY_SIZE = 2**24


@dataclass(frozen=True)
class Study:
    file: str
    content: StudyFile
    toml: Toml

    @property
    def model(self) -> str:
        return self.beside(self.content.model)

    @property
    def rates(self) -> str | None:
        return self.beside(self.content.rates) if self.content.rates else None

    @property
    def props(self) -> str | None:
        return self.beside(self.content.props) if self.content.props else None

    @property
    def sweep(self) -> dict[str, Text]:
        joined = {name: ",".join(values) for name, values in self.content.sweep.items()}
        return self.texts(joined, "sweep")

    @property
    def settings(self) -> Settings:
        content = self.content
        within = (self.text(time, "restore_within") for time in content.restore_within)
        return Settings(
            machine=content.machine or None,
            semantics=content.semantics,
            up=self.text(content.up, "up"),
            down=self.text(content.down, "down"),
            mission_time=self.text(content.time, "time"),
            time_unit=self.text(content.time_unit, "time_unit"),
            restore_within=tuple(filter(None, within)),
            parameters=self.texts(content.parameters, "parameters"),
            level=self.text(content.level, "level"),
            observed=self.text(content.observed, "observed"),
            age=self.text(content.age, "age"),
            mission=tuple(self._phase(name, entry) for name, entry in content.mission.items()),
            delay_stages=content.phases,
            optimise=self.text(content.optimise, "optimise"),
        )

    def texts(self, table: Mapping[str, str], *keys: str) -> dict[str, Text]:
        """The entries of a table that are filled in, each with its location."""
        given = {name.strip(): self.text(value, *keys, name) for name, value in table.items()}
        return {name: text for name, text in given.items() if text}

    def _phase(self, name: str, entry: PhaseEntry) -> Phase:
        return Phase(
            name,
            Text(entry.duration, self.place("mission", name, "duration")),
            self.texts(entry.parameters, "mission", name, "parameters"),
            self.text(entry.up, "mission", name, "up"),
            self.text(entry.dormancy, "mission", name, "dormancy"),
        )

    def place(self, *keys: str) -> Location:
        return Location(
            self.file, self.toml.line(keys), keys[min(len(keys) - 1, 1)] if keys else ""
        )

    def text(self, value: str, *keys: str) -> Text | None:
        return Text(value, self.place(*keys)) if value else None

    def beside(self, name: str) -> str:
        return os.path.normpath(Path(self.file).parent / name.replace("\\", "/"))


def study_of(model: str, entries: Mapping[str, object]) -> Study:
    """A study of the model that has these entries, and no file."""
    return Study("", StudyFile.model_validate({"model": model, **entries}), Toml({}, {}, folded))


def read_study(file: str, names: Iterable[str] = ()) -> Study:
    """The study in the file. `names` are the model's, by which a code page is recognised."""
    neighbours: list[str] = []
    with suppress(OSError):
        neighbours = [path.name for path in Path(file).parent.iterdir()]
    text = decode(read_bytes(file, MAX_STUDY_SIZE), names=[*names, *neighbours]).text
    toml = read_toml(text, file, folded)
    version = next((value for key, value in toml.data.items() if folded(key) == "version"), VERSION)
    if str(version).strip() != str(VERSION):
        message = f"The study has version {version!r}, and this release reads version {VERSION}."
        raise refusal(file, message, "Upgrade sysml2ram.", toml.line(("version",)))
    try:
        study = Study(file, StudyFile.model_validate(toml.data), toml)
    except ValidationError as error:
        problems = (
            Problem(message, remedy, Location(file, toml.line(keys)))
            for keys, message, remedy in complaints(error)
        )
        raise InputError(*sorted(problems, key=lambda each: each.location.line or 0)) from None
    if not os.path.isfile(study.model):  # noqa: PTH113 (it is False for an impossible name, too)
        message = f"The model '{study.model}' does not exist."
        raise refusal(
            file, message, "Give its path from the study's folder.", toml.line(("model",))
        )
    return study
