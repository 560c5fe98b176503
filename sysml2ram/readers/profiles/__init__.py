"""Annotations from stereotypes."""

from __future__ import annotations

from collections.abc import Iterable

from sysml2ram.readers.profiles import ram
from sysml2ram.readers.xmi.findings import Findings
from sysml2ram.readers.xmi.stereotypes import Application


def annotate(applications: Iterable[Application], findings: Findings) -> None:
    for application in applications:
        ram.read(application, findings)
