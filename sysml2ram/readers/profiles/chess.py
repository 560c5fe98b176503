"""CHESS error models and components, in the profile's old form and its current one."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import Literal

from sysml2ram.model.annotations import Annotations, Down, Text, Timing
from sysml2ram.model.statechart import Statechart, Transition, VertexKind
from sysml2ram.readers.profiles.components import Components, FailureData
from sysml2ram.readers.profiles.reading import Reading
from sysml2ram.readers.profiles.tags import COMPONENTS, Tags

_PROFILE = re.compile(r"(?i)chess|ThreatsPropagation|StateBasedComponents|DependableComponent")
_OWN_NAMES = re.compile(
    r"ErrorModel(Behavior)?|(In|Ex)ternalFault|InternalPropagation|SimpleStochasticBehavior"
    r"|State(ful|less)(Hard|Soft)ware"
)
_DISTRIBUTION = re.compile(r"(?is)(exp|det|uni|norm|gaus|gam|wei|log|erl)[a-z]*\s*\((.*)\)")
_STEPS = (
    *("Propagation", "InternalPropagation", "Failure"),
    *("ErrorDetection", "ErrorHandling", "FaultHandling"),
)
_ERRONEOUS = ("ErrorState", "StuckAt", "StuckAtFixed", "Inverted", "RampDown")
_HEALTHY = ("NormalState", "DegradedState")


def owns(tags: Tags) -> bool:
    return bool(_PROFILE.search(tags.profile) or _OWN_NAMES.fullmatch(tags.stereotype))


@dataclass
class _Step:
    """A transition by which an error spreads, or is handled."""

    transition: Transition
    tags: Tags
    timing: Timing | None  # a mean stands for a fixed delay; None for none
    probability: Text | None


class Chess:
    def __init__(self, reading: Reading, components: Components, applied: list[Tags]) -> None:
        self._reading, self._components = reading, components
        self._on: dict[str, list[Tags]] = {}
        for tags in applied:
            if tags.base:
                self._on.setdefault(tags.base.id, []).append(tags)
        self._applied = [tags for tags in applied if tags.kind in COMPONENTS]

    def read(self) -> None:
        for chart in self._reading.machines.values():
            self._error_model(chart)
        for tags in self._applied:
            self._attach_error_model(tags)
        for tags in self._applied:
            self._component(tags)

    def _error_model(self, chart: Statechart) -> None:
        self._stereotyped(chart.id, "ErrorModel")
        steps: dict[str | None, list[_Step]] = {}
        for transition in chart.transitions.values():
            for tags in self._on.get(transition.id, ()):
                if tags.stereotype == "InternalFault":
                    self._internal_fault(transition, tags)
                elif tags.stereotype == "ExternalFault" or tags.peek("externalFaults"):
                    self._external_fault(transition, tags)
                elif tags.stereotype in _STEPS:
                    steps.setdefault(transition.source, []).append(self._step(transition, tags))
        for siblings in steps.values():
            self._weigh(siblings)
            self._pool(siblings)
            for step in siblings:
                meaning = Annotations(timing=step.timing, probability=step.probability)
                self._reading.findings.suggest(step.transition.id, meaning, step.tags.location)
        self._mark(chart)

    def _internal_fault(self, transition: Transition, tags: Tags) -> None:
        tags.understood = True
        # With no occurrence the rate is empty, so that the fault is not taken as immediate.
        timing = self._timing(tags.take("occurrence") or Text("", tags.location), "rate")
        self._reading.findings.suggest(transition.id, Annotations(timing=timing), tags.location)
        self._note_permanence(tags, "permanentProb")

    def _external_fault(self, transition: Transition, tags: Tags) -> None:
        tags.understood = True
        for name in ("fromPort", "propagationCondition", "externalFaults"):
            tags.take(name)
        if not self._reading.about(transition.id).timing:
            never = Annotations(timing=Timing("rate", Text("0", tags.location)))
            self._reading.findings.suggest(transition.id, never, tags.location)
            self._reading.assume(
                tags.location,
                "Faults that come in through ports have no rate and never occur, so the results "
                "count internal faults alone",
                "To include them, give those transitions rates with --rates.",
            )

    def _step(self, transition: Transition, tags: Tags) -> _Step:
        tags.understood = True
        tags.take("mode")
        delay = tags.take("propDelay") or tags.take("delay")
        probability = tags.take("prob") or tags.take("successProbability")
        return _Step(transition, tags, self._timing(delay, "mean") if delay else None, probability)

    def _timing(self, text: Text, bare: Literal["rate", "mean"]) -> Timing | None:
        """The timing that a tag's text gives.

        `exp(x)` has the rate x, whichever tag it is in. A bare delay is a fixed one.
        """
        call = _DISTRIBUTION.fullmatch(text.text)
        form = {"exp": "rate", "det": "mean"}.get(call[1].lower()) if call else bare
        if form is None:
            return Timing("distribution", text, foreign=True)
        value = replace(text, text=call[2].strip()) if call else text
        if form == "mean" and _number(value) == 0:
            return None
        if value.text:
            self._reading.note_bare(value)
        if form == "rate":
            return Timing("rate", value)
        self._reading.assume(
            text.location,
            "Fixed delays are replaced by exponential ones with the same mean",
            "Results that depend on more than the mean, such as reliability, are approximate.",
        )
        return Timing("mean", value)

    def _weigh(self, siblings: list[_Step]) -> None:
        """Turns into probabilities the weights of steps that fall due at the same instant."""
        ties: dict[float | str, list[_Step]] = {}
        for step in siblings:
            fixed = not step.timing or step.timing.form == "mean"
            if fixed and not (
                step.probability or step.transition.guard or step.transition.triggers
            ):
                delay = step.timing.value if step.timing else None
                ties.setdefault(_number(delay) or delay.text if delay else 0, []).append(step)
        for tie in ties.values():
            weights = [step.tags.take("weight") or Text("1", step.tags.location) for step in tie]
            total = " + ".join(f"({weight.text})" for weight in weights)
            for step, weight in zip(tie, weights, strict=True):
                if len(tie) > 1:
                    step.probability = replace(weight, text=f"({weight.text}) / ({total})")

    def _pool(self, siblings: list[_Step]) -> None:
        """Gives the branches that have probabilities one delay.

        Racing at their own speeds would favour the quick branches, so all get the mean delay.
        """
        branches = [step for step in siblings if step.tags.all("prob") and step.probability]
        timed = [step.timing for step in branches if step.timing]
        if not timed or any(timing.form == "distribution" for timing in timed):
            return
        shares = [step.probability for step in branches if step.probability]
        total = math.fsum(math.nan if (p := _number(each)) is None else p for each in shares)
        if not math.isclose(total, 1):
            self._reading.assume(
                branches[0].tags.location,
                "Where the prob values out of a state do not sum to 1, each only scales its "
                "transition's rate, so the error spreads for certain in the end",
                "If the error can vanish, draw a transition for that.",
            )
        delays = [_mean(step.timing) for step in branches]
        if len(set(delays)) > 1 and total != 0 and not total > 1 + 1e-9:
            terms = (f"({p.text}) * ({delay})" for p, delay in zip(shares, delays, strict=True))
            pooled = f"({' + '.join(terms)}) / ({' + '.join(f'({p.text})' for p in shares)})"
            for step in branches:
                step.timing = Timing("mean", Text(pooled, step.tags.location))
                self._reading.assume(
                    step.tags.location,
                    "Branches with different delays share their weighted mean, which keeps their "
                    "probabilities",
                )

    def _mark(self, chart: Statechart) -> None:
        healthy = {key for key in chart.vertices if self._stereotyped(key, "Error", *_HEALTHY)}
        erroneous = {k: tags for k in chart.vertices if (tags := self._stereotyped(k, *_ERRONEOUS))}
        down = {
            key: tags for key in chart.vertices if (tags := self._stereotyped(key, "FailureMode"))
        }
        for transition in chart.transitions.values():
            if tags := self._stereotyped(transition.id, "Failure"):
                target = chart.vertices.get(transition.target or "")
                lasting = target and target.kind in (VertexKind.STATE, VertexKind.FINAL)
                if target and lasting and target.id not in healthy:
                    down[target.id] = tags
                else:
                    self._reading.assume(
                        tags.location,
                        "A «Failure» that leads to no error state is not counted as a failure",
                        "Lead it to a state of its own.",
                    )
        for key, tags in (down or erroneous).items():
            self._reading.findings.suggest(key, Annotations(mark=Down()), tags.location)
            tags.take("affectedPorts")
            if not down:
                self._reading.assume(
                    tags.location, "With no «Failure» transition, error states count as down"
                )

    def _stereotyped(self, key: str, *names: str) -> Tags | None:
        found = next((tags for tags in self._on.get(key, ()) if tags.stereotype in names), None)
        if found:
            found.understood = True
        return found

    def _attach_error_model(self, tags: Tags) -> None:
        """The tag refers to the machine's «ErrorModel», or to the machine."""
        named = tags.application.element.many("errorModel") if tags.application else []
        machine = (named[0].one("base_StateMachine") or named[0]) if len(named) == 1 else None
        if tags.base and machine and machine.id in self._reading.machines:
            tags.take("errorModel")
            self._components.attach(tags.base, machine.id)

    def _component(self, tags: Tags) -> None:
        assert tags.base is not None
        failures = ("faultOcc", "failureOccurrence", "failureDistribution")
        if any(map(tags.peek, failures)):
            self._withdraw_sketches(tags.base.id)
        if self._components.has_machine(tags.base):
            return
        occurrence = next(filter(None, map(tags.take, failures)), None)
        delay = tags.take("repairDelay") or tags.take("repairDistribution")
        if occurrence or delay:
            data = FailureData(self._lasting(occurrence, "rate"), self._lasting(delay, "mean"))
            self._components.add(tags.base, data)
            self._note_permanence(tags, "probPermFault")

    def _lasting(self, text: Text | None, bare: Literal["rate", "mean"]) -> Timing | None:
        """The timing of a component's tag, if it has one.

        A component's zero delay stays a mean, which is refused, and does not mean never.
        """
        if text is None:
            return None
        return self._timing(text, bare) or Timing("mean", replace(text, text="0"))

    def _withdraw_sketches(self, block: str) -> None:
        """Withdraws the block's error models that have no rate, in favour of its own data."""
        reading = self._reading
        for key in reading.blocks[block].machines if block in reading.blocks else ():
            timings = (reading.about(each).timing for each in reading.machines[key].transitions)
            rated = any(timing and timing.value.text not in ("", "0") for timing in timings)
            if not rated and (model := self._stereotyped(key, "ErrorModel")):
                self._components.withdraw(key)
                reading.machines[key] = replace(reading.machines[key], superseded=True)
                reading.assume(
                    model.location,
                    "An error model with no rates gives way to its component's failure data",
                    "To analyse it as drawn, name it with --machine and give --rates.",
                )

    def _note_permanence(self, tags: Tags, name: str) -> None:
        share = tags.take(name)
        if share:
            tags.take("transientDuration")
        if share and _number(share) != 1:
            self._reading.assume(
                tags.location,
                f"Every fault is taken as permanent, whatever {name} says",
                "The results are pessimistic if transient faults vanish.",
            )


def _mean(timing: Timing | None) -> str:
    if timing is None:
        return "0"
    return timing.value.text if timing.form == "mean" else f"1 / ({timing.value.text})"


def _number(text: Text) -> float | None:
    try:
        return float(text.text)
    except ValueError:
        return None
