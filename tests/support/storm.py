"""Storm's answers for an exported model, to hold our own against."""

import math
import re
import tempfile
from pathlib import Path

import pytest

from tests.support.outcomes import close

stormpy = pytest.importorskip("stormpy")
stormpy.developer.set_log_level(stormpy.developer.LogLevel.ERR)

TOLERANCE = 1e-6
# Storm cuts its time-bounded sums off at an absolute error, so smaller figures lack six digits.
RESOLUTION = 1e-9
START_LAG = 1e-5  # what the fast step of a random start may cost a time-bounded measure


class Storm:
    def __init__(self, export, text=None):
        """`text` is an edited copy of the export's."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "model.prism"
            path.write_text(text or export.text, encoding="utf-8")
            self._program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
        names = re.findall(r'^"(\w+)":', export.properties, re.MULTILINE)
        queries = stormpy.parse_properties(export.properties, self._program)
        self.queries = dict(zip(names, queries, strict=True))
        options = stormpy.BuilderOptions(build_full=True)
        options.set_exploration_checks(True)
        self.model = stormpy.build_model(self._program, options=options)
        self._environment = stormpy.Environment()
        self._direct = stormpy.Environment()
        self._direct.solver().force_exact = True  # elimination; iterating gives few digits
        rational = self.model.nr_states <= 40 and not re.search(r"\b(pow|log)\(", export.text)
        self._exact = stormpy.build_model[stormpy.Rational](self._program) if rational else None

    def __getitem__(self, name):
        """The answer to a query of the .props file."""
        return self._answer(self.queries[name])

    def check(self, query):
        return self._answer(stormpy.parse_property(query, self._program))

    def _answer(self, query):
        timed = re.search(r"C<=|[FU] ?\[[^]]*,|[FU]<=", str(query))
        model = self.model if timed else self._exact or self.model
        environment = self._environment if timed else self._direct
        result = stormpy.model_checking(
            model, query, only_initial_states=True, environment=environment
        )
        return float(result.get_value(model.initial_states[0]))


def is_flat(export):
    return "module Chain\n  s :" in export.text


def confirm(report, export, text=None):
    """Storm gives the report's measures, rewards and shares of time from the export."""
    storm, measures, time = Storm(export, text), report.measures, report.mission_time
    long_run = {key: measures[key] for key in ("steady_availability", "steady_unavailability")}
    long_run["mttf"] = measures["mttf"]
    if measures["mtbf"] is not None:
        long_run["failure_frequency"] = 1 / measures["mtbf"]
        long_run["failed_share"] = measures["mttr"] / measures["mtbf"]
    mission = {
        key: measures[key]
        for key in (
            *("point_availability", "point_unavailability", "downtime"),
            *("reliability", "unreliability", "expected_failures"),
        )
    }
    mission["uptime"] = measures["interval_availability"] * time
    shares = {share.name: share.share for share in report.downtime_by_cause}
    mission["maintenance_time"] = shares.get("maintenance", 0) * measures["downtime"]
    names = [key.removeprefix("mission_") for key in storm.queries if key.startswith("mission_")]
    for name, reward in zip(names, report.rewards, strict=True):
        long_run[f"long_run_{name}"] = reward.long_run
        mission[f"mission_{name}"] = reward.mission - _left_out(export, reward.name)
    _agree(storm, long_run, TOLERANCE)
    tolerance = START_LAG if "start_rate" in export.text else TOLERANCE
    for key in [key for key, value in mission.items() if 0 < value < RESOLUTION]:
        assert storm[key] < RESOLUTION, (key, storm[key], mission[key])
        del mission[key]
    _agree(storm, mission, tolerance)

    labels = re.findall(r'^label "(\w+)"', export.text, re.MULTILINE)[-len(report.time_in_state) :]
    for label, state in zip(labels, report.time_in_state, strict=True):
        share = storm.check(f'S=? [ "{label}" ]')
        assert share == close(state.long_run, TOLERANCE), (label, share, state)


def _agree(storm, ours, tolerance):
    pairs = {key: (storm[key], value) for key, value in ours.items()}
    apart = {key: pair for key, pair in pairs.items() if pair[0] != close(pair[1], tolerance)}
    assert not apart, f"Storm's value and ours: {apart}"


def _left_out(export, reward):
    pattern = rf"The reward '{re.escape(reward)}' earns (\S+) in zero time"
    return math.fsum(float(m[1]) for w in export.warnings if (m := re.match(pattern, w.message)))
