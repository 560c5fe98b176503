"""A fault tree as SVG, with the symbols of IEC 61025. What does not fit goes on by a transfer."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from html import escape

from sysml2ram.model.fault_tree import CONSTRAINTS, FaultTree, Gate, Kind
from sysml2ram.writers.outline import one_line

_COLUMNS, _ROWS = 9, 5
_WIDTH, _HEIGHT, _BOX, _LETTERS = 112, 128, 56, 15

_AND = "M-17 34V16a17 16 0 0 1 34 0V34z"
_OR = "M-17 36Q-19 12 0 0Q19 12 17 36Q0 25-17 36z"
_BAR = "M-22 8H22V32H-22zM0 0V8"
_GATES = {
    **dict.fromkeys((Kind.AND, Kind.NAND), _AND),
    **dict.fromkeys((Kind.OR, Kind.NOR, Kind.AT_LEAST, Kind.CARDINALITY), _OR),
    Kind.XOR: f"{_OR}M-17 41Q0 30 17 41",
    Kind.PRIORITY_AND: f"{_AND}M-17 28H17",
    Kind.PRIORITY_OR: f"{_OR}M-15 21H15",
    Kind.INHIBIT: "M0 0 16 9V27L0 36-16 27V9z",
    Kind.NOT: "M0 8 15 34H-15z",
    Kind.SAME: "M0 0V36",
}
_WORDS = {
    Kind.SPARE: "spare",
    Kind.DEPENDENCY: "fdep",
    Kind.SEQUENCE: "seq",
    Kind.EXCLUSION: "mutex",
    Kind.IFF: "iff",
    Kind.IMPLY: "imply",
}
_EVENTS = {
    "basic": "M0 0a16 16 0 1 0 .01 0z",
    "conditioning": "M0 0a24 13 0 1 0 .01 0z",
    "undeveloped": "M0 0 23 16 0 32-23 16z",
    "dormant": "M0 0 23 16 0 32-23 16zM0 5 16 16 0 27-16 16z",
    "house": "M0 0 15 12V32H-15V12z",
}
_TRANSFER = "M0 0 18 30H-18z"


@dataclass(eq=False)
class Branch:
    name: str
    first: int = 0  # of its inputs, where an earlier drawing has the others
    below: list[Branch] = field(default_factory=list)

    @property
    def columns(self) -> int:
        return sum(each.columns for each in self.below) or 1

    @property
    def rows(self) -> int:
        return 1 + max((each.rows for each in self.below), default=0)


def pages(tree: FaultTree) -> Iterator[Branch]:
    """The tree, cut into drawings. Each gate is opened in one of them."""
    constraints = (name for name, gate in tree.gates.items() if gate.kind in CONSTRAINTS)
    starts, opened = [(name, 0) for name in (tree.top, *constraints)], set[tuple[str, int]]()
    for start in (each for each in starts if each not in opened):
        root = Branch(*start)
        waiting = [(root, 1)]
        for branch, row in waiting:
            inputs, key = tree.inputs(branch.name)[branch.first :], (branch.name, branch.first)
            fits = branch is root or (row < _ROWS and root.columns + len(inputs) <= _COLUMNS + 1)
            if inputs and key not in opened and not fits:
                starts.append(key)
            elif inputs and key not in opened:
                opened.add(key)
                shown = inputs if len(inputs) <= _COLUMNS else inputs[: _COLUMNS - 1]
                branch.below = [Branch(each) for each in shown]
                if shown != inputs:
                    branch.below.append(Branch(branch.name, branch.first + len(shown)))
                waiting += [(each, row + 1) for each in branch.below]
        yield root


def draw_page(root: Branch, tree: FaultTree, values: Mapping[str, str]) -> str:
    width, height = root.columns * _WIDTH, root.rows * _HEIGHT - 22
    body = "".join(_drawn(root, 0, 2, tree, values))
    frame = f'width="{width}" viewBox="0 0 {width} {height}" aria-label="{_safe(root.name)}"'
    return f'<svg class="machine" role="img" {frame}>{body}</svg>'


def _drawn(
    branch: Branch, left: float, top: float, tree: FaultTree, values: Mapping[str, str]
) -> Iterator[str]:
    centre, element = (
        left + branch.columns * _WIDTH / 2,
        tree.element(branch.name),
    )
    for each in branch.below:
        across = left + each.columns * _WIDTH / 2
        yield f'<path d="M{centre} {top + _BOX + 28}V{top + _HEIGHT - 14}H{across}v14"/>'
        yield from _drawn(each, left, top + _HEIGHT, tree, values)
        left += each.columns * _WIDTH
    name = f"{branch.name}, from input {branch.first + 1}" if branch.first else branch.name
    note = [values[branch.name]] if branch.name in values else []
    lines = [(line, "name") for line in _wrapped(name, 13, 4 - len(note))]
    lines += [
        (line, "note")
        for line in (*_wrapped(element.label, _LETTERS + 2, 4 - len(note) - len(lines)), *note)
    ]
    first = _BOX / 2 + 10 - 6.5 * len(lines)
    texts = "".join(
        f'<text class="{style}" y="{first + 13 * n}">{_safe(line)}</text>'
        for n, (line, style) in enumerate(lines)
    )
    symbol = (
        (_gate(element) if branch.below else _path(_TRANSFER))
        if isinstance(element, Gate)
        else _path(_EVENTS[element.role])
    )
    yield (
        f'<g transform="translate({centre} {top})">'
        f"<title>{_safe(f'{name} {element.label}')}</title>"
        f'<rect class="hollow" x="{3 - _WIDTH / 2}" width="{_WIDTH - 6}" height="{_BOX}"/>{texts}'
        f'<path d="M0 {_BOX}v8"/><g transform="translate(0 {_BOX + 8})">{symbol}</g></g>'
    )


def _gate(gate: Gate) -> str:
    votes = {
        Kind.AT_LEAST: f"{gate.least}/{len(gate.inputs)}",
        Kind.CARDINALITY: f"{gate.least}-{gate.most}",
    }
    word = (_WORDS | votes).get(gate.kind, "")
    negated = gate.kind in (Kind.NOT, Kind.NAND, Kind.NOR)
    ring = (
        f'<circle class="hollow" r="4" cy="{4 if gate.kind is Kind.NOT else -3}"/>'
        if negated
        else ""
    )
    return (
        _path(_GATES.get(gate.kind, _BAR))
        + ring
        + (f'<text class="note" y="24">{word}</text>' if word else "")
    )


def _path(outline: str) -> str:
    return f'<path class="hollow" d="{outline}"/>'


def _wrapped(text: str, letters: int, most: int) -> list[str]:
    return (
        textwrap.wrap(one_line(text), letters, max_lines=most, placeholder="...")
        if most > 0
        else []
    )


def _safe(text: str) -> str:
    return escape(one_line(text))
