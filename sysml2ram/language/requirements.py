"""A requirement, as a formula or in the plain words of a specification."""

from __future__ import annotations

import re
from dataclasses import dataclass

from sysml2ram.errors import InputError, Problem

# For each name: the measure with no time, at a time, and over a time.
_AVAILABILITY = ("steady_availability", "point_availability", "interval_availability")
_NAMES: dict[str, tuple[str, str, str]] = {
    "availability": _AVAILABILITY,
    "unavailability": ("steady_unavailability", "point_unavailability", ""),
    "capacity": ("steady_capacity", "", "interval_capacity"),
    "mean availability": ("interval_availability", "", "interval_availability"),
    "mean capacity": ("interval_capacity", "", "interval_capacity"),
    "probability": ("point_availability", "point_availability", "reliability"),
    **{
        name: (key, key, key)
        for key, names in {
            "reliability": "reliability|probability of success",
            "unreliability": "unreliability|probability of failure|failure probability",
            "downtime": "downtime|expected downtime",
            "expected_failures": "expected failures|failures|expected number of failures",
            "restoration": "maintainability",
            "point_availability": "point availability",
            "point_unavailability": "point unavailability",
            "interval_availability": "interval availability",
            "interval_capacity": "interval capacity",
        }.items()
        for name in names.split("|")
    },
    **{
        name: (key, "", "")
        for key, names in {
            "steady_availability": "steady availability|steady state availability",
            "steady_unavailability": "steady unavailability|downtime per year",
            "steady_capacity": "steady capacity",
            "mttf": "mttf|mean time to failure|mean time to first failure",
            "mtbf": "mtbf|mean time between failures",
            "mttr": "mttr|mean time to repair|mean time to restore",
            **{key: key for key in ("mtbm", "mttm", "mtbi", "mttp")},
        }.items()
        for name in names.split("|")
    },
}
_RELATIONS = {
    ">=": r">=|≥|at least|no less than|a minimum of|greater than or equal to",
    "<=": r"<=|≤|at most|no more than|a maximum of|no greater than|less than or equal to",
    ">": r">|(?:greater|more|higher|longer) than|above|exceeds?",
    "<": r"<|(?:less|lower|shorter|fewer) than|below",
}
_OPPOSITE = {">=": "<", "<=": ">", ">": "<=", "<": ">="}
_RELATION = re.compile(
    r"(?i)(?:\s(?:shall|must|should|will|is))?(?P<no>\snot)?(?:\sbe(?P<nor>\snot)?)?\s?"
    rf"(?<![A-Za-z]{{2}}(?=[A-Za-z]))(?P<relation>{'|'.join(_RELATIONS.values())})"
)
_WHEN = re.compile(
    r"(?i)(?P<rest>.+)\s(?:(?P<at>at|after)|(?P<by>within|in)|over|during|for)\s"
    r"(?:an? (?:mission )?(?:duration |time )?of )?(?P<time>\d.*?)(?: in orbit)?"
)
_SPELLINGS = "|".join(sorted(_NAMES, key=len, reverse=True)).replace(" ", "[ _-]")
_SUBJECT = re.compile(
    rf"(?i)(?:the )?(?:system(?:'s)? )?(?P<name>{_SPELLINGS})"
    r"(?: (?:of the system|(?:of|that) (?P<condition>.+)))?"
)
_REWORDINGS = {
    r" \(MT[TB][FRMIP]\)": "",
    r"^the system shall (?:have|achieve) an? (.+?) of (?=at |no |more |less |greater )": r"\1 ",
    r"^(?:the )?downtime (.+?)(?: per | a |/)year$": r"downtime per year \1",
}
_K_OF_N = re.compile(r"(?i)at least (\d+) (?:out )?of (?:(\d+) )?(.+)")
_RAM_WORDS = re.compile(
    r"(?is)(?=.*\d).*\b((un)?(reli|avail)ab(le|ility)|maintainability|mt[tb][frmip]|(down|up)time"
    r"|probability|mean (time|capacity)|failures?|pf[dh]|restored|repaired"
    r"|at least \d+ (out )?of \d+"
    rf"|({_SPELLINGS})\b[^.]*[<>≤≥]=? *\d\w*)\b"
)


@dataclass(frozen=True, slots=True)
class Demand:
    measure: str
    relation: str
    bound: str
    time: str  # empty for the mission's
    condition: str  # what counts as up; empty for the system's own
    counted: tuple[str, int] | None = None  # a state, and how many are said to have it


def is_about_ram(text: str) -> bool:
    return bool(_RAM_WORDS.match(text))


def parse_requirement(text: str) -> Demand:
    plain = " ".join(text.split()).removesuffix(".")
    for wording, usual in _REWORDINGS.items():
        plain = re.sub(f"(?i){wording}", usual, plain)
    relations = list(_RELATION.finditer(plain))
    if not relations:
        raise _unreadable(text)
    last = relations[-1]
    relation = next(
        r for r, forms in _RELATIONS.items() if re.fullmatch(forms, last["relation"].lower())
    )
    subject, bound = plain[: last.start()].strip(), plain[last.end() :].strip()
    if when := _WHEN.fullmatch(subject):
        subject = when["rest"]
    elif when := _WHEN.fullmatch(bound):
        bound = when["rest"]
    named = _SUBJECT.fullmatch(f"probability of {subject}" if _K_OF_N.match(subject) else subject)
    name = re.sub("[_-]", " ", named["name"].lower()) if named else ""
    measure = _NAMES[name][(1 if when["at"] else 2) if when else 0] if named else ""
    # That a condition holds "within" a time may mean once, or throughout.
    unclear = named and name == "probability" and (not named["condition"] or (when and when["by"]))
    if not (named and measure and bound) or unclear:
        raise _unreadable(text)
    condition, counted = named["condition"] or "", None
    if some := _K_OF_N.fullmatch(condition):
        condition = f"count({some[3]}) >= {some[1]}"
        counted = (some[3], int(some[2])) if some[2] else None
    return Demand(
        measure,
        _OPPOSITE[relation] if last["no"] or last["nor"] else relation,
        f"({bound}) / (1 y)" if name == "downtime per year" else bound,
        when["time"] if when else "",
        condition,
        counted,
    )


def _unreadable(text: str) -> InputError:
    return InputError(
        Problem(
            f"'{' '.join(text.split())}' cannot be read as a requirement.",
            "Write it as in 'reliability at 10 y >= 0.9', 'mttr <= 8 h' or "
            "'at least 3 of 4 link.Ok at 10 y >= 98%'.",
        )
    )
