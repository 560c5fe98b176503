"""Activities as effects: each runs at a failure, and the test reads the variables after it."""

import pytest

from tests.calculus.test_behaviours import agrees_with_storm, studied, with_load
from tests.support.outcomes import analyze, close, refusal, warnings
from tests.support.xmi import Element, machine

CONTROL = {
    "start": "InitialNode",
    "stop": "ActivityFinalNode",
    "decide": "DecisionNode",
    "merge": "MergeNode",
    "fork": "ForkNode",
    "join": "JoinNode",
}


class Effect:
    """A node is a word of `CONTROL`, perhaps with a number, or the body of an action."""

    def __init__(self, *paths, n=1):
        self.life = life = machine("Unit")
        self.properties = {"n": life.property("n", n), "m": life.property("m", 0)}
        life.initial("Ok")
        self.activity = Element(life.transition("Ok", "Failed", rate=1), "effect", "Activity")
        self.nodes = {}
        for path in paths:
            self.flow(*path)

    def add(self, metaclass, name=None, **attributes):
        return Element(self.activity, "node", metaclass, name, **attributes)

    def node(self, word):
        if isinstance(word, Element):
            return word
        if word not in self.nodes:
            kind = CONTROL.get(word.rstrip("0123456789"))
            self.nodes[word] = self.add(kind) if kind else self.add("OpaqueAction", body=word)
        return self.nodes[word]

    def flow(self, *path, metaclass="ControlFlow"):
        """Edges along the path, in which `[guard]` stands before the guarded edge's target."""
        source, guard = self.node(path[0]), None
        for word in path[1:]:
            if isinstance(word, str) and word.startswith("["):
                guard = word[1:-1]
                continue
            target = self.node(word)
            edge = Element(self.activity, "edge", metaclass, source=source.id, target=target.id)
            if guard:
                edge.opaque("guard", "OpaqueExpression", guard)
            source, guard = target, None
        return edge

    def feed(self, *path):
        return self.flow(*path, metaclass="ObjectFlow")

    def read(self, name):
        action = self.add("ReadStructuralFeatureAction", structuralFeature=self.properties[name].id)
        return Element(action, "result", "OutputPin")

    def write(self, name):
        feature = self.properties[name].id
        action = self.add("AddStructuralFeatureValueAction", structuralFeature=feature)
        return Element(action, "value", "InputPin")

    def gives(self, n, m):
        report = analyze(self.life, down=f"Failed & n = {n} & m = {m}")
        return report.measures["mttf"] == close(1)

    def refusal(self):
        return refusal(self.life, down="Failed & n = m")


@pytest.mark.parametrize(("n", "after"), [(0, (1, 6)), (1, (0, 3)), (2, (2, 1))])
def test_a_decision_takes_one_branch(n, after):
    effect = Effect(
        ("start", "decide", "[else]", "merge", "m++ // once", "stop"),
        ("decide", "[n == 1]", "n = 0", "m = 2", "merge"),
        ("decide", "[n == 0]", "n = 1", "m = 5", "merge"),
        n=n,
    )
    assert effect.gives(*after)


@pytest.mark.parametrize(("n", "m"), [(0, 0), (1, 1), (2, 11), (3, 10)])
def test_branches_that_cross_or_end_early(n, m):
    effect = Effect(
        ("start", "decide1", "[n == 3]", "merge", "m += 10"),
        ("decide1", "[n == 1 | n == 2]", "m += 1", "decide2", "[n == 2]", "merge"),
        ("decide2", "[else]", "stop"),
        n=n,
    )
    assert effect.gives(n, m)


def test_a_fork_runs_all_its_branches_before_the_join():
    effect = Effect(("start", "fork", "n = 2", "join", "m = m * n"), ("fork", "m = 3", "join"))
    assert effect.gives(2, 6)


def test_guards_of_parallel_edges_are_read_together():
    assert Effect(("start", "[n == 1]", "n = 0"), ("start", "[n > 0]", "m = 1")).gives(0, 1)


def test_parallel_flows_may_count_in_one_variable():
    assert Effect(("start", "fork", "m++"), ("fork", "m = m + 2")).gives(1, 3)


@pytest.mark.parametrize(("n", "after"), [(1, (0, 0)), (0, (0, 1))])
def test_a_decision_that_is_drawn_without_its_node(n, after):
    assert Effect(("start", "[n > 0]", "n = 0"), ("start", "[else]", "m = 1"), n=n).gives(*after)


def test_an_activity_whose_name_says_what_it_does():
    effect = Effect()
    effect.add("OpaqueAction", "Take a spare")
    effect.activity.node.set("name", "n = n - 1")
    assert effect.gives(0, 0)


def test_many_decisions_in_a_row():
    effect = Effect(("start", "merge0"), n=20)
    for k in range(40):
        effect.flow(f"merge{k}", f"decide{k}", f"[n > {k}]", f"m++ /* {k} */", f"merge{k + 1}")
        effect.flow(f"decide{k}", "[else]", f"merge{k + 1}")
    assert effect.gives(20, 20)


@pytest.mark.parametrize(("n", "m"), [(0, 2), (1, 1)])
@pytest.mark.parametrize("form", ["name", "behaviour", "flow"])
def test_what_a_decision_decides_by(form, n, m):
    effect = Effect(n=n)
    decision = effect.add("DecisionNode", "n > 0?" if form == "name" else None)
    yes, no = {"name": ("yes", "no"), "behaviour": ("true", "false"), "flow": ("> 0", "0")}[form]
    effect.flow("start", decision, f"[{yes}]", "m = 1")
    effect.flow(decision, f"[{no}]", "m = 2")
    if form == "behaviour":
        test = effect.activity.opaque("ownedBehavior", "OpaqueBehavior", "return n > 0;")
        decision.node.set("decisionInput", test.id)
    elif form == "flow":
        decision.node.set("decisionInputFlow", effect.feed(effect.read("n"), decision).id)
    assert effect.gives(n, m)


def test_values_flow_through_pins():
    effect = Effect(n=3)
    plus = Element(effect.life.model, "packagedElement", "FunctionBehavior", "+")
    call = effect.add("CallBehaviorAction", behavior=plus.id)
    four = effect.add("ValueSpecificationAction")
    Element(four, "value", "LiteralInteger", value=4)
    for result in (effect.read("n"), Element(four, "result", "OutputPin")):
        effect.feed(result, Element(call, "argument", "InputPin"))
    effect.feed(Element(call, "result", "OutputPin"), effect.write("m"))
    assert effect.gives(3, 7)


def test_a_value_that_is_overwritten_on_its_way():
    effect = Effect()
    read, write = effect.read("n"), effect.write("m")
    effect.flow(read.owner, "n = 0", write.owner)
    effect.feed(read, write)
    assert "'m = ?' mentions" in effect.refusal()


def test_an_operation_runs_its_method_and_an_action_its_name():
    effect = Effect()
    method = effect.life.block.opaque("ownedBehavior", "OpaqueBehavior", "m = 4")
    operation = Element(effect.life.block, "ownedOperation", "Operation", "f", method=method.id)
    call = effect.add("CallOperationAction", operation=operation.id)
    effect.flow(call, effect.add("OpaqueAction", "n = m + 1"))
    assert effect.gives(5, 4)


@pytest.mark.parametrize("drawn", [False, True])
def test_a_call_passes_its_arguments(drawn):
    effect = Effect(n=3)
    caller, block = effect.activity, effect.life.block
    if drawn:
        called = effect.activity = Element(block, "ownedBehavior", "Activity")
        effect.feed(effect.add("ActivityParameterNode", "k"), effect.write("m"))
        effect.activity = caller
    else:
        called = block.opaque("ownedBehavior", "OpaqueBehavior", "m = k")
    Element(called, "ownedParameter", "Parameter", "k")
    call = effect.add("CallBehaviorAction", behavior=called.id)
    Element(call, "argument", "ValuePin").opaque("value", "OpaqueExpression", "n + 2")
    assert effect.gives(3, 5)


def test_a_sequence_node():
    effect = Effect()
    sequence = Element(effect.activity, "structuredNode", "SequenceNode")
    for body in ("n = 2", "m = n"):
        Element(sequence, "executableNode", "OpaqueAction", body=body)
    effect.flow("start", sequence, "m++")
    assert effect.gives(2, 3)


@pytest.mark.parametrize(
    ("paths", "words"),
    [
        ([("start", "merge", "n++", "decide", "[n < 3]", "merge")], "a loop"),
        ([("start", "fork", "n = 0"), ("fork", "m = n")], "whose order matters"),
        ([("start", "decide", "n = 0"), ("decide", "n = 2")], "guards do not choose"),
        ([("start", "decide", "[n > 0]", "n = 0", "m++"), ("decide", "[else]", "m++")], "never"),
    ],
)
def test_a_flow_that_statements_cannot_say(paths, words):
    assert words in Effect(*paths).refusal()


def test_an_action_behind_a_wait():
    effect = Effect()
    effect.flow("start", effect.add("AcceptEventAction"), "n = 0")
    assert "a wait for an event" in effect.refusal()


@pytest.mark.parametrize("kind", ["DestroyObjectAction", "CallOperationAction", "ReplyAction"])
def test_an_action_that_is_not_understood_is_named(kind):
    effect = Effect()
    effect.flow("start", effect.add(kind, "scrap"), "n = 0")
    assert "scrap" in warnings(analyze(effect.life, down="n = 0"))


@pytest.mark.parametrize("kind", ["SendObjectAction", "ClearStructuralFeatureAction"])
def test_an_action_that_changes_something_in_an_unknown_way(kind):
    effect = Effect()
    effect.add(kind, structuralFeature=effect.properties["n"].id)
    assert "is not one that can be analysed" in effect.refusal()


def alternating():
    effect = Effect(("start", "decide", "[else]", "n = 1"))
    signal, _ = with_load(effect.life).model.events["Lost"]
    effect.flow("decide", "[n == 1]", "n = 0", effect.add("SendSignalAction", signal=signal.id))
    effect.life.transition("Failed", "Ok", rate=9, effect="send Back")
    return effect.life


def test_every_other_failure_sends(tmp_path):
    assert analyze(alternating(), up="On").measures["steady_availability"] == close(0.95)
    agrees_with_storm(alternating(), tmp_path, up="On")


def test_a_study_names_an_activity_by_its_outline(tmp_path):
    study = '[behaviours]\n"activity with branches { n = 0; send Lost; n = 1 }" = "send Lost"'
    report = studied(alternating(), tmp_path, study, up="On")
    assert report.measures["steady_availability"] == close(0.9)
