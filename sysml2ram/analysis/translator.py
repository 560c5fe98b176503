"""From settings to the system that is solved, with its mission's phases and its best policy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from sysml2ram.errors import InputError, Location, Problem
from sysml2ram.model.system import Settings, System


@dataclass(frozen=True)
class Translator:
    """Gives the system for any settings. Decisions in continuous time follow the best policy."""

    translate: Callable[[Settings], System]  # of one phase, with its decisions open
    without: frozenset[str]
    max_states: int

    def __call__(self, settings: Settings) -> System:
        if settings.mission:
            from sysml2ram.calculus.phased_mission import phased

            system = phased(self.translate, settings)
        else:
            system = self.translate(settings)
        return self._with_policy(replace(system, without=self.without), settings)

    def _with_policy(self, system: System, settings: Settings) -> System:
        network = system.network
        if network.kind != "ctmc" or not any(each.decision for each in network.commands):
            if settings.optimise:
                message = "The model has no decisions in continuous time."
                raise InputError(Problem(message, "Leave it out.", settings.optimise.location))
            return system
        if system.mission_phases or (settings.true_delays and system.delays):
            message = "Decisions go with neither the phases of a mission nor simulated delays."
            raise InputError(Problem(message, "Leave one out.", Location(system.file)))
        from sysml2ram.analysis.optimal_policy import under_best_policy

        return under_best_policy(system, settings.optimise, self.max_states)


def without_schedule(translate: Callable[[Settings], System], settings: Settings) -> System:
    """The system as one chain that starts new, for what cannot follow mission phases or an age.

    It carries a warning if the settings have those.
    """
    from sysml2ram.calculus.phased_mission import unscheduled

    system = translate(unscheduled(settings))
    given = settings.mission[0].duration if settings.mission else settings.age or settings.observed
    if not given:
        return system
    message = "Only the analysis follows the phases of a mission and an age, so they are not used."
    return replace(system, warnings=(*system.warnings, Problem(message, location=given.location)))
