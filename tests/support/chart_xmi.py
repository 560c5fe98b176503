"""Draws a system of tests.support.charts as XMI."""

from tests.support.charts import LARGEST_N, Vertex
from tests.support.xmi import Element, Model


def draw(system):
    """The block `System`; its `.write(path)` saves the model."""
    model = Model()
    block = model.block("System")
    if system.own:
        Draughtsman(block).machine(system.own, "SystemLife")
    if system.parts:
        unit = model.block("Unit")
        Draughtsman(unit).machine(system.parts[0], "UnitLife")
        block.part("unit", unit, len(system.parts))
    for signal, rate in system.signal_rates.items():
        model.signal(signal, rate=float(rate))
    return block


def spell(condition, scope=None):
    """The text of a condition that is written inside a machine or a submachine state."""
    match condition:
        case ("in", state):
            below = state.path[len(scope.path) :] if scope in state.path else state.path
            owners = [
                v for v in below[:-1] if isinstance(v, Vertex) and (v.submachine or not v.parent)
            ]
            return ".".join(vertex.name for vertex in (*owners, state) if vertex.name)
        case ("count", states, at_least):
            return f"count(unit.{spell(('in', states[0]), states[0].machine)}) >= {at_least}"
        case ("n", text):
            return text
        case ("not", a):
            return f"not ({spell(a, scope)})"
        case (operator, a, b):
            return f"({spell(a, scope)}) {operator} ({spell(b, scope)})"
        case ("else",):
            return "else"
    return None


def script(statements):
    lines = [
        rest[0] if verb == "assign" else "send " + " to ".join(filter(None, rest))
        for verb, *rest in statements
    ]
    return "; ".join(lines) or None


def defer(state, *signals):
    """Makes a drawn state defer the signals, and returns it."""
    for signal in signals:
        Element(state, "deferrableTrigger", "Trigger", event=state.model.signal(signal).id)
    return state


def annotations(state):
    return {
        "up": state.mark == "up",
        "down": state.mark != "up" and state.mark,
        "rewards": {"cost": state.cost} if state.cost else None,
    }


class Draughtsman:
    def __init__(self, block):
        self.block, self.submachines = block, {}
        block.property("n", 0, min=0, max=LARGEST_N)

    def machine(self, root, name):
        """Draws a machine, or the submachine that the state `root` holds a copy of."""
        machine, drawn = self.block.machine(name), {}
        self.inside(root, machine, drawn)
        for t in [t for source in drawn for t in source.outgoing if t.target in drawn]:
            if self.is_drawn_in(t, root):
                self.transition(t, machine.region(root.regions[0].name), drawn, root)
        return machine

    def is_drawn_in(self, t, root):
        """A transition at a connection point belongs to the side that it lies on."""
        if t.source.kind in ("entryPoint", "exitPoint") and t.source.parent.submachine:
            return (t.source.parent is root) == (t.source.kind == "entryPoint")
        return True

    def inside(self, owner, drawing, drawn):
        for point in owner.points:
            add = drawing.entry_point if point.kind == "entryPoint" else drawing.exit_point
            drawn[point] = add(point.name)
        for region in owner.regions:
            for vertex in region.vertices:
                self.vertex(vertex, drawing.region(region.name), drawn)

    def vertex(self, vertex, region, drawn):
        if vertex.kind == "final":
            drawn[vertex] = region.final(vertex.name, **annotations(vertex))
        elif vertex.kind != "state":
            drawn[vertex] = region.pseudostate(vertex.name, vertex.kind)
        else:
            if vertex.submachine and vertex.submachine not in self.submachines:
                self.submachines[vertex.submachine] = self.machine(vertex, vertex.submachine)
            state = drawn[vertex] = region.state(
                vertex.name,
                entry=script(vertex.entry),
                exit=script(vertex.exit),
                submachine=self.submachines.get(vertex.submachine),
                **annotations(vertex),
            )
            defer(state, *vertex.defers)
            if vertex.submachine:
                drawn.update({point: state.connection(point.name) for point in vertex.points})
            else:
                self.inside(vertex, state, drawn)

    def transition(self, t, region, drawn, scope):
        region.transition(
            drawn[t.source],
            drawn[t.target],
            name=t.name,
            kind=None if t.kind == "external" else t.kind,
            rate=t.rate and ("(n + 1) * " if t.scaled else "") + str(float(t.rate)),
            probability=t.probability and float(t.probability),
            on=t.signal,
            guard=spell(t.guard, scope),
            when=spell(t.when, scope),
            effect=script(t.effect),
            rewards={"cost": t.cost} if t.cost else None,
        )
