"""The measures of a system by the reference interpreter, fractions and small dense matrices."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from tests.support.reference import ONE, Interpreter, OutOfScopeError, RefusedError

MOST_CONFIGURATIONS = 1200
MOST_STATES = 120
STOPS = {
    "failure": ("mtbf", "mttr"),
    "maintenance": ("mtbm", "mttm"),
    "interruption": ("mtbi", "mttp"),
}


@dataclass
class Expected:
    """Amounts are pairs: per time unit in the long run, and over the mission."""

    measures: dict
    time_in_state: dict
    transition_counts: dict
    cost: np.ndarray
    features: set


@dataclass
class Row:
    """The rates or probabilities out of a configuration, and the firings that go with them."""

    timed: bool
    successors: Counter
    firings: Counter


def explore(interpreter):
    """All configurations, and a row for each. Row -1 leads to the start."""
    configurations = [interpreter.start()]
    numbers = {configurations[0]: 0}
    rows = {-1: Row(True, Counter({0: ONE}), Counter())}
    for number, configuration in enumerate(configurations):
        instant = interpreter.instant_steps(configuration)
        row = rows[number] = Row(not instant, Counter(), Counter())
        for weight, fired, after in instant or interpreter.timed_steps(configuration):
            if after not in numbers:
                numbers[after] = len(configurations)
                configurations.append(after)
            row.successors[numbers[after]] += weight
            for transition in fired:
                row.firings[transition] += weight
        if len(configurations) > MOST_CONFIGURATIONS:
            raise OutOfScopeError("There are too many configurations.")
    return configurations, rows


def remove_instant_rows(rows, seen):
    """Gaussian elimination in fractions, one configuration at a time."""
    for number in [number for number in reversed(rows) if not rows[number].timed]:
        gone = rows.pop(number)
        stay = gone.successors.pop(number, 0)
        if stay == 1:
            raise RefusedError("A zero-time loop is endless.")
        if stay:
            seen.add("zero-time loop")
        for row in rows.values():
            if number in row.successors:
                visits = row.successors.pop(number) / (1 - stay)
                row.successors.update({k: visits * p for k, p in gone.successors.items()})
                row.firings.update({t: visits * count for t, count in gone.firings.items()})


def uniformised(rates):
    out = rates.sum(axis=1)
    pace = 1 + out.max()
    return pace, (rates + np.diag(pace - out)) / pace


def transient(rates, start, time):
    """The distribution at the time, and its integral until then, by uniformisation (Jensen)."""
    pace, step = uniformised(rates)
    mean = pace * time
    jumps = range(int(2 * mean) + 80)
    poisson = np.exp([k * math.log(mean) - mean - math.lgamma(k + 1) for k in jumps])
    more = np.append(np.cumsum(poisson[::-1])[::-1][1:], 0)
    visited = [start]
    for _ in jumps[1:]:
        visited.append(visited[-1] @ step)
    return poisson @ visited, more @ visited / pace


def limit(rates):
    """Row i is the long-run distribution from state i: the step matrix to the power 2^60."""
    _, step = uniformised(rates)
    for _ in range(60):
        step = step @ step
        step /= step.sum(axis=1, keepdims=True)
    return step


def mean_time_to(rates, start, goal):
    stopped = rates * ~goal[:, None]
    if (start @ limit(stopped))[~goal].any():
        return math.inf
    reached = start > 0
    for _ in start:
        reached = reached | (reached @ stopped > 0)
    before = reached & ~goal
    generator = np.diag(rates.sum(axis=1)) - rates
    return start[before] @ np.linalg.solve(generator[before][:, before], np.ones(before.sum()))


def measures(rates, start, causes, time):
    def entering(inside):
        return ~inside * rates[:, inside].sum(axis=1)

    down = np.array([bool(each) for each in causes])
    failed = np.array(["failure" in each for each in causes])
    limits = limit(rates)
    steady = start @ limits
    at_end, spent = transient(rates, start, time)
    first_failure, _ = transient(rates * ~failed[:, None], start, time)
    found = {
        "steady_availability": steady @ ~down,
        "steady_unavailability": steady @ down,
        "point_availability": at_end @ ~down,
        "point_unavailability": at_end @ down,
        "interval_availability": spent @ ~down / time,
        "downtime": spent @ down,
        "reliability": first_failure @ ~failed,
        "unreliability": first_failure @ failed,
        "expected_failures": spent @ entering(failed),
        "mttf": mean_time_to(rates, start, failed),
    }
    for cause, (between, length) in STOPS.items():
        if cause != "failure" and any(len(each) > 1 for each in causes):
            continue  # The semantics do not say whose stop it is when two causes overlap.
        stopped = np.array([cause in each for each in causes])
        recurs = (limits @ entering(stopped) > 0)[steady > 0].all()
        frequency = steady @ entering(stopped)
        found[between] = 1 / frequency if recurs else None
        found[length] = steady @ stopped / frequency if recurs else None
    return found, np.array([steady, spent])


def analyze(system, time):
    interpreter = Interpreter(system)
    configurations, rows = explore(interpreter)
    if sum(row.timed for row in rows.values()) > MOST_STATES:
        raise OutOfScopeError("There are too many states.")
    remove_instant_rows(rows, interpreter.seen)
    opening = rows.pop(-1)
    rates = np.array([[float(rows[i].successors[j] * (i != j)) for j in rows] for i in rows])
    start = np.array([float(opening.successors[j]) for j in rows])
    causes = [interpreter.causes(configurations[i]) for i in rows]
    found, weights = measures(rates, start, causes, time)

    active = [interpreter.active(configurations[i]) for i in rows]
    states = [vertex for vertex in system.vertices if vertex.is_state]
    times = {state: weights @ [state in each for each in active] for state in states}
    counts = {
        t: weights @ [float(row.firings[t]) for row in rows.values()]
        + [0, float(opening.firings[t])]
        for t in system.transitions
    }
    cost = sum(element.cost * amount for element, amount in (times | counts).items())
    return Expected(found, times, counts, cost, interpreter.seen.union(*causes))
