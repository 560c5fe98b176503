"""Unfolds parts and submachines into one structure."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

from sysml2ram.calculus.population import Member, Population, configured_blocks, instantiate
from sysml2ram.calculus.selection import Subject, as_subject, behaves
from sysml2ram.calculus.structure import (
    Arc,
    Area,
    Context,
    Machine,
    Namer,
    Node,
    Segment,
    Structure,
    dotted,
)
from sysml2ram.errors import Diagnostics, LimitError, Need, Problem
from sysml2ram.model.annotations import Annotations, Text, Timing
from sysml2ram.model.document import Block, Document, Part, Property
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

MAX_VERTICES = 50_000
MAX_DEPTH = 50
_TIME_EVENT = re.compile(r"(?is)(?:(after|at)\b\s*)?(.*)")


def event_timing(document: Document, trigger: Trigger) -> Timing | None:
    """The rate that the signal or the event itself carries."""
    timings = (document.about(carrier).timing for carrier in trigger.carriers)
    return next(filter(None, timings), None)


class Unfolding:
    def __init__(
        self,
        document: Document,
        diagnostics: Diagnostics,
        multiplicity: Callable[[Part, Context], int],
    ) -> None:
        self._document = document
        self._diagnostics = diagnostics
        self._multiplicity = multiplicity
        self._structure = Structure()
        self._node_name, self._arc_name = Namer(), Namer()
        self._open: list[str] = []  # the blocks and machines being unfolded
        self._vertices = 0
        self._static_parts: dict[str, Context] = {}  # with the one owner that runs each

    def unfold(self, subject: Subject, added: tuple[Property, ...]) -> Structure:
        """The structure of the subject, with its parts and submachines unfolded.

        The `added` properties are the system's, beside its own.
        """
        self._use("")
        self._diagnostics.warnings += subject.cautions
        owner = subject.block or subject.element
        path = _minor(*owner.location.element.split("::"), owner.name)
        self._instance(subject, Context("", "", owner.name, path, None, added))
        return self._structure

    def _instance(self, subject: Subject, context: Context) -> None:
        context.owners = tuple(owner.id for owner in (subject.chart, subject.block) if owner)
        context.properties += self._properties(context.owners)
        self._structure.contexts.append(context)
        self._open.append(subject.element.id)
        if subject.chart:
            machine = Machine(context)
            self._structure.machines.append(machine)
            path = (*context.path, *_minor(subject.chart.name))
            self._chart(subject.chart, context, machine, None, path)
        if subject.block:
            self._parts(subject, subject.block, context)
        self._open.pop()

    def _parts(self, subject: Subject, block: Block, context: Context) -> None:
        self._diagnostics.warnings += block.cautions
        chosen = {part.id for part in subject.parts}
        running, population = [], Population(block, context, self._multiplicity, self._diagnostics)
        for part in block.parts:
            special = configured_blocks(part, context) if part.composite else ()
            if part.id in chosen or any(behaves(self._document, key) for key in special):
                self._use(part.id)
                if not part.is_static or self._static_parts.setdefault(part.id, context) is context:
                    running.append(part)
            elif part.composite or not population.is_covered(part):
                self._note_idle(part)
        for member in population.members(running):
            with self._diagnostics.collecting(member.part.location):
                self._part(member, context)
        for port in block.ports:
            if not port.is_proxy and behaves(self._document, port.block):
                self._diagnostics.warn(
                    port.location,
                    f"The machine of the port '{port.name}' does not run: it is no full port.",
                    "Apply «FullPort» if it is a part of the system, or else «ProxyPort».",
                )

    def _note_idle(self, part: Part) -> None:
        if part.composite:
            self._use(part.id)
        if behaves(self._document, part.block):
            reason, remedy = (
                ("a machine alone was chosen", "Give --machine the block's name to include it.")
                if part.composite
                else ("it is a reference", "Make it composite if it is a part of the system.")
            )
            self._diagnostics.warn(
                part.location, f"The machine of '{part.name}' does not run: {reason}.", remedy
            )
        elif (
            part.composite
            and (block := self._document.blocks.get(part.block))
            and block.machines
            and any(behaves(self._document, key) for key in block.generals)
        ):
            self._diagnostics.warn(
                part.location,
                f"'{part.name}' runs nothing: the empty machine of '{block.name}' hides the one "
                "that it inherits.",
                "Delete the empty machine.",
            )

    def _part(self, member: Member, parent: Context) -> None:
        block, context = instantiate(self._document, member, parent, self._diagnostics)
        subject = as_subject(self._document, block)
        if not self._recursive(subject.element.id, member.part):
            own = self._document.about(member.part.id).player
            context.player = (own.text or context.name) if own else parent.player
            self._instance(subject, context)

    def _recursive(self, key: str, user: Part | Vertex) -> bool:
        if key not in self._open and len(self._open) < MAX_DEPTH:
            return False
        fault = "contains itself" if key in self._open else f"lies over {MAX_DEPTH} levels deep"
        self._diagnostics.error(
            user.location, f"'{user.name}' {fault}.", "Break the chain of parts or submachines."
        )
        return True

    def _properties(self, owners: Iterable[str]) -> tuple[Property, ...]:
        """The properties of these owners. Those of the first owner hide those of the next."""
        found: dict[str, Property] = {}
        for owner in owners:
            self._use(owner)
            own = self._document.properties.get(owner, ())
            for name, times in Counter(item.name for item in own if item.name).items():
                if times > 1:
                    twin = next(item for item in own if item.name == name)
                    self._diagnostics.error(
                        twin.location, f"Two properties are called '{name}'.", "Rename one."
                    )
            found = {item.name: item for item in own} | found
        return tuple(found.values())

    def _chart(
        self,
        chart: Statechart,
        context: Context,
        machine: Machine,
        host: Node | None,
        path: tuple[Segment, ...],
    ) -> dict[str, Node]:
        """Unfold a machine, into the state `host` if it is a submachine. Returns nodes by id."""
        self._vertices += len(chart.vertices)
        if self._vertices > MAX_VERTICES:
            raise LimitError(
                Problem(
                    f"Parts and submachines unfold to more than {MAX_VERTICES:,} vertices.",
                    "Lower the multiplicities.",
                    chart.location,
                )
            )
        drawing = _Drawing(chart, context, machine)
        self._regions(drawing, None, host, path)
        for vertex in chart.vertices.values():
            if vertex.region is None:
                self._border_point(drawing, vertex, host)
        for transition in chart.transitions.values():
            self._transition(drawing, transition)
        return drawing.nodes

    def _regions(
        self, drawing: _Drawing, state: str | None, owner: Node | None, path: tuple[Segment, ...]
    ) -> None:
        regions = [r for r in drawing.regions.get(state, []) if r.id in drawing.members]
        stem = owner.name if owner else drawing.context.name
        for number, region in enumerate(regions, 1):
            self._use(region.id)
            orthogonal = len(regions) > 1
            own = region.name or f"region{number}"
            prefix = dotted(stem, own if orthogonal else "")
            area = Area(prefix or own, region.location, drawing.machine, owner, region.id)
            (owner.areas if owner else drawing.machine.areas).append(area)
            inner = (*path, Segment(frozenset({own}), minor=not orthogonal))
            for vertex in drawing.members[region.id]:
                self._contents(drawing, self._node(drawing, vertex, area, prefix, inner))

    def _node(
        self, drawing: _Drawing, vertex: Vertex, area: Area, prefix: str, path: tuple[Segment, ...]
    ) -> Node:
        self._use(vertex.id)
        own = " ".join(vertex.name.split()) or vertex.kind.value
        node = Node(
            name=self._node_name(dotted(prefix, own)),
            kind=vertex.kind,
            area=area,
            context=drawing.context,
            location=vertex.location,
            vertex=vertex,
            about=self._about(vertex.id, drawing.context),
            path=(*path, Segment(frozenset({own, vertex.name}))),
        )
        area.nodes.append(node)
        drawing.nodes[vertex.id] = node
        return node

    def _contents(self, drawing: _Drawing, node: Node) -> None:
        assert node.vertex is not None
        vertex = node.vertex
        self._regions(drawing, vertex.id, node, node.path)
        if vertex.submachine is None:
            return
        chart = self._document.machines.get(vertex.submachine)
        if chart is None or node.areas:
            if vertex.id not in self._document.defects:
                fault = "also has regions of its own" if chart else "is not in the file"
                self._diagnostics.error(
                    vertex.location,
                    f"The state has a submachine, but {'it' if chart else 'that'} {fault}.",
                    "Give it either regions or a submachine that is exported with it.",
                )
        elif not self._recursive(chart.id, vertex):
            outer = drawing.context
            path = (*node.path, *_minor(chart.name))
            family = dotted(outer.family, node.name.removeprefix(outer.name).lstrip("."))
            properties = self._properties([chart.id])
            context = Context(node.name, family, chart.name, path, outer, properties)
            context.owners, context.is_submachine = (chart.id,), True
            self._structure.contexts.append(context)
            self._open += [drawing.chart.id, chart.id]
            drawing.inside[vertex.id] = self._chart(chart, context, drawing.machine, node, path)
            del self._open[-2:]

    def _border_point(self, drawing: _Drawing, vertex: Vertex, host: Node | None) -> None:
        state = drawing.nodes.get(vertex.state) if vertex.state else host
        if vertex.kind is VertexKind.CONNECTION_REFERENCE:
            self._use(vertex.id)
            if point := drawing.inside.get(vertex.state or "", {}).get(vertex.point or ""):
                drawing.nodes[vertex.id] = point
        elif state:
            self._node(drawing, vertex, state.area, state.name, state.path).border = state
        elif vertex.kind is VertexKind.EXIT_POINT and drawing.machine.areas:
            # A submachine that is analysed alone ends where it would be left.
            area = drawing.machine.areas[0]
            node = self._node(drawing, vertex, area, drawing.context.name, drawing.context.path)
            node.kind = VertexKind.TERMINATE
        else:
            drawing.unused.add(vertex.id)

    def _transition(self, drawing: _Drawing, transition: Transition) -> None:
        if transition.source in drawing.unused:
            return
        self._use(transition.id)
        source, target = drawing.find(transition.source), drawing.find(transition.target)
        if transition.kind is TransitionKind.INTERNAL and transition.target is None:
            target = source
        if source is None or target is None:
            self._diagnostics.error(
                transition.location,
                f"The transition's {'target' if source else 'source'} is no vertex of its machine.",
                "Connect it, or switch it off in a study file.",
                (Need.END, transition.id),
            )
            return
        route = f"{source.name} -> {target.name}"
        own = " ".join(transition.name.split())
        about = self._about(transition.id, drawing.context)
        carriers = (self._document.about(key) for t in transition.triggers for key in t.carriers)
        categories = (each.category for each in (about, *carriers))
        about = replace(about, category=next(filter(None, categories), None))
        internal = transition.kind is TransitionKind.INTERNAL
        arc = Arc(
            name=self._arc_name(f"{own}: {route}" if own else route),
            source=source,
            target=target,
            context=drawing.context,
            location=transition.location,
            id=transition.id,
            kind=TransitionKind.EXTERNAL if internal and source is not target else transition.kind,
            about=about,
            guard=transition.guard,
            effect=transition.effect,
            timing=about.timing,
        )
        if about.probability and about.probability.text.strip().lower() == "else" and not arc.guard:
            arc.guard, arc.about = about.probability, replace(about, probability=None)
        triggers = list({(t.kind, t.event, t.ports): t for t in transition.triggers}.values())
        for trigger in triggers:
            for carrier in trigger.carriers:
                self._use(carrier)
        if arc.timing and len(triggers) != 1:
            arc.triggers = tuple(t for t in triggers if t.kind is EventKind.NAMED)
            triggers = []
        for each in [self._triggered(arc, trigger) for trigger in triggers] or [arc]:
            each.link()

    def _triggered(self, arc: Arc, trigger: Trigger) -> Arc:
        if trigger.kind is EventKind.NAMED:
            return replace(arc, triggers=(trigger,))
        timing = arc.timing or event_timing(self._document, trigger)
        text = trigger.expression.text if trigger.expression else trigger.name
        if trigger.kind is EventKind.CHANGE:
            if trigger.expression is None and timing is None:
                self._diagnostics.error(
                    arc.location, "The change event has no condition.", "Give it one, or a rate."
                )
            return replace(arc, timing=timing, change=trigger.expression)
        if timing and timing.form != "distribution":
            self._diagnostics.warn(
                arc.location,
                f"The fixed time '{text}' is replaced by an exponential delay with the "
                f"{timing.form} '{timing.value.text}'.",
            )
        return replace(arc, timing=timing or self._fixed_delay(arc, trigger, text))

    def _fixed_delay(self, arc: Arc, trigger: Trigger, text: str) -> Timing:
        spelt = _TIME_EVENT.fullmatch(text.strip())
        assert spelt is not None
        relative = spelt[1].lower() == "after" if spelt[1] else trigger.relative
        if relative is False:
            self._diagnostics.error(
                arc.location,
                f"The time event '{text}' is a point in time, and only delays can be analysed.",
                "Make it relative, give it a mean, or use the phases of a mission.",
                (Need.RATE, arc.id),
            )
        elif relative is None:
            message = f"The time event '{text}' is taken to count from entering its state."
            self._diagnostics.warn(arc.location, message, "Mark it as relative.")
        return Timing("distribution", Text(f"fixed({spelt[2]})", arc.location))

    def _about(self, element: str, context: Context) -> Annotations:
        return self._document.about_instance(element, context.family, context.name)

    def _use(self, element: str) -> None:
        self._diagnostics.errors += self._document.defects.get(element, ())


class _Drawing:
    """One chart while it is being unfolded."""

    def __init__(self, chart: Statechart, context: Context, machine: Machine) -> None:
        self.chart, self.context, self.machine = chart, context, machine
        self.regions: dict[str | None, list[Region]] = {}
        self.members: dict[str, list[Vertex]] = {}
        for region in chart.regions.values():
            self.regions.setdefault(region.state, []).append(region)
        for vertex in chart.vertices.values():
            if vertex.region:
                self.members.setdefault(vertex.region, []).append(vertex)
        self.nodes: dict[str, Node] = {}
        self.inside: dict[str, dict[str, Node]] = {}  # the submachines' nodes, by their state
        self.unused: set[str] = set()  # entry points of a machine that nothing calls

    def find(self, vertex: str | None) -> Node | None:
        if vertex is None or vertex in self.nodes:
            return self.nodes.get(vertex or "")
        # Some files connect straight to a submachine's point.
        found = [nodes[vertex] for nodes in self.inside.values() if vertex in nodes]
        return found[0] if len(found) == 1 else None


def _minor(*names: str) -> tuple[Segment, ...]:
    return tuple(Segment(frozenset({name}), minor=True) for name in dict.fromkeys(names) if name)
