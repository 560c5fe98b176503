"""The flags. Each is declared once, so it means the same in every command."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from sysml2ram.errors import Diagnostics, Location


class SemanticsName(StrEnum):
    STANDARD = "standard"
    PAPER = "paper"


class Format(StrEnum):
    PRISM = "prism"
    DOT = "dot"
    CSV = "csv"
    MTX = "mtx"
    OPEN_PSA = "open-psa"


class ChainKind(StrEnum):
    DTMC = "dtmc"
    MDP = "mdp"


class Tool(StrEnum):
    PAPYRUS = "papyrus"
    CAMEO = "cameo"
    EA = "ea"


def _count(text: str | int) -> int:
    """A whole number, which may be written as 1e6 or 1,000,000."""
    plain = re.sub(r"(?<=\d)[, ](?=\d{3}(\D|$))", "", str(text).strip())
    with suppress(ArithmeticError):
        if (value := Decimal(plain)) == value.to_integral_value() and value.adjusted() < 100:
            return int(value)
    raise BadParameter(f"'{text}' is no whole number.")


ModelFile = Annotated[
    str, Argument(metavar="MODEL", help="A modeller's file, a PRISM model or a study file.")
]
Machine = Annotated[
    str | None,
    Option("--machine", metavar="NAME", help="The state machine or block, if there are several."),
]
Time = Annotated[
    str | None,
    Option(
        "--time",
        metavar="DURATION",
        help="The mission time, such as 15y. A bare number is in the model's unit.",
    ),
]
Up = Annotated[str | None, Option("--up", metavar="EXPR", help="When the system is up.")]
Down = Annotated[str | None, Option("--down", metavar="EXPR", help="When the system is down.")]
Set = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter. Repeatable.")
]
Rates = Annotated[
    str | None,
    Option("--rates", metavar="TABLE", help="A CSV or xlsx table that overrules the model."),
]
Semantics = Annotated[
    SemanticsName | None, Option("--semantics", help="With 'paper', unrated steps take rate 1.")
]
MaxStates = Annotated[
    int | None,
    Option(
        "--max-states",
        metavar="N",
        parser=_count,
        help="Refuse a chain with more states than 20 million, or N.",
    ),
]
Only = Annotated[
    list[str] | None,
    Option("--only", metavar="MEASURE", help="Compute just this, such as mttf. Repeatable."),
]
RestoreWithin = Annotated[
    list[str] | None,
    Option(
        "--restore-within",
        metavar="DURATION",
        help="Report the probability of being restored within this time. Repeatable.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
ReportFiles = Annotated[
    list[Path] | None,
    Option(
        "-o",
        "--output",
        metavar="FILE",
        help="Also write .html, .md, .json, .csv or .xlsx; for a sweep, .svg or .png. Repeatable.",
    ),
]
ExportFile = Annotated[
    Path | None, Option("-o", "--output", metavar="FILE", help="Write to a file, not the screen.")
]
To = Annotated[Format | None, Option("--to", help="The format, unless the suffix of -o tells.")]
StudyFile = Annotated[
    Path | None,
    Option("-o", "--output", metavar="FILE", help="The .toml file, if not beside the model."),
]
ForTool = Annotated[
    Tool | None, Option("--to", case_sensitive=False, help="The modeller; papyrus by default.")
]
Without = Annotated[
    list[str] | None,
    Option(
        "--without",
        metavar="REDUCTION",
        help="Switch off symmetry, independence, first-failure or all.",
    ),
]
Bounds = Annotated[
    bool, Option("--bounds", help="Give guaranteed bounds from the most probable states.")
]
Simulate = Annotated[bool, Option("--simulate", help="Give confidence intervals by simulation.")]
Runs = Annotated[
    int | None,
    Option("--runs", metavar="N", parser=_count, help="Simulate N missions, not 10,000."),
]
Seed = Annotated[
    int | None,
    Option("--seed", metavar="N", parser=_count, help="Seed the random numbers; 0 if not."),
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run a sweep on a Dask cluster.")
]
Require = Annotated[
    list[str] | None,
    Option(
        "--require", metavar="REQUIREMENT", help="Such as 'reliability at 10 y >= 0.9'. Repeatable."
    ),
]
Sensitivity = Annotated[
    list[str] | None,
    Option("--sensitivity", metavar="MEASURE", help="Rank the inputs and parts by their effect."),
]
Uncertain = Annotated[
    list[str] | None,
    Option(
        "--uncertain", metavar="NAME=LAW", help="Such as 'lam=lognormal(1e-4/h, 3)'. Repeatable."
    ),
]
Samples = Annotated[
    int | None, Option("--samples", metavar="N", parser=_count, help="Draw N samples, not 1,000.")
]
Compare = Annotated[
    list[str] | None,
    Option("--compare", metavar="MODEL", help="Set another design beside this. Repeatable."),
]
Review = Annotated[
    bool, Option("--review", help="Add all that a design review gets, as .html does.")
]
Level = Annotated[
    str | None, Option("--level", metavar="EXPR", help="The level of performance, from 0 to 1.")
]
Age = Annotated[
    str | None, Option("--age", metavar="DURATION", help="Start the mission at this age.")
]
Observed = Annotated[
    str | None, Option("--observed", metavar="EXPR", help="What is seen at that age.")
]
Phases = Annotated[
    int | None,
    Option("--phases", metavar="N", parser=_count, help="Approximate each delay by N phases."),
]
Subsystems = Annotated[str, Argument(metavar="FILE", help="A CSV or xlsx table of subsystems.")]
SystemTarget = Annotated[
    str, Option("--target", metavar="R", help="The system's reliability, or its failure rate.")
]
Method = Annotated[
    str | None,
    Option("--method", metavar="equal|arinc|foo", help="By default, as the table's columns say."),
]
Predicting = Annotated[
    str | None,
    Option("--model", metavar="MODEL", help="Set this model's predictions beside the targets."),
]
Queries = Annotated[
    list[str] | None, Argument(metavar="[QUERY]...", help="Queries in PRISM's property syntax.")
]
Props = Annotated[str | None, Option("--props", metavar="FILE", help="A file of queries.")]
Sweep = Annotated[
    list[str] | None,
    Option(
        "--sweep",
        metavar="NAME=VALUES",
        help="Vary a parameter, or time, over FROM..TO:STEP or a,b,c. Repeatable, for a grid.",
    ),
]
Find = Annotated[
    str | None,
    Option("--find", metavar="NAME=FROM..TO", help="Find the value at which --target is just met."),
]
Target = Annotated[
    str | None,
    Option("--target", metavar="BOUND", help="Such as 'mttf>=10y', or '>=0.9999' for a query."),
]
Strategy = Annotated[
    bool, Option("--strategy", help="Show what the coalition or the mdp's policy should do.")
]
Optimise = Annotated[
    str | None,
    Option("--optimise", metavar="GOAL", help="What decisions aim at: availability, or a cost."),
]
TreeFiles = Annotated[
    list[str], Argument(metavar="MODEL...", help="Open-PSA, Galileo or RAAML files, or a study.")
]
Top = Annotated[str | None, Option("--top", metavar="NAME", help="The top event of a fault tree.")]
Masking = Annotated[
    list[str] | None,
    Option(
        "--masking", metavar="[GATE=]P", help="The chance that a gate masks a fault. Repeatable."
    ),
]
Kind = Annotated[
    ChainKind | None, Option("--kind", help="With --masking: choices are even, or left open.")
]
CutSets = Annotated[
    int, Option("--cut-sets", metavar="N", parser=_count, help="List the N most probable.")
]
MaxNodes = Annotated[
    int | None,
    Option(
        "--max-nodes",
        metavar="N",
        parser=_count,
        help="Refuse a diagram with more nodes than 100 million, or N.",
    ),
]


def masking(given: Sequence[str] | None) -> dict[str, str] | None:
    named = [text if "=" in text else f"*={text}" for text in given or ()]
    return assignments(named, "--masking", "G1=5%") or None


def parameters(given: Sequence[str] | None) -> dict[str, str]:
    """The values of `--set`, which takes N=2,K=3 as PRISM's -const does."""
    single = [
        each for text in given or () for each in re.split(r",(?=\s*[\w.]+\s*=[^=][^)]*$)", text)
    ]
    return assignments(single, "--set", "mttr=24h")


def assignments(given: Sequence[str] | None, flag: str, example: str) -> dict[str, str]:
    """The values of a NAME=VALUE flag, by name. The last one given for a name holds."""
    diagnostics, values = Diagnostics(), {}
    for assignment in given or ():
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not (name and value):
            diagnostics.error(
                Location(flag),
                f"'{assignment}' is not a name and a value.",
                f"Write it as NAME=VALUE, such as {example}.",
            )
        values[name] = value
    diagnostics.raise_errors()
    return values


def measures(only: Sequence[str] | None) -> list[str] | None:
    return [key.strip() for keys in only for key in keys.split(",")] if only else None
