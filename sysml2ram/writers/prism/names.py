"""The model's names as identifiers that PRISM and Storm accept."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

# Those of PRISM and of PRISM-games, and the built-in label "deadlock".
_PRISM_WORDS = """
    A C E F F0 Fc G I P R S U W X Pmax Pmaxmax Pmaxmin Pmin Pminmax Pminmin Rmax Rmaxmax Rmaxmin
    Rmin Rminmax Rminmin array bool clock const csg ctmc ctmdp deadlock disc double dtmc endinit
    endinvariant endmodule endobservables endplayer endrewards endsystem false filter formula func
    global init int invariant label lts max maxmax maxmin mdp min minmax minmin module
    nondeterministic observable observables of player pomdp popta prob probabilistic pta rate
    rewards smg stochastic stpg system tptg true
"""
_STORM_WORDS = """
    HOA LRA MP T atLeastOneOf atMostOneOf ceil exactlyOneOf floor log ma mod multi pow quantile
    round
"""
RESERVED = frozenset((_PRISM_WORDS + _STORM_WORDS).split())

_SPELLINGS = str.maketrans({"ß": "ss", "æ": "ae", "Æ": "Ae", "œ": "oe", "Œ": "Oe", "µ": "mu"})
_LETTER = re.compile(r"(?:LATIN|GREEK) (SMALL|CAPITAL) LETTER (?:DOTLESS |FINAL )?([A-Z]+)")


class Names:
    """One namespace. Who asks first keeps the name."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {*RESERVED, *taken}
        self._numbers: dict[str, int] = {}  # the last that was put behind each stem

    def new(self, wanted: str) -> str:
        # Storm finds these keywords even inside a longer word.
        stem = legal(wanted).replace("endmodule", "end_module")
        if stem.startswith(("true", "false")):
            stem = f"x_{stem}"
        name = f"{stem}_" if stem in RESERVED else stem
        while name in self._taken:
            self._numbers[stem] = self._numbers.get(stem, 1) + 1
            name = f"{stem}_{self._numbers[stem]}"
        self._taken.add(name)
        return name

    def each(self, wanted: Iterable[str]) -> dict[str, str]:
        """An identifier for each name. Legal names go first, so that none is displaced."""
        order = list(dict.fromkeys(wanted))
        given = {name: self.new(name) for name in sorted(order, key=self._needs_change)}
        return {name: given[name] for name in order}

    def _needs_change(self, name: str) -> bool:
        return legal(name) != name or name in self._taken


def legal(name: str) -> str:
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        return name
    plain = unicodedata.normalize("NFKD", name.replace("->", " to ").translate(_SPELLINGS))
    words = "_".join(re.findall(r"[A-Za-z0-9]+", "".join(map(_in_ascii, plain))))
    return words if words[:1].isalpha() else f"x{words}"


def _in_ascii(character: str) -> str:
    """The character in ASCII.

    Accents go, Greek is spelt out, and other scripts become code points.
    """
    if character.isascii():
        return character
    if unicodedata.combining(character):
        return ""
    if letter := _LETTER.match(unicodedata.name(character, "")):
        spelt = letter[2].replace("LAMDA", "LAMBDA")
        return spelt.lower() if letter[1] == "SMALL" else spelt.title()
    return f"u{ord(character):04X}" if character.isalnum() else " "
