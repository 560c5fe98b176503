"""Queries on PRISM text."""

import tempfile
from pathlib import Path

import sysml2ram


def load(text, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.prism"
        path.write_text(text, encoding="utf-8")
        return sysml2ram.load(path, **options)


def value(text, query, **parameters):
    return load(text, parameters=parameters).check(query).results[0].value
