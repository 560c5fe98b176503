"""Random small decision processes, against the best of all their policies in exact fractions."""

import itertools
import random
from fractions import Fraction

import pytest

from tests.support.outcomes import close
from tests.support.prism import load

SIZE = 5
GOAL = SIZE - 1


def random_process(chance):
    """For each state its choices: a reward, and a probability for each target."""

    def choice():
        targets = chance.sample(range(SIZE), chance.choice((1, 2, 2, 3)))
        weights = [chance.choice((1, 2, 1000)) for _ in targets]
        shares = {t: Fraction(w, sum(weights)) for t, w in zip(targets, weights, strict=True)}
        return chance.choice((0, 0, 1, 5)), shares

    return [[choice() for _ in range(chance.choice((1, 2, 2)))] for _ in range(SIZE)]


def as_prism(process):
    commands, rewards = [], []
    for state, choices in enumerate(process):
        for number, (reward, shares) in enumerate(choices):
            updates = " + ".join(f"{share} : (s'={target})" for target, share in shares.items())
            commands.append(f"[a{state}_{number}] s={state} -> {updates};")
            rewards.append(f"[a{state}_{number}] true : {reward};")
    module = f"module m s : [0..{GOAL}]; {' '.join(commands)} endmodule"
    return f"mdp {module} rewards {' '.join(rewards)} endrewards"


def solved(policy, states, gains):
    """Gauss-Jordan elimination of x = gains + P x on those states."""
    rows = [
        [(s == t) - policy[s][1].get(t, Fraction(0)) for t in states] + [gains(s)] for s in states
    ]
    for n in range(len(rows)):
        rows[n] = [each / rows[n][n] for each in rows[n]]
        for m in set(range(len(rows))) - {n}:
            rows[m] = [a - rows[m][n] * b for a, b in zip(rows[m], rows[n], strict=True)]
    return {state: row[-1] for state, row in zip(states, rows, strict=True)}


def outcome(policy):
    """From state 0: the chance of the goal, and the reward until then."""
    hopeful = {GOAL}
    for _ in range(SIZE):
        hopeful |= {s for s in range(SIZE) if hopeful & policy[s][1].keys()}
    chances = solved(policy, sorted(hopeful - {GOAL}), lambda s: policy[s][1].get(GOAL, 0))
    if chances.get(0) != 1:
        return float(chances.get(0, 0)), float("inf")
    sure = [state for state, chance in chances.items() if chance == 1]
    return 1.0, float(solved(policy, sure, lambda s: policy[s][0])[0])


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_that_of_the_best_policy(seed):
    chance, strictly_between = random.Random(seed), 0
    queries = [f"{operator}=? [ F s={GOAL} ]" for operator in ("Pmin", "Pmax", "Rmin", "Rmax")]
    for _ in range(40):
        process = random_process(chance)
        process[chance.randrange(1, SIZE)] = [(0, {1: Fraction(1)})]
        chances, rewards = zip(*map(outcome, itertools.product(*process)), strict=True)
        found = [each.value for each in load(as_prism(process)).check(queries).results]
        assert found == close([min(chances), max(chances), min(rewards), max(rewards)])
        strictly_between += 0 < min(chances) < 1 or 0 < max(chances) < 1
    assert strictly_between
