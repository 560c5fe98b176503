"""Random statecharts for Hypothesis.

A machine starts as rings of states joined by timed transitions, so that all of it can be reached.
A few *motifs* are then drawn on top. Each example takes only some of them (swarm testing, Groce
et al. 2012), which keeps it small and makes a failing one shrink to the motifs that matter.
"""

from copy import deepcopy
from fractions import Fraction
from itertools import count, product
from random import Random

from hypothesis import strategies as st

from tests.support.charts import ELSE, TESTS, UPDATES, Region, System, Transition, Vertex

RATES = [Fraction(text) for text in ("0.1", "0.25", "0.5", "0.8", "1.5", "2", "3")]
CHANCES = [Fraction(text) for text in ("0.125", "0.25", "0.5", "0.75")]
SIGNALS = ("Ping", "Pong")
SAFE_UPDATES = [text for text in UPDATES if text != "n = n + 1"]

SHAPES = ("composite", "orthogonal", "top_regions", "submachine", "parts")
MOTIFS = (
    "across_levels",
    "internal",
    "local",
    "choice",
    "junction",
    "zero_time_loop",
    "rated_choice",
    "rated_initial",
    "orthogonal_fork",
    "flat_fork",
    "final",
    "terminate",
    "history",
    "entry_point",
    "exit_point",
    "signals",
    "common_cause",
    "completion",
    "tie",
    "behaviours",
    "deferral",
    "conflict",
    "passage",
)


def systems():
    return st.builds(
        random_system,
        seed=st.integers(0, 2**32),
        shapes=st.sets(st.sampled_from(SHAPES), max_size=3),
        motifs=st.lists(st.sampled_from(MOTIFS), min_size=2, max_size=5),
        semantics=st.sampled_from(["standard", "standard", "standard", "paper"]),
    )


def sampler():
    """Every motif in every shape. Unlike `systems`, these do not vary with Hypothesis's version."""
    for seed, (motif, shape) in enumerate(product(MOTIFS, (None, *SHAPES))):
        motifs = [motif, MOTIFS[seed % len(MOTIFS)]]
        yield random_system(seed, {shape} - {None}, motifs, "standard" if seed % 5 else "paper")


def random_system(seed, shapes, motifs, semantics):
    random = Random(f"{seed} {sorted(shapes)} {motifs}")
    system = System(None, [], semantics)
    designer = Designer(random, system, motifs)
    if "parts" in shapes:
        designer.busy = 0.05
        unit = designer.machine("unit", set(), motifs[:1])
        system.parts = [deepcopy(unit), deepcopy(unit)]
        for number, part in enumerate(system.parts, 1):
            part.name = f"unit[{number}]"
        shapes, motifs = set(), motifs[1:2]
    if not system.parts or random.random() < 0.6:
        system.own = designer.machine("", shapes, motifs)
    designer.finish()
    return system


class Designer:
    def __init__(self, random, system, motifs):
        self.random, self.system, self.motifs = random, system, motifs
        self.numbers = count(1)
        self.by_marks = self.chance(0.6)
        self.busy = 0.25  # the chance that a transition has an effect
        self.root = None  # the machine or submachine being drawn

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, items):
        return self.random.choice(list(items))

    def name(self, letter):
        return f"{letter}{next(self.numbers)}"

    # The skeleton

    def machine(self, name, shapes, motifs):
        machine = Vertex(name, None, "machine")
        template = self.submachine(motifs) if "submachine" in shapes else None
        self.root = machine
        for _ in range(2 if "top_regions" in shapes else 1):
            self.region(machine)
        if "composite" in shapes:
            self.composite(1, fresh=True)
        if "orthogonal" in shapes:
            self.composite(2, fresh=True)
        if template:
            simple = [state for state in self.states() if not state.regions]
            for state in self.random.sample(simple, min(self.pick([1, 2]), len(simple) - 1)):
                self.instantiate(template, state)
        self.decorate(motifs)
        return machine

    def submachine(self, motifs):
        self.root = template = Vertex("", None, submachine="Routine")
        self.region(template)
        if self.chance(0.7):
            self.way_in(template)
        if self.chance(0.7):
            self.way_out(template)
        self.decorate([self.pick(motifs)])
        return template

    def instantiate(self, template, state):
        copy = deepcopy(template)
        state.submachine, state.regions, state.points = copy.submachine, copy.regions, copy.points
        for node in (*state.regions, *state.points):
            node.parent = state
        for point in state.points:
            self.connect_outside(point)

    def decorate(self, motifs):
        # Flat forks come last, so that no other motif carries off one of their tokens.
        for motif in sorted(motifs, key=lambda motif: motif == "flat_fork"):
            getattr(self, motif)()
        for region in self.regions():
            self.mark(region)

    def region(self, owner):
        region = Region(self.name("R"), owner)
        owner.regions.append(region)
        states = [self.vertex(region, "state") for _ in range(self.pick([2, 2, 3]))]
        self.link(self.vertex(region, "initial"), states[0])
        for source, target in zip(states, [*states[1:], states[0]], strict=True):
            self.link(source, target, rate=self.pick(RATES))

    def vertex(self, parent, kind):
        vertex = Vertex(self.name("S" if kind == "state" else kind), parent, kind)
        (parent.vertices if isinstance(parent, Region) else parent.points).append(vertex)
        vertex.cost = self.pick([0, 0, 0, 3]) if kind == "state" else 0
        return vertex

    def link(self, source, target, **details):
        details.setdefault("effect", self.statements() if self.chance(self.busy) else ())
        t = Transition(self.name("t"), source, target, cost=self.pick([0, 0, 0, 5]), **details)
        source.outgoing.append(t)
        return t

    def composite(self, regions=None, fresh=False):
        """A composite state, with that many regions if it matters; a new one if none will do."""
        known = [
            state
            for state in self.states()
            if state.regions and not state.submachine and regions in (None, len(state.regions))
        ]
        if known and not fresh:
            return self.pick(known)
        state = self.pick(s for s in self.states() if not s.regions)
        for _ in range(regions or 1):
            self.region(state)
        return state

    # What there is to choose from

    def is_visible(self, vertex):
        owners = vertex.path[:-1:2]
        return not any(owner.submachine and owner is not self.root for owner in owners)

    def states(self, inside=None):
        found = (inside.parent if inside else self.root).walk()
        return [
            v
            for v in found
            if v.kind == "state" and (inside or self.root).encloses(v) and self.is_visible(v)
        ]

    def regions(self):
        return list(dict.fromkeys(state.parent for state in self.states()))

    def neighbour(self, vertex):
        """A state of its region, or now and then one at another level."""
        if "across_levels" in self.motifs and self.chance(0.3):
            return self.pick(self.states(vertex.path[1]))
        return self.pick(vertex.parent.of_kind("state"))

    def condition(self, source=None):
        others = [s for s in self.root.walk() if s.kind == "state" and s.parent]
        elsewhere = [s for s in others if source and s.path[1] is not source.path[1]]
        if self.root.kind == "machine" and self.system.parts and self.chance(0.6):
            return self.about_parts()
        if self.chance(0.6 if elsewhere else 0.25):
            atom = ("in", self.pick(elsewhere or others))
            return ("not", atom) if self.chance(0.3) else atom
        return ("n", self.pick(TESTS))

    def about_parts(self):
        alike = zip(*(part.walk() for part in self.system.parts), strict=True)
        states = self.pick(each for each in alike if each[0].kind == "state")
        return self.pick([("in", states[1]), ("count", states, 1), ("count", states, 2)])

    def statements(self):
        if "signals" in self.motifs and self.chance(0.3):
            return (self.send(self.pick(SIGNALS)),)
        update = "n = n + 1" if self.chance(0.01) else self.pick(SAFE_UPDATES)
        return (("assign", update),)

    def send(self, signal):
        addresses = ["self", "unit", "unit[1]"] if self.system.parts else ["self"]
        return ("send", signal, self.pick(addresses) if self.chance(0.3) else None)

    def timed(self):
        return {
            "rate": self.pick(RATES),
            "scaled": self.chance(0.15),
            "probability": self.pick(CHANCES) if self.chance(0.1) else None,
            "guard": self.condition() if self.chance(0.2) else None,
        }

    def step(self, source, target, **details):
        """A transition out of a state: mostly timed, else signalled or guarded."""
        if self.chance(0.8):
            return self.link(source, target, **self.timed(), **details)
        if "signals" in self.motifs or "common_cause" in self.motifs:
            signal = "Flare" if "common_cause" in self.motifs else self.pick(SIGNALS)
            if not any(t.signal == signal for t in source.outgoing):
                return self.link(source, target, signal=signal, **details)
        guard = {self.pick(["guard", "when"]): ("n", "n > 0")}
        return self.link(source, target, effect=(("assign", "n = 0"),), **guard, **details)

    def fan_out(self, vertex, targets, may_block=False, **details):
        """Two alternatives, told apart in one of the ways there are."""
        guard, p = self.condition(), self.pick(CHANCES)
        styles = [
            ({"guard": guard}, {"guard": ELSE}),
            ({"guard": guard}, {"guard": ("not", guard)}),
            ({"probability": p}, {"probability": 1 - p}),
            ({"probability": p}, {"guard": ELSE}),
            ({"probability": p, "guard": guard}, {"guard": ELSE}),
        ]
        if may_block:
            narrow = [("n", "n == 0"), ("not", ("n", "n != 1"))]
            styles += 2 * [({"guard": each}, {"guard": ("n", "n >= 2")}) for each in narrow]
        if self.chance(0.03):
            styles = [({"guard": guard}, {"guard": self.condition()}), ({"probability": p}, {})]
        if vertex.is_state:
            styles = [style for style in styles if style[1].get("guard") != ELSE]
        for target, style in zip(targets, self.pick(styles), strict=True):
            self.link(vertex, target, **style, **details)

    def decision(self, region, kind, depth=0):
        vertex = self.vertex(region, kind)
        targets = [self.neighbour(vertex), self.neighbour(vertex)]
        if depth == 0 and self.chance(0.3):
            targets[0] = self.decision(region, self.pick(["choice", "junction"]), depth + 1)
        self.fan_out(vertex, targets, may_block=kind == "junction" and depth == 0)
        return vertex

    # Motifs

    def across_levels(self):
        top = self.composite().path[1]
        for _ in range(2):
            self.step(self.pick(self.states(top)), self.pick(self.states(top)))

    def internal(self):
        state = self.pick(self.states())
        self.step(state, state, kind="internal").effect += self.statements()

    def local(self):
        outer = self.composite()
        ends = [outer, self.pick(self.states(self.pick(outer.regions)))]
        self.step(*(ends if self.chance(0.7) else reversed(ends)), kind="local")

    def choice(self, kind="choice"):
        source = self.pick(self.states())
        vertex = self.decision(self.neighbour(source).parent, kind)
        self.step(source, vertex)
        if self.chance(0.3):
            self.step(self.neighbour(vertex), vertex)

    def junction(self):
        self.choice("junction")

    def zero_time_loop(self):
        source = self.pick(self.states())
        retry = self.vertex(source.parent, "choice")
        again = self.vertex(source.parent, self.pick(["choice", "state"]))
        p = self.pick(CHANCES)
        self.step(source, retry)
        self.link(retry, again, probability=p, effect=(("assign", self.pick(SAFE_UPDATES)),))
        self.link(retry, self.neighbour(source), probability=1 - p)
        self.link(again, retry, effect=())

    def rated_choice(self):
        source = self.pick(self.states())
        choice = self.vertex(source.parent, self.pick(["choice", "choice", "junction"]))
        if self.chance(0.5):
            self.link(source, choice, guard=self.condition() if self.chance(0.3) else None)
        else:
            self.step(source, choice)
        self.link(choice, self.neighbour(choice), rate=self.pick(RATES))
        self.link(choice, self.neighbour(choice), **self.timed())

    def rated_initial(self):
        region = self.pick(self.regions())
        (initial,) = region.of_kind("initial")
        initial.outgoing.clear()
        states = region.of_kind("state")[:2]
        if self.chance(0.7):
            for state in states:
                self.link(initial, state, rate=self.pick(RATES))
        else:
            choice = self.vertex(region, "choice")
            self.link(initial, choice)
            self.fan_out(choice, states)

    def mission_phases(self, pairs):
        rated = self.system.semantics == "standard" and self.chance(0.25)
        for number, (source, target) in enumerate(pairs):
            t = self.link(source, target, rate=self.pick(RATES) if rated else None)
            t.effect = t.effect if number == 0 else ()

    def fork_and_join(self, source, branches, ends):
        fork, join = self.vertex(source.parent, "fork"), self.vertex(source.parent, "join")
        self.step(source, fork)
        self.mission_phases((fork, state) for state in branches)
        self.mission_phases((state, join) for state in ends)
        self.link(join, source, rate=self.pick(RATES) if self.chance(0.3) else None)

    def orthogonal_fork(self):
        state = self.composite(2)
        source = self.pick(s for s in state.parent.of_kind("state") if s is not state)
        branches = [self.pick(self.states(region)) for region in state.regions]
        ends = [region.of_kind("state")[1] for region in state.regions]
        self.fork_and_join(source, branches, ends)

    def flat_fork(self):
        # A region with several tokens has no one last state, so no history may read it.
        regions = [region for region in self.regions() if not region.is_remembered]
        source = self.pick(self.pick(regions).vertices[:2])
        a, b, c, d = (self.vertex(source.parent, "state") for _ in range(4))
        self.link(a, c, rate=self.pick(RATES))
        self.link(b, d, rate=self.pick(RATES))
        self.fork_and_join(source, [a, b], [c, d])
        if self.chance(0.3):
            self.link(a, b, rate=self.pick(RATES), effect=())
            self.link(d, self.vertex(source.parent, "final"), rate=self.pick(RATES))

    def final(self):
        owner = self.root if self.chance(0.3) else self.composite()
        for region in owner.regions:
            self.step(self.pick(self.states(region)), self.vertex(region, "final"))
        if owner.parent and not any(t.guard is t.rate is t.signal is None for t in owner.outgoing):
            self.link(owner, self.neighbour(owner))

    def terminate(self):
        source = self.pick(self.states())
        self.step(source, self.vertex(source.parent, "terminate"))

    def history(self):
        owner = self.composite()
        region = self.pick(owner.regions)
        if region.of_kind("shallowHistory", "deepHistory"):
            return
        deep = self.chance(0.5)
        if not any(state.regions for state in self.states(region)) and (deep or self.chance(0.3)):
            self.region(region.vertices[1])
        history = self.vertex(region, "deepHistory" if deep else "shallowHistory")
        if self.chance(0.6):
            self.link(history, self.pick(region.of_kind("state")))
        self.step(self.pick(owner.parent.of_kind("state")), history)
        if self.chance(0.5):
            owner.parent.of_kind("initial")[0].outgoing[0].target = history

    def way_in(self, owner):
        point = self.vertex(owner, "entryPoint")
        if len(owner.regions) > 1 and self.chance(0.7):
            for region in owner.regions:
                self.link(point, self.pick(self.states(region)), effect=())
        elif self.chance(0.5):
            self.link(point, self.pick(self.states(owner.regions[0])))
        else:
            self.fan_out(point, owner.regions[0].of_kind("state")[:2])
        return point

    def way_out(self, owner):
        point = self.vertex(owner, "exitPoint")
        if len(owner.regions) > 1 and self.chance(0.7):
            for region in owner.regions:
                self.link(region.of_kind("state")[1], point, effect=())
        else:
            self.step(self.pick(self.states(self.pick(owner.regions))), point)
        return point

    def connect_outside(self, point):
        outside = [s for s in point.parent.parent.of_kind("state") if s is not point.parent]
        if point.kind == "entryPoint":
            self.step(self.pick(outside), point)
        elif self.chance(0.7):
            self.link(point, self.pick(outside))
        else:
            self.fan_out(point, [self.pick(outside), point.parent])

    def entry_point(self):
        self.connect_outside(self.way_in(self.composite(self.pick([None, 2]))))

    def exit_point(self):
        self.connect_outside(self.way_out(self.composite(self.pick([None, 2]))))

    def accept(self, signal, most):
        free = [s for s in self.states() if all(t.signal != signal for t in s.outgoing)]
        for state in self.random.sample(free, min(most, len(free))):
            if self.chance(0.2):
                self.fan_out(state, [self.neighbour(state), self.neighbour(state)], signal=signal)
                continue
            t = self.link(state, self.neighbour(state), signal=signal, effect=())
            t.guard = self.condition(state) if self.chance(0.3) else None
            if signal != SIGNALS[-1] and self.chance(0.5):
                t.effect = (self.send(SIGNALS[-1]),) if signal in SIGNALS else self.statements()
            if signal not in SIGNALS and self.chance(0.2):
                t.probability = self.pick(CHANCES)

    def signals(self):
        state = self.pick(self.states())
        self.link(state, self.neighbour(state), **self.timed(), effect=(self.send(SIGNALS[0]),))
        self.accept(SIGNALS[0], 3)
        self.accept(SIGNALS[1], 2)

    def common_cause(self):
        self.accept("Flare", 4)

    def side_by_side(self):
        return (self.root if len(self.root.regions) > 1 else self.composite(2)).regions

    def completion(self):
        """A state that is left as soon as another region is in a certain state."""
        watching, watched = self.random.sample(self.side_by_side(), 2)
        source, target = self.random.sample(watching.of_kind("state"), 2)
        guard = {self.pick(["guard", "guard", "when"]): ("in", self.pick(self.states(watched)))}
        self.link(source, target, **guard)

    def tie(self):
        """Two states wait for something that only one of them can have."""
        for region in self.side_by_side():
            target, source = region.of_kind("state")[:2]
            self.link(source, target, guard=("n", "n > 0"), effect=(("assign", "n = 0"),))
        supply = (("assign", "n = 1"),)
        self.link(source, source, kind="internal", rate=self.pick(RATES), effect=supply)

    def deferral(self):
        """States put off signals that others accept."""
        if not any(t.signal for state in self.states() for t in state.outgoing):
            self.pick([self.signals, self.common_cause])()
        accepted = sorted({t.signal for state in self.states() for t in state.outgoing} - {None})
        for state in self.random.sample(self.states(), 2):
            state.defers = tuple(each for each in accepted if self.chance(0.8))
        if self.chance(0.4):  # two wait, and the next state lets only the later one go
            first, second, *others = self.pick(self.regions()).of_kind("state")
            early, late = self.name("Early"), self.name("Late")
            first.defers, second.defers = (early, late), (early,)
            self.link(second, self.pick([first, *others]), signal=late)
            self.link(self.pick(others or [first]), second, signal=early, guard=("n", "n > 0"))

    def conflict(self):
        """One event moves a region, and may take its neighbour out of their state."""
        owner, signal = self.composite(2), self.name("Jolt")
        staying, leaving = (region.of_kind("state") for region in owner.regions)
        self.link(staying[0], staying[1], signal=signal)
        targets = [self.pick(owner.parent.of_kind("state")), leaving[1]]
        if self.chance(0.3):
            self.link(leaving[0], targets[0], signal=signal)
        elif self.chance(0.5):
            self.fan_out(leaving[0], targets, signal=signal)
        else:
            choice = self.vertex(leaving[0].parent, "choice")
            self.link(leaving[0], choice, signal=signal)
            self.fan_out(choice, targets)

    def passage(self):
        """A signal waits while its sender is in a state that it may leave at once."""
        source, signal = self.pick(self.states()), self.name("Call")
        passed, target = self.vertex(source.parent, "state"), self.neighbour(source)
        self.link(source, passed, rate=self.pick(RATES), effect=(("send", signal, "self"),))
        self.link(passed, target, **{self.pick(["guard", "guard", "when"]): ("n", "n < 2")})
        for state in dict.fromkeys((passed, target)):
            self.link(state, self.neighbour(source), signal=signal, effect=())

    def behaviours(self):
        for state in self.states():
            state.entry = self.statements() if self.chance(0.4) else ()
            state.exit = self.statements() if self.chance(0.4) else ()

    # Up and down

    def mark(self, region):
        states = region.of_kind("state", "final")
        if self.by_marks and self.chance(0.25):
            for state in self.random.sample(states, len(states) - 1):
                state.mark = "up"
        elif region.parent is self.root or self.chance(0.5):
            causes = ["failure", "failure", "failure", "maintenance", "interruption"]
            self.pick(states[1:]).mark = self.pick(causes)
            if len(states) > 2 and self.chance(0.4):
                self.pick(states).mark = self.pick([*causes, "up"])

    def finish(self):
        """Rates the signals that nothing sends, and words the up condition."""
        system = self.system
        scripts = [t.effect for t in system.transitions]
        scripts += [state.entry + state.exit for state in system.vertices]
        sent = {statement[1] for script in scripts for statement in script}
        for signal in sorted({t.signal for t in system.transitions if t.signal} - sent):
            system.signal_rates[signal] = self.pick(RATES)
        if not self.by_marks:
            states = [vertex for vertex in system.vertices if vertex.kind in ("state", "final")]
            a, b = (("in", state) for state in self.random.sample(states, 2))
            styles = [("not", a), ("or", a, b), ("or", a, ("not", b)), ("not", ("and", a, b))]
            system.up = self.about_parts() if system.parts else self.pick(styles)
