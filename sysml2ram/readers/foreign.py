"""Names the files of other tools that cannot be read, with the way to XMI where there is one."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from sysml2ram.errors import InputError
from sysml2ram.readers import files
from sysml2ram.readers.decoding import marked_encoding

_BEGINNING = 2**16
_REDRAW = "Draw the machine in a UML or SysML modeller, or write it as a PRISM model."
_PROLOG = r"\s*(?:(?:<\?[^>]*>|<!--.*?-->|<!DOCTYPE[^>]*>)\s*)*+"
_SQLITE = "SQLite format 3\0"


@dataclass(frozen=True, slots=True)
class _Format:
    name: str
    remedy: str
    suffixes: str
    signature: str = "(?!)"  # a pattern for how such a file begins


_FORMATS = (
    _Format(
        "an itemis CREATE (YAKINDU) statechart, which is not UML",
        f"The tool has no export to UML's XMI. {_REDRAW}",
        ".ysc .sct",
        rf"{_PROLOG}(?:<xmi:XMI[^>]*>\s*)?<sgraph:Statechart\b",
    ),
    _Format(
        "an SCXML statechart",
        f"{_REDRAW} If a modeller generated the file, export XMI from there.",
        ".scxml",
        rf"{_PROLOG}<(?:\w+:)?scxml\b",
    ),
    _Format(
        "a Simulink or Stateflow model",
        f"Stateflow has no export to XMI. {_REDRAW}",
        ".slx .sfx .mdl",
        r"# MathWorks OPC Text Package|(?:#[^\n]*\n|\s)*+(?:Model|Library|Stateflow) \{\s*\n"
        rf"|{_PROLOG}<(?:Stateflow|ModelInformation)\b|PK\x03\x04.*simulink/blockdiagram\.xml",
    ),
    _Format(
        "a StarUML project",
        "Install StarUML's XMI extension, use File > Export > XMI Export (v2.1), and give that "
        "file.",
        ".mdj .mfj",
        rf'\s*\{{\s*"_type"\s*:\s*"(?:Project|UML\w+)"|{_PROLOG}<XPD:PROJECT\b',
    ),
    _Format(
        "an Enterprise Architect repository",
        "Export the package as XMI 2.1 or later, from Publish > Model Exchange, and give that "
        "file.",
        ".qea .qeax .eap .eapx .feap",
        rf"{_SQLITE}.*\bt_(?:object|package|attribute)\b"
        rf'|{_PROLOG}<Package\b[^>]*>\s*<Table name="t_',
    ),
    _Format(
        "a Visual Paradigm project",
        "Export it as XMI 2.1, from Project > Export > XMI, and give that file.",
        ".vpp",
        rf"{_SQLITE}.*\bMODEL_ELEMENT\b|{_PROLOG}<Project\b[^>]*\bUmlVersion=",
    ),
    _Format(
        "one of Rhapsody's own files",
        "Export the project with Rhapsody's XMI Toolkit, and give that file.",
        ".rpy .rpyx .sbs .sbsx .cls .clsx",
        rf"I-Logix-RPY-Archive|{_PROLOG}<RhapsodyArchive\b",
    ),
    _Format(
        "a Sirius or Capella diagram file, which holds only the drawings",
        "Give the .capella, .melodymodeller or .uml file beside it.",
        ".aird",
        rf"{_PROLOG}(?:<xmi:XMI[^>]*>\s*)?<viewpoint:DAnalysis\b",
    ),
    _Format(
        "an Astah project",
        "Export it as XMI, if your edition can, and give that file.",
        ".asta .juth",
    ),
    _Format("a PlantUML diagram", _REDRAW, ".puml .plantuml", r"\s*@startuml"),
    _Format("a draw.io drawing", _REDRAW, ".drawio", rf"{_PROLOG}<(?:mxfile|mxGraphModel)\b"),
    _Format("a Visio drawing", _REDRAW, ".vsd .vsdx"),
    _Format("SysML v2 text", "Only SysML 1 and UML are read, as XMI.", ".sysml .kerml"),
)


def is_foreign(data: bytes) -> bool:
    return _by_content(data) is not None


def check(data: bytes, file: str) -> None:
    """Refuses a file whose content shows it to be another tool's."""
    if found := _by_content(data):
        raise files.refusal(file, f"The file cannot be read: it is {found.name}.", found.remedy)


def unreadable(file: str, message: str, line: int | None = None) -> InputError:
    """The error for a file that is no model. Its suffix may tell what it is instead."""
    suffix = Path(file).suffix.lower()
    if found := next((each for each in _FORMATS if suffix in each.suffixes.split()), None):
        return files.refusal(file, f"{message} By its name it is {found.name}.", found.remedy)
    return files.refusal(file, message, "Export the model as XMI, and give that file.", line)


def _by_content(data: bytes) -> _Format | None:
    text = data[:_BEGINNING].decode(marked_encoding(data) or "latin-1", errors="ignore")
    texts = {text, data[:_BEGINNING].decode("latin-1")}  # a database's zeros can look like UTF-16
    matching = (f for f in _FORMATS if any(re.match(f.signature, t, re.DOTALL) for t in texts))
    return next(matching, None)
