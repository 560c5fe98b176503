"""Says why PRISM text did not parse: a feature that is not supported, by its name, or a slip."""

from __future__ import annotations

import re

from lark import UnexpectedInput, UnexpectedToken

from sysml2ram.errors import Location, Problem

# What PRISM, PRISM-games or Storm reads and prism.lark does not.
_UNSUPPORTED = {
    "model": {
        r"\btptg\b": "Timed games are",
        r"\bstpg\b": "Games of the type stpg are",
        r"\b(po)?pta\b|:\s*clock\b|\binvariant\b": "Timed automata and clocks are",
        r"\bpomdp\b|\bobservables?\b": "Partially observable models are",
        r"\bctmdp\b": "Continuous-time decision processes (ctmdp) are",
        r"(?m)^\s*ma\b": "Markov automata are",
        r"(?m)^\s*lts\b": "Labelled transition systems (lts) are",
        r"(->|\+)\s*\[[^\]]*,": "Intervals of probabilities are",
        r"#[^#]*#": "Directives for PRISM's preprocessor are",
    },
    "properties": {
        r"<<[^>]*:[^>]*>>|>>\s*(min|max)\b": "Nash equilibria are",
        r">>\s*([(!]|multi\b)": "Multi-objective queries are",
        r">>\s*\{": "Options of a coalition are",
        r"\[\s*\[[\w\s,:*]*\]\]": "Coalitions in [[ ]] are",
        r"\[\s*F0\b": "Rewards with F0 are",
        r">>\s*(sure|almost|limit)\b": "The operators sure, almost and limit are",
        r"[{,]\s*disc(ount)?\s*=": "Discounted rewards are",
        r"(?<![\w.])[AE]\s*\[": "The quantifiers A and E are",
        r"\b(T|LRA)(min|max)?\s*=\s*\?": "Storm's operators T and LRA are",
        r"\}\s*/\s*\{": "Ratios of rewards are",
        r"\b[FUG]\s*\^?\s*\{": "Reward bounds on paths are",
        r"\|\|\s*[FGX]\b": "Conditional probabilities are",
    },
}
_REMEDIES = {
    "model": "Check the PRISM syntax, and the semicolon before it.",
    "properties": 'Write it as in P=? [ F<=100 "failed" ], in single quotes for a shell.',
}


def explain(error: UnexpectedInput, code: str, file: str, start: str) -> Problem:
    """The problem at the place where the parser stopped. `code` is the text without comments."""
    place, stop = Location(file, error.line if error.line > 0 else None), error.pos_in_stream or 0
    for pattern, what in _UNSUPPORTED[start].items():
        # Elsewhere in the text these words may be plain names.
        if any(each.start() <= stop <= _next_token(each) for each in re.finditer(pattern, code)):
            return Problem(f"{what} not supported.", "docs/queries.md lists what is.", place)
    at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    rest = code[stop:].partition("\n")[0][:30].rstrip()
    message = "The text ends too early." if at_end else f"'{rest}' is unexpected here."
    return Problem(message, _REMEDIES[start], place)


def _next_token(found: re.Match[str]) -> int:
    """Where the text goes on after the match: a keyword that was taken for a name fails there."""
    return len(found.string) - len(found.string[found.end() :].lstrip())
