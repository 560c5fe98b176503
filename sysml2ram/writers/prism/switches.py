"""The switches with which PRISM gets a query right. docs/export.md gives the reasons."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from sysml2ram.model.system import System
from sysml2ram.results.export import Effort, Question
from sysml2ram.writers.prism.common import start_rate
from sysml2ram.writers.prism.flat import MODULE

# Interval iteration converges or says that it did not. Where it enforces monotonicity, rounding
# can make its bounds cross, which is an error.
_SOUND = "-intervaliter:nomonotonicbelow,nomonotonicabove"
# Uniformisation refuses a smaller epsilon.
_LIMITS = "-epsilon 1e-9 -maxiters 100000000"
_EXPLICIT = "-explicit -gaussseidel"
# Undamped iteration may cycle, and the detection of a steady state may stop too early.
_SPARSE = "-sparse -jor -nossdetect -cuddepsilon 1e-100"

_MOST_EXACT, _MOST_EXPLICIT, _MOST_STATES = 1000, 1e5, 2e7  # states
_QUICK_WORK, _MOST_EXPLICIT_WORK, _MOST_SPARSE_WORK = 5e7, 2e9, 1e11  # steps times transitions
# Jumps before a failure. Past the second, a sweep changes the value by less than its rounding.
_MANY_JUMPS, _MOST_JUMPS = 1e6, 3e7
_SWEEPS_PER_JUMP = 30
_SAMPLED_TEXT = 5e7  # runs times the model's length


@dataclass(frozen=True, slots=True)
class Apart:
    """Why the file's first line leaves a query out, and the switches for it if there are any."""

    reason: str
    switches: str = ""


class ChainSwitches:
    """The switches for a ctmc: those of the first line, and those of queries that need others."""

    def __init__(self, system: System, text: str, effort: Effort | None, time: float) -> None:
        self._effort = effort = effort or Effort(math.inf, math.inf, math.inf)
        drawn = start_rate(system) if "const double start_rate" in text else 0
        self._steps = max(effort.fastest, drawn) * time
        self._work = self._steps * effort.transitions
        self._rational = not re.search(r"\b(pow|log)\(", text)
        self._exact = self._rational and effort.states <= _MOST_EXACT
        runs = 10 ** int(math.log10(min(max(_SAMPLED_TEXT / len(text), 10), 1000)))
        self._sampled = f"-sim -simsamples {runs} -simpathlen 1000000000"
        self.simulated = effort.states > _MOST_STATES
        work = max(self._work, self._passage_work if self._jumps <= _MANY_JUMPS else 0)
        # Decision diagrams take long to build from a flat chain.
        quick = MODULE in text or (work <= _QUICK_WORK and effort.states <= _MOST_EXPLICIT)
        self._engine = _EXPLICIT if quick else _SPARSE
        self._most_work = _MOST_EXPLICIT_WORK if quick else _MOST_SPARSE_WORK
        self.usual = self._sampled if self.simulated else f"{self._engine} {_SOUND} {_LIMITS}"

    def remark(self) -> str:
        """What the reader should know of the first line."""
        if self.simulated:
            return (
                "The chain is too large for PRISM to build, so it simulates. Its values are "
                "estimates, which miss rare events: raise -simsamples."
            )
        if self._effort.settles is None:
            return (
                "The chain is too large to foresee whether PRISM's iteration settles. If a "
                "long-run value moves with -epsilon 1e-13, it has stopped too early."
            )
        return "If a constant is edited and PRISM no longer converges, try -exact on that query."

    def apart(self, question: Question, timed: bool) -> Apart | None:
        if self.simulated:
            return None if timed else Apart("PRISM cannot simulate this")
        if timed and self._work > self._most_work:
            reason = f"PRISM would take {self._steps:.0e} steps, so let it estimate"
            return Apart(reason, self._sampled)
        if question.form == "time to":
            return self._for_passage()
        if question.form in ("share", "rate") and self._effort.settles is False:
            reason = "The chain settles slowly, so iteration may take long or stop too early"
            if self._exact:
                return Apart(reason, "-exact")
            closer = f"{self._engine} {_SOUND} -epsilon 1e-14 -maxiters 2000000000"
            return Apart(f"{reason}, even with these switches", closer)
        return None

    @property
    def _jumps(self) -> float:
        return self._effort.jumps_to_failure or 0

    @property
    def _passage_work(self) -> float:
        return self._jumps and _SWEEPS_PER_JUMP * self._jumps * self._effort.transitions

    def _for_passage(self) -> Apart | None:
        if self._jumps <= _MANY_JUMPS and self._passage_work <= self._most_work:
            return None
        reason = f"A failure is some {self._jumps:.0e} jumps away"
        if self._exact:
            return Apart(f"{reason}, too far for iteration", "-exact")
        if self._jumps <= _MOST_JUMPS:
            longer = f"{self._engine} {_SOUND} -epsilon 1e-6 -maxiters 2000000000"
            return Apart(f"{reason}, so iteration takes long", longer)
        if self._rational:
            return Apart(f"{reason}, too far for iteration, and this may take very long", "-exact")
        return Apart(f"{reason}, too far for iteration, and -exact takes no pow or log")
