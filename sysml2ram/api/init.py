"""`init`: writes a study and a rate table with a blank for all that a model lacks."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from sysml2ram.analysis.template import template
from sysml2ram.api.options import FilePath
from sysml2ram.calculus.selection import charts_in_use
from sysml2ram.model.document import Document
from sysml2ram.model.printed_names import InUse
from sysml2ram.model.system import Settings
from sysml2ram.readers.amendments import amend
from sysml2ram.readers.lookup import Lookup
from sysml2ram.readers.study import study_of
from sysml2ram.writers import files
from sysml2ram.writers.study import rate_table, study_text


def write_blanks(
    document: Document, settings: Settings, name: FilePath | None
) -> tuple[Path, Path]:
    study = Path(document.file).with_suffix(".toml") if name is None else Path(name)
    table = study.with_name(f"{study.stem}-rates.csv")
    files.check_output(study, [".toml"], [document.file])
    in_use = InUse(charts_in_use(document, settings.machine))

    def amended(entries: Mapping[str, object]) -> Document:
        return amend(document, study_of(document.file, entries), in_use)

    blanks = template(document, settings, Lookup(document, in_use).spelling, amended)
    try:
        model = Path(os.path.relpath(Path(document.file).resolve(), study.parent.resolve()))
    except ValueError:  # on another drive
        model = Path(document.file).resolve()
    texts = {study: study_text(blanks, model.as_posix(), table.name), table: rate_table(blanks)}
    files.create_files(texts)
    return study, table
