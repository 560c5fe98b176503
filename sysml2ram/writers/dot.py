"""State machines as drawn, in Graphviz's language."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from sysml2ram.model.annotations import Annotations, Down, Text
from sysml2ram.model.document import Document
from sysml2ram.model.statechart import (
    EventKind,
    Region,
    Statechart,
    Transition,
    TransitionKind,
    Trigger,
    Vertex,
    VertexKind,
)
from sysml2ram.writers.outline import one_line

_SMALL = "fixedsize=true, width=0.2, height=0.2"
_BLACK = "style=filled, fillcolor=black"
_RING = "shape=circle, style=solid, margin=0, fixedsize=true, width=0.3"
_BAR = f'shape=box, {_BLACK}, fixedsize=true, width=0.8, height=0.06, label=""'
_SHAPES = {
    VertexKind.INITIAL: f'shape=circle, {_BLACK}, {_SMALL}, label=""',
    VertexKind.JUNCTION: f'shape=circle, {_BLACK}, fixedsize=true, width=0.12, label=""',
    VertexKind.FINAL: f'shape=doublecircle, {_BLACK}, {_SMALL}, label=""',
    VertexKind.CHOICE: 'shape=diamond, style=solid, width=0.3, height=0.3, label=""',
    VertexKind.FORK: _BAR,
    VertexKind.JOIN: _BAR,
    VertexKind.TERMINATE: f'shape=plaintext, {_SMALL}, fontsize=20, label="X"',
    VertexKind.SHALLOW_HISTORY: f'{_RING}, label="H"',
    VertexKind.DEEP_HISTORY: f'{_RING}, label="H*"',
    VertexKind.ENTRY_POINT: f'{_RING}, label=""',
    VertexKind.EXIT_POINT: f'{_RING}, label="X"',
    VertexKind.CONNECTION_REFERENCE: f'{_RING}, label=""',
}
_SHADED = 'style="rounded,filled", fillcolor=gray80'


def to_dot(document: Document, machines: Iterable[str]) -> str:
    lines = [
        "compound=true;",
        'graph [fontname="Helvetica", fontsize=11];',
        'node [shape=box, style=rounded, fontname="Helvetica", fontsize=11];',
        'edge [arrowhead=vee, fontname="Helvetica", fontsize=9];',
    ]
    for number, key in enumerate(machines):
        lines += _Drawing(document, document.machines[key], f"m{number}").lines()
    return "\n".join(_block("digraph", lines)) + "\n"


class _Drawing:
    """One state machine in the DOT language.

    Nodes are numbered, so that the model's text appears in quoted labels alone.
    """

    def __init__(self, document: Document, chart: Statechart, prefix: str) -> None:
        self._document, self._chart, self._prefix = document, chart, prefix
        keys = (*chart.vertices, *chart.regions)
        self._ids = {key: f"{prefix}_{number}" for number, key in enumerate(keys)}
        self._regions: dict[str | None, list[Region]] = {}
        self._members: dict[str | None, list[Vertex]] = {}  # of a region, or on a state's border
        for region in chart.regions.values():
            self._regions.setdefault(region.state, []).append(region)
        for vertex in chart.vertices.values():
            self._members.setdefault(vertex.region or vertex.state, []).append(vertex)

    def lines(self) -> Iterator[str]:
        inside = [f"label={_quoted(self._chart.name)};", *self._contents(None)]
        yield from _block(f"subgraph cluster_{self._prefix}", inside)
        for transition in self._chart.transitions.values():
            yield from self._edge(transition)

    def _contents(self, state: str | None) -> Iterator[str]:
        for point in self._members.get(state, []):
            yield from self._vertex(point)
        regions = self._regions.get(state, [])
        for region in regions:
            lines = [line for v in self._members.get(region.id, []) for line in self._vertex(v)]
            if len(regions) > 1:
                style = f"label={_quoted(region.name)}; style=dashed;"
                yield from _block(f"subgraph cluster_{self._ids[region.id]}", [style, *lines])
            else:
                yield from lines

    def _vertex(self, vertex: Vertex) -> Iterator[str]:
        node, mark = self._ids[vertex.id], self._document.about(vertex.id).mark
        cause = [f"down: {mark.cause}"] if isinstance(mark, Down) else []
        if vertex.kind is not VertexKind.STATE:
            yield f"{node} [{_SHAPES[vertex.kind]}, xlabel={_quoted(vertex.name, *cause)}];"
            return
        inner = self._document.machines.get(vertex.submachine or "")
        behaviours = {"entry": vertex.entry, "do": vertex.activity, "exit": vertex.exit}
        label = _quoted(
            f"{vertex.name} : {inner.name}" if inner else vertex.name,
            *cause,
            *(f"{when} / {text.text}" for when, text in behaviours.items() if text),
        )
        style = f"label={label}, {_SHADED if cause else 'style=rounded'}"
        if self._is_cluster(vertex.id):
            anchor = f"{node} [shape=point, style=invis];"  # edges cannot end on a cluster itself
            inside = [f"graph [{style}];", anchor, *self._contents(vertex.id)]
            yield from _block(f"subgraph cluster_{node}", inside)
        else:
            yield f"{node} [{style}];"

    def _is_cluster(self, key: str) -> bool:
        return key in self._regions or key in self._members

    def _edge(self, transition: Transition) -> Iterator[str]:
        source, target = transition.source or "", transition.target or ""
        if source not in self._chart.vertices or target not in self._chart.vertices:
            return
        attributes = [f"label={_quoted(*self._inscription(transition))}"]
        for clip, end, other in (("ltail", source, target), ("lhead", target, source)):
            if self._is_cluster(end) and end not in self._outwards(other):
                attributes.append(f"{clip}=cluster_{self._ids[end]}")
        if transition.kind is TransitionKind.INTERNAL:
            attributes.append("style=dashed")
        yield f"{self._ids[source]} -> {self._ids[target]} [{', '.join(attributes)}];"

    def _outwards(self, key: str | None) -> Iterator[str]:
        while key and key in self._chart.vertices:
            yield key
            vertex = self._chart.vertices[key]
            key = self._chart.regions[vertex.region].state if vertex.region else vertex.state

    def _inscription(self, transition: Transition) -> Iterator[str]:
        parts = [", ".join(map(_trigger, transition.triggers))]
        parts += [f"[{transition.guard.text}]"] if transition.guard else []
        parts += [f"/ {transition.effect.text}"] if transition.effect else []
        yield " ".join(filter(None, parts)) or transition.name
        own = self._document.about(transition.id)
        yield from _numbers(own)
        for trigger in () if own.timing else transition.triggers:
            carriers = map(self._document.about, reversed(trigger.carriers))
            yield from _numbers(next((each for each in carriers if each.timing), Annotations()))


def _trigger(trigger: Trigger) -> str:
    if trigger.expression is None:
        return trigger.name
    return f"{'when' if trigger.kind is EventKind.CHANGE else 'after'}({trigger.expression.text})"


def _numbers(about: Annotations) -> Iterator[str]:
    def written(text: Text) -> str:
        return f"{text.text} {text.unit}".rstrip()

    if about.timing:
        yield f"{about.timing.form} {written(about.timing.value)}"
    if about.probability:
        yield f"probability {written(about.probability)}"


def _block(head: str, lines: Iterable[str]) -> list[str]:
    return [f"{head} {{", *(f"  {line}" for line in lines), "}"]


def _quoted(*lines: str) -> str:
    """The lines as a quoted label.

    Graphviz reads backslashes and HTML entities inside quotes too.
    """
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(one_line(line).translate(escapes) for line in lines if line) + '"'
