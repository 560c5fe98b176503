"""Galileo's text format for dynamic fault trees, with the additions of Storm and DFTCalc."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from sysml2ram.errors import InputError, Location, Problem, did_you_mean, listing
from sysml2ram.model.annotations import Text
from sysml2ram.model.fault_tree import Event, Form, Gate, Kind
from sysml2ram.readers.decoding import composed
from sysml2ram.readers.files import refusal
from sysml2ram.readers.trees.collecting import Collector

_QUOTES = '"\u201c\u201d'
_TOKEN = re.compile(
    rf"(?s)(?P<comment>//[^\n]*|/\*.*?\*/)|[{_QUOTES}][^{_QUOTES}\n]*[{_QUOTES}]|;"
    r"|(?:[ \t]*(?<![<])=[ \t]*|(?!//|/\*)[^\s;])+"
)
_KINDS = {
    **{kind.value: kind for kind in (Kind.AND, Kind.OR, Kind.NOT, Kind.XOR)},
    **{kind.value: kind for kind in (Kind.DEPENDENCY, Kind.SEQUENCE, Kind.EXCLUSION)},
    **dict.fromkeys(("spare", "wsp", "csp", "hsp"), Kind.SPARE),
}
_PRIORITY = re.compile(r"(pand|por)(?:(<|-excl?|-ex)|<=|-incl?)?")
_VOTE = re.compile(r"(\d+)of(\d+)|vot(\d+)")
_WITHOUT_EFFECT = {"cov": 1, "res": 0, "repl": 1, "phases": 1, "interval": 0, "repair": 0}
# The attributes that an event has, and its values in terms of them.
_LAWS: dict[frozenset[str], tuple[Form, tuple[str, ...]]] = {
    frozenset({"prob"}): ("probability", ("{prob}",)),
    frozenset({"lambda"}): ("rate", ("{lambda}",)),
    frozenset({"lambda", "repair"}): ("rate", ("{lambda}", "{repair}")),
    frozenset({"lambda", "phases"}): ("erlang", ("{phases}", "({phases}) / ({lambda})")),
    frozenset({"rate", "shape"}): ("weibull", ("{shape}", "{rate}")),
    frozenset({"mean", "stddev"}): ("lognormal", ("{stddev}", "exp({mean})")),
}


def read_galileo(text: str, file: str, collector: Collector) -> None:
    if ";" not in text:
        remedy = "Give Open-PSA XML, a Galileo file, or a model with a RAAML tree."
        raise refusal(file, "The file is no fault tree that can be read.", remedy)
    for line, (first, *words) in _statements(text):
        place = Location(file, line, _unquoted(first))
        with collector.diagnostics.collecting(place):
            if not words:
                raise InputError(Problem("Nothing is said of it.", "Add a gate, or lambda=."))
            if first.lower() == "toplevel" and len(words) == 1:
                if collector.top not in ("", _unquoted(words[0])):
                    raise InputError(Problem("There is a second toplevel.", "Keep one."))
                collector.top = _unquoted(words[0])
            elif first == "param":
                collector.parameters |= dict.fromkeys(map(_unquoted, words))
            elif re.match(r"(?i)(?!pdep=)[a-z]+=", words[0]):
                collector.add(_event(place, words, collector))
            else:
                collector.add(_gate(place, words[0].lower(), words))


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    text = re.sub(r"\r\n?", "\n", text).rstrip("\0\x1a")
    words: list[str] = []
    line, position = 1, 0
    for token in _TOKEN.finditer(f"{text}\n;"):
        if not words:
            line, position = line + text.count("\n", position, token.start()), token.start()
        if token[0] == ";" and words:
            yield line, words
            words = []
        elif token[0] != ";" and not token["comment"]:
            words.append(token[0] if token[0][0] in _QUOTES else "".join(token[0].split()))


def _unquoted(word: str) -> str:
    return composed(word.strip(_QUOTES))


def _gate(place: Location, kind: str, words: Sequence[str]) -> Gate:
    name, inputs = place.element, tuple(map(_unquoted, words[1:]))
    if kind in _KINDS:
        return Gate(name, _KINDS[kind], inputs, place, dormancy={"csp": 0, "hsp": 1}.get(kind))
    if priority := _PRIORITY.fullmatch(kind):
        return Gate(name, Kind(priority[1]), inputs, place, strict=bool(priority[2]))
    if kind.startswith("pdep="):
        return Gate(name, Kind.DEPENDENCY, inputs, place, probability=Text(words[0][5:], place))
    if vote := _VOTE.fullmatch(kind):
        if vote[2] and int(vote[2]) != len(inputs):
            raise InputError(Problem(f"'{kind}' has {len(inputs)} inputs.", "Correct the number."))
        return Gate(name, Kind.AT_LEAST, inputs, place, least=int(vote[1] or vote[3]))
    known = [*_KINDS, "pand", "por", "pdep=0.5", "2of3"]
    remedy = f"{did_you_mean(kind, known)}The gates are {listing(known, most=20)}."
    raise InputError(Problem(f"There is no gate '{words[0]}'.", remedy))


def _event(place: Location, words: Sequence[str], collector: Collector) -> Event:
    pairs = [word.partition("=") for word in words]
    given = {key.lower(): value for key, _, value in pairs}
    if len(given) < len(pairs) or not all(given.values()):
        remedy = "Write each once, as in lambda=0.1, and end the line with a semicolon."
        raise InputError(Problem(f"'{' '.join(words)}' are no attributes.", remedy))
    dormancy = given.pop("dorm", None)
    for key, neutral in _WITHOUT_EFFECT.items():
        if re.fullmatch(rf"{neutral}(\.0*)?", given.get(key, "")):
            del given[key]
    if frozenset(given) not in _LAWS:
        remedy = f"Give {listing((' and '.join(sorted(each)) for each in _LAWS), 'or')}."
        raise InputError(Problem(f"An event with {listing(given)} is not supported.", remedy))
    form, values = _LAWS[frozenset(given)]
    if form == "weibull":
        message = "As in Storm, the 'rate' of a Weibull event is taken for its scale, a time."
        collector.diagnostics.warn(place, message)
    texts = tuple(Text(each.format_map(given), place) for each in values)
    return Event(
        place.element, place, form, texts, dormancy=Text(dormancy, place) if dormancy else None
    )
