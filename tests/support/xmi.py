"""Writes Papyrus-style XMI with the RAM profile from a few lines of Python.

    from tests.support.xmi import Model, machine

    pump = machine("Pump", lam="1e-3/h")        # a block, its parameters and its machine
    pump.initial("Ok")
    pump.transition("Ok", "Failed", rate="lam")
    pump.transition("Failed", "Ok", mean="10 h")
    pump.state("Failed", down=True)
    path = pump.write(tmp_path)                 # a folder or a file; or pump.model.text()

Vertices. A machine, a state and a region all take the calls below; a machine or a state passes
them to its region `main`, unless you make regions with `.region("A")`. Each returns what it made.

    .state(name, down=True or a cause, up=True or a level, rewards={"cost": 5},
           entry="n = 0", exit="send Off", do="...", submachine=another_machine)
    .final(name, down=, up=, rewards=)
    .initial(target, **as_for_a_transition)     # the pseudostate `start` and a way on from it
    .choice(name) .junction(name) .fork(name) .join(name) .terminate(name)
    .history(name, deep=False) .pseudostate(name, uml_kind)
    .entry_point(name) .exit_point(name)        # on a state or a machine
    .connection(name)                           # on a submachine state: refers to such a point
    .transition(source, target, rate=, mean=, probability=, delay="fixed(3 h)", guard=, effect=,
                on="Signal" or several, when="n > 0", after="3 h", kind="internal" or "local",
                name=, rewards={"cost": 5}, category="random", decision=True)

An end of a transition is a vertex or a name. A name is looked up when the file is written: in the
region, then anywhere in the machine (`"A.Ok"` if `"Ok"` is ambiguous). If it is nowhere, it becomes
a plain state of the region. So sibling regions each get their own `Ok` from `.initial("Ok")`; only
vertices that you declared are found across regions.

Blocks, signals and the rest:

    model = pump.model                          # or Model(), then model.machine("Pump")
    model.signal("Flare", rate=1e-5)            # only for a rate; on_event=True rates the event
    plant = model.block("Plant", crews=2)       # a block with no machine; pump.block is the pump's
    plant.part("pump", pump, 4)
    plant.property("spares", 3, min=0, max=3)   # bounds apply «Variable»
    plant.analysis(up="count(pump.Ok) >= 3", missionTime="1 y", timeUnit="h")
    sub = model.machine("Repair", block=False)  # owned by the package, for use as a submachine
    pump.comment("Text.")
    pump.apply("FailureState", tag="value")     # any stereotype, on any element

A machine takes `.property`, `.part` and `.analysis` too. A machine in the block `Pump` is named
`PumpLife`. `Model(profile=False)` leaves out the RAM namespace.
"""

from collections import Counter
from pathlib import Path

from lxml import etree

NAMESPACES = {
    "xmi": "http://www.omg.org/spec/XMI/20131001",
    "uml": "http://www.eclipse.org/uml2/5.0.0/UML",
    "Blocks": "http://www.eclipse.org/papyrus/sysml/1.6/SysML/Blocks",
    "Requirements": "http://www.eclipse.org/papyrus/sysml/1.6/SysML/Requirements",
    "FTA": "https://www.omg.org/spec/RAAML/20211101/FTA",
    "RAM": "http:///schemas/RAM/1",
}
XMI_ID, XMI_TYPE, XMI_VERSION = (f"{{{NAMESPACES['xmi']}}}{n}" for n in ("id", "type", "version"))
LITERALS = {bool: "LiteralBoolean", int: "LiteralInteger", float: "LiteralReal"}


def machine(name="System", /, **parameters):
    """The state machine of a new block in a new model."""
    return Model().machine(name, **parameters)


def spelled(values):
    return {
        key: str(value).lower() if isinstance(value, bool) else str(value)
        for key, value in values.items()
        if value is not None
    }


class Element:
    """A UML element, which lives in the XML tree from the start."""

    def __init__(self, owner, tag, metaclass, name=None, *, hint=None, **attributes):
        self.model, self.owner, self.name, self.metaclass = owner.model, owner, name, metaclass
        self.id = self.model.new_id(hint or name or f"{owner.id}.{tag}")
        self.node = etree.SubElement(
            owner.node,
            tag,
            {XMI_TYPE: f"uml:{metaclass}", XMI_ID: self.id} | spelled({"name": name} | attributes),
        )

    def apply(self, stereotype, prefix="RAM", **tags):
        base = {"FinalState": "State", "SignalEvent": "Event"}.get(self.metaclass, self.metaclass)
        etree.SubElement(
            self.model.root,
            f"{{{NAMESPACES[prefix]}}}{stereotype}",
            {XMI_ID: self.model.new_id(f"{self.id}.{stereotype}"), f"base_{base}": self.id}
            | spelled(tags),
        )
        return self

    def comment(self, text):
        self.opaque("ownedComment", "Comment", text).node.set("annotatedElement", self.id)
        return self

    def opaque(self, tag, metaclass, text):
        element = Element(self, tag, metaclass)
        etree.SubElement(element.node, "body").text = str(text)
        return element

    def behaviours(self, **bodies):
        for tag, text in bodies.items():
            if text is not None:
                self.opaque(tag, "OpaqueBehavior", text)

    def reward(self, rewards):
        for name, value in (rewards or {}).items():
            self.apply("Reward", name=name, value=value)

    def write(self, path):
        """Writes the whole model to a file, or to `model.xmi` in a folder."""
        path = Path(path) / "model.xmi" if Path(path).is_dir() else Path(path)
        path.write_text(self.model.text(), encoding="utf-8")
        return path


class Model(Element):
    def __init__(self, name="Model", profile=True):
        self.model, self.name, self.metaclass = self, name, "Model"
        self.ids, self.events, self.transitions = Counter(), {}, []
        self.id = self.new_id("model")
        prefixes = {key: uri for key, uri in NAMESPACES.items() if profile or key != "RAM"}
        self.root = etree.Element(
            f"{{{NAMESPACES['xmi']}}}XMI", {XMI_VERSION: "20131001"}, nsmap=prefixes
        )
        self.node = etree.SubElement(
            self.root, f"{{{NAMESPACES['uml']}}}Model", {XMI_ID: self.id, "name": name}
        )

    def new_id(self, hint):
        stem = "".join(c if c.isascii() and (c.isalnum() or c in ".-") else "_" for c in hint)
        self.ids[stem] += 1
        return stem if self.ids[stem] == 1 else self.new_id(f"{stem}-{self.ids[stem]}")

    def block(self, name, /, **parameters):
        block = Block(self, "packagedElement", "Class", name).apply("Block", prefix="Blocks")
        for parameter, value in parameters.items():
            block.property(parameter, value)
        return block

    def machine(self, name, /, block=True, **parameters):
        if block:
            return self.block(name, **parameters).machine(f"{name}Life")
        made = Machine(self, "packagedElement", name)
        for parameter, value in parameters.items():
            made.property(parameter, value)
        return made

    def signal(self, name, rate=None, mean=None, on_event=False):
        if name not in self.events:
            signal = Element(self, "packagedElement", "Signal", name)
            event = Element(
                self, "packagedElement", "SignalEvent", hint=f"{name}.event", signal=signal.id
            )
            self.events[name] = signal, event
        signal, event = self.events[name]
        if rate is not None or mean is not None:
            (event if on_event else signal).apply("Rate", rate=rate, mean=mean)
        return event

    def requirement(self, key, text, name=None):
        made = Element(self, "packagedElement", "Class", name or key)
        return made.apply("Requirement", prefix="Requirements", id=key, text=text)

    def text(self):
        for transition in self.transitions:
            transition.connect()
        etree.indent(self.root)
        body = etree.tostring(self.root, encoding="unicode")
        return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'


class Classifier(Element):
    def property(self, name, value=None, min=None, max=None):
        made = self.attribute(name)
        if type(value) in LITERALS:
            Element(made, "defaultValue", LITERALS[type(value)], value=value)
        elif value is not None:
            made.opaque("defaultValue", "OpaqueExpression", value)
        if min is not None or max is not None:
            made.apply("Variable", min=min, max=max)
        return made

    def part(self, name, type, multiplicity=None, aggregation="composite"):
        block = type.block if isinstance(type, Machine) else type
        made = self.attribute(name, type=block.id, aggregation=aggregation)
        if multiplicity is not None:
            Element(made, "lowerValue", "LiteralInteger", value=multiplicity)
            Element(made, "upperValue", "LiteralUnlimitedNatural", value=multiplicity)
        return made

    def attribute(self, name, **attributes):
        made = Element(self, "ownedAttribute", "Property", name, **attributes)
        self.node.insert(len(self.node.findall("ownedAttribute")) - 1, made.node)
        return made

    def analysis(self, **tags):
        return self.apply("Analysis", **tags)


class Block(Classifier):
    def machine(self, name):
        made = Machine(self, "ownedBehavior", name)
        self.node.set("classifierBehavior", self.node.get("classifierBehavior", made.id))
        return made


class Drawing:
    """The calls that draw in a region; `self.main` says in which."""

    def state(self, name, *, entry=None, exit=None, do=None, submachine=None, **marks):
        state = self.main.vertex(name, "State").mark(**marks)
        state.behaviours(entry=entry, exit=exit, doActivity=do)
        if submachine is not None:
            state.submachine = submachine
            state.node.set("submachine", submachine.id)
        return state

    def final(self, name="End", **marks):
        return self.main.vertex(name, "FinalState").mark(**marks)

    def pseudostate(self, name, kind):
        return self.main.vertex(name, "Pseudostate", kind=None if kind == "initial" else kind)

    def initial(self, target, **details):
        start = self.pseudostate("start", "initial")
        self.transition(start, target, **details)
        return start

    def choice(self, name):
        return self.pseudostate(name, "choice")

    def junction(self, name):
        return self.pseudostate(name, "junction")

    def fork(self, name):
        return self.pseudostate(name, "fork")

    def join(self, name):
        return self.pseudostate(name, "join")

    def terminate(self, name):
        return self.pseudostate(name, "terminate")

    def history(self, name, deep=False):
        return self.pseudostate(name, "deepHistory" if deep else "shallowHistory")

    def transition(self, source, target, **details):
        return Transition(self.main, source, target, **details)


class RegionOwner(Drawing):
    """A machine or a state."""

    @property
    def main(self):
        return self.region("main")

    def region(self, name):
        if name not in self.regions:
            self.regions[name] = Region(self, name)
        return self.regions[name]

    def entry_point(self, name):
        return Vertex(self, "connectionPoint", "Pseudostate", name, kind="entryPoint")

    def exit_point(self, name):
        return Vertex(self, "connectionPoint", "Pseudostate", name, kind="exitPoint")


class Machine(RegionOwner, Classifier):
    def __init__(self, owner, tag, name):
        super().__init__(owner, tag, "StateMachine", name)
        self.block = owner if isinstance(owner, Block) else None
        self.machine, self.path, self.regions, self.declared = self, (), {}, []

    def property(self, *arguments, **keywords):
        return Classifier.property(self.block or self, *arguments, **keywords)

    def part(self, *arguments, **keywords):
        return self.block.part(*arguments, **keywords)

    def find(self, name):
        """The declared vertex whose path ends in the name and holds its other parts, or None."""
        *outer, last = name.split(".")
        found = [
            vertex
            for vertex in self.declared
            if vertex.name == name or (vertex.name == last and set(outer) <= set(vertex.path))
        ]
        if len(found) > 1:
            raise ValueError(f"{name!r} names several vertices; qualify it or pass the vertex.")
        return found[0] if found else None


class Region(Drawing, Element):
    def __init__(self, owner, name):
        super().__init__(owner, "region", "Region", name, hint=f"{owner.id}.{name}")
        self.main, self.machine, self.vertices = self, owner.machine, {}
        self.path = owner.path if name == "main" else (*owner.path, name)

    def vertex(self, name, metaclass, **attributes):
        if name not in self.vertices:
            vertex = self.vertices[name] = Vertex(self, "subvertex", metaclass, name, **attributes)
            first_transition = self.node.find("transition")
            if first_transition is not None:
                first_transition.addprevious(vertex.node)
        return self.vertices[name]

    def resolve(self, end):
        if isinstance(end, Vertex):
            return end
        found = self.vertices.get(end) or self.machine.find(end)
        if found is None and "." in end:
            raise ValueError(f"No vertex {end!r} is declared; add it with .state().")
        if found is None:
            found = self.vertex(end, "State")
            self.machine.declared.remove(found)
        return found


class Vertex(RegionOwner, Element):
    def __init__(self, owner, tag, metaclass, name, **attributes):
        self.machine, self.path, self.regions = owner.machine, (*owner.path, name), {}
        super().__init__(owner, tag, metaclass, name, hint=".".join(self.path), **attributes)
        self.machine.declared.append(self)

    def mark(self, down=None, up=None, rewards=None):
        if down:
            self.apply("Down", cause=None if down is True else down)
        if up is not None and up is not False:
            self.apply("Up", level=None if up is True else up)
        self.reward(rewards)
        return self

    def connection(self, name):
        point = self.submachine.find(name)
        side = "entry" if point.node.get("kind") == "entryPoint" else "exit"
        return Vertex(self, "connection", "ConnectionPointReference", name, **{side: point.id})


class Transition(Element):
    def __init__(
        self,
        region,
        source,
        target,
        *,
        rate=None,
        mean=None,
        probability=None,
        delay=None,
        guard=None,
        effect=None,
        on=(),
        when=None,
        after=None,
        kind=None,
        name=None,
        rewards=None,
        category=None,
        decision=False,
    ):
        hint = f"t{len(region.model.transitions) + 1}"
        super().__init__(region, "transition", "Transition", name, hint=hint, kind=kind)
        self.ends = {"source": source, "target": target}
        self.node.attrib.update({"source": "", "target": ""})
        self.model.transitions.append(self)
        if guard is not None:
            rule = Element(self, "ownedRule", "Constraint", hint=f"{self.id}.guard")
            rule.opaque("specification", "OpaqueExpression", guard)
            self.node.set("guard", rule.id)
        self.behaviours(effect=effect)
        for signal in [on] if isinstance(on, str) else on or ():
            self.trigger(self.model.signal(signal))
        if when is not None:
            change = Element(self.model, "packagedElement", "ChangeEvent", hint=f"{self.id}.when")
            change.opaque("changeExpression", "OpaqueExpression", when)
            self.trigger(change)
        if after is not None:
            timeout = Element(
                self.model, "packagedElement", "TimeEvent", hint=f"{self.id}.after", isRelative=True
            )
            Element(timeout, "when", "TimeExpression").opaque("expr", "OpaqueExpression", after)
            self.trigger(timeout)
        if rate is not None or mean is not None:
            self.apply("Rate", rate=rate, mean=mean, category=category)
        if probability is not None:
            self.apply("Probability", probability=probability)
        if delay is not None:
            self.apply("Delay", distribution=delay, category=category)
        if decision:
            self.apply("Decision")
        self.reward(rewards)

    def trigger(self, event):
        Element(self, "trigger", "Trigger", event=event.id)

    def connect(self):
        for side, end in self.ends.items():
            self.node.set(side, self.owner.resolve(end).id)
