"""A model in another tool's format, as frozen data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from sysml2ram.errors import Problem
from sysml2ram.results.serialise import SCHEMA_VERSION, plain


@dataclass(frozen=True)
class Export:
    format: str
    text: str
    properties: str | None  # the queries that go with a PRISM model
    warnings: tuple[Problem, ...]

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"schema_version": SCHEMA_VERSION, **plain(self)}
