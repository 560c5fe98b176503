"""`init`: writes a study and a rate table with a blank for all that a model lacks."""

from __future__ import annotations

import os
from pathlib import Path

from sysml2ram.analysis.template import template
from sysml2ram.api.options import FilePath
from sysml2ram.calculus.selection import charts_in_use
from sysml2ram.model.document import Document
from sysml2ram.model.system import Settings
from sysml2ram.readers.lookup import Lookup
from sysml2ram.writers import files
from sysml2ram.writers.study import rate_table, study_text


def write_blanks(
    document: Document, settings: Settings, name: FilePath | None
) -> tuple[Path, Path]:
    study = Path(document.file).with_suffix(".toml") if name is None else Path(name)
    table = study.with_name(f"{study.stem}-rates.csv")
    files.check_output(study, [".toml"], [document.file])
    lookup = Lookup(document, charts_in_use(document, settings.machine))
    blanks = template(document, settings, lookup.spelling)
    try:
        model = Path(os.path.relpath(Path(document.file).resolve(), study.parent.resolve()))
    except ValueError:  # on another drive
        model = Path(document.file).resolve()
    texts = {study: study_text(blanks, model.as_posix(), table.name), table: rate_table(blanks)}
    files.create_files(texts)
    return study, table
