"""Games in the PRISM language, against published values, closed forms and enumeration."""

import csv
import random
from itertools import product

import numpy as np
import pytest
from pytest import approx

import sysml2ram
from tests.support.cli import run
from tests.support.corrections import ON_GROUND

AUTHORS = {
    "PRO1": "<<p1,p2,p3>>Pmax=? [ F ((s2=REPLACE|s1=MANUFECTURE)&rounds<=k) ]",
    "PRO2_onOrbit": '<<p1,p2>>R{"replaceOnOrbit"}max=? [ F (rounds=k) ]',
    "PRO2_onGround": '<<p1,p3>>R{"replaceOnGround"}max=? [ F (rounds=k) ]',
    "PRO3_T30": '<<p1,p2,p3>>R{"replace"}max=? [ F (rounds=k) ]/30',
    "PRO4_onOrbit": '<<p2>>R{"costOnOrbit"}max=? [ F (rounds=k) ]',
    "PRO4_onGround": '<<p2>>R{"costOnGround"}min=? [ F (rounds=k) ]',
}
# A guesses, and wins with the chance on the diagonal. A wrong guess loses, or else is played again.
GUESSING = """csg
player A a endplayer  player B b endplayer
module a [a1] s=0 -> true; [a2] s=0 -> true; endmodule
module b [b1] s=0 -> true; [b2] s=0 -> true; endmodule
module referee s : [0..2];
  [a1,b1] true -> 0.5:(s'=1) + 0.5:true; [a2,b2] true -> (s'=1);
  [a1,b2] true -> (s'=%d); [a2,b1] true -> (s'=%d); [] s>0 -> true;
endmodule
rewards "steps" s=0 : 1; endrewards
"""


@pytest.fixture
def load(tmp_path):
    def loaded(text):
        (tmp_path / "game.prism").write_text(text)
        return sysml2ram.load(tmp_path / "game.prism")

    return loaded


@pytest.mark.parametrize("rounds", range(1, 31))
def test_the_authors_satellite_game(rounds, shared):
    folder = shared / "corpus" / "prism" / "satellite-game"
    row = list(csv.DictReader((folder / "values.tsv").read_text().splitlines(), delimiter="\t"))[
        rounds - 1
    ]
    row["PRO2_onGround"] = ON_GROUND.get(rounds, row["PRO2_onGround"])
    found = sysml2ram.load(folder / "model.nm", parameters={"k": row["k"]}).check(AUTHORS.values())
    assert found.states == int(row["states"])
    assert [each.value for each in found.results] == approx(
        [float(row[key]) for key in AUTHORS], rel=1e-5, abs=0
    )


def test_a_mixed_strategy_with_an_irrational_value(load):
    """The matrix is diagonal with w = (1 + v) / 2 and 1, so v = w / (1 + w)."""
    (answer,) = load(GUESSING % (2, 2)).check("<<A>> Pmax=? [ F s=1 ]", strategy=True).results
    value = 2**0.5 - 1
    assert answer.value == approx(value, rel=1e-6)
    assert {rule.action: rule.probability for rule in answer.strategy} == approx(
        {"a1": 1 - value, "a2": value}, rel=1e-6
    )


def test_rewards_and_thresholds_in_a_concurrent_game(load):
    """Guessing 2:1 ends a round with the chance 1/3 whatever B does."""
    queries = [
        "<<A>> Rmin=? [ F s=1 ]",
        "<<B>> Rmax=? [ C ]",
        "<<A>> Rmax=? [ F s=1 ]",
        "<<A>> Rmin=? [ C<=2 ]",
    ]
    queries += [
        "<<A>> P>=1 [ F s=1 ]",
        "<<B>> P>0 [ G s=0 ]",
        "<<A,B>> P>=1 [ G s=0 ]",
        "<<>> P>0 [ F s=1 ]",
    ]
    found = [each.value for each in load(GUESSING % (0, 0)).check(queries).results]
    assert found[:4] == approx([3, 3, 3, 5 / 3], rel=1e-6)
    assert found[4:] == [True, False, True, False]


def test_a_game_that_is_won_only_in_the_limit(load):
    """Everett's game: playing a2 with the chance e wins with 1 - e, and never playing it, never."""
    text = GUESSING.replace("0.5:(s'=1) + 0.5:true", "true").replace(
        "[a2,b2] true -> (s'=1)", "[a2,b2] true -> (s'=2)"
    )
    model, path = load(text % (1, 1)), "[ F s=1 ]"
    found = model.check([f"<<A>> Pmax=? {path}", f"<<A>> P>0.99999 {path}", f"<<A>> P>=1 {path}"])
    assert [each.value for each in found.results] == [approx(1, rel=1e-12), True, False]
    with pytest.raises(sysml2ram.AccuracyError, match=r"lie from 0\.9\d* to 1\."):
        model.check(f"<<A>> Pmax=? {path}", strategy=True)


def test_rewards_up_to_a_goal_that_may_be_missed_and_players_as_one(load):
    """Together they win or play again with equal chances, or lose at once."""
    model = load(GUESSING % (2, 2) + 'rewards "always" [] true : 1; endrewards')
    queries = ["<<A,B>> Rmax=? [ Fc s=1 ]", "<<A,B>> Rmax=? [ F s=1 ]", "Rmax=? [ C ]"]
    queries += ['<<*>> R{"always"}max=? [ Fc s>0 ]', "P>0 [ F s=1 ]"]
    found = model.check(queries)
    assert [each.value for each in found.results] == approx([2, np.inf, 2, 2, False], rel=1e-6)
    assert "the players act as one" in found.warnings[0].message


def test_next_values_are_ordered_by_variable(load):
    """Each module tosses a coin, and adds the other's toss to its own."""
    text = """csg player A a endplayer player B b endplayer
    module a x : [0..1]; u : [0..2];
      [a1] true -> 0.5:(u'=x'+y')&(x'=1) + 0.5:(x'=0)&(u'=2*y'); endmodule
    module b = a [x=y, y=x, u=v, a1=b1] endmodule"""
    queries = [f"<<A>> Pmax=? [ X {each} ]" for each in ("u=2", "u=1 & v=2", "u+v=0")]
    assert [each.value for each in load(text).check(queries).results] == approx([0.5, 0.25, 0.25])
    with pytest.raises(sysml2ram.InputError, match="depend on themselves"):
        load(text.replace("2*y'", "v'")).check(queries)


def random_game(chance, size=5):
    """The last two states are the goal and a trap."""
    table = np.zeros((size, 2, size + 2))
    for state, choice in product(range(size), range(2)):
        for share in chance.choice([(1,), (0.5, 0.5), (0.25, 0.75)]):
            table[state, choice, chance.randrange(size + 2 - (chance.random() < 0.5))] += share
    owners, costs = (
        [chance.choice("ab") for _ in range(size)],
        [chance.choice([0, 1, 3]) for _ in range(size)],
    )
    actions = {
        p: "".join(f", [c{s}_{c}]" for s in range(size) for c in range(2) if owners[s] == p)
        for p in "ab"
    }
    commands = "".join(
        f"[c{s}_{c}] s={s} -> "
        + "+".join(f"{p}:(s'={t})" for t, p in enumerate(table[s, c]) if p)
        + ";"
        for s, c in product(range(size), range(2))
    )
    rewards = "".join(f"s={s} : {cost};" for s, cost in enumerate(costs))
    text = f"smg player a m{actions['a']} endplayer player b n{actions['b']} endplayer "
    text += f"module m s : [0..{size + 1}]; {commands} [] s>={size} -> true; endmodule "
    text += "module n endmodule"
    return f"{text} rewards {rewards} endrewards", table, owners, np.array(costs)


def outcome(table, costs, picks):
    """The chance of the goal, the cost until it, and the total cost, by 2^40 steps."""
    size = len(table)
    chain = np.eye(size + 3)
    chain[:size] = np.column_stack([table[range(size), picks], costs])
    end = np.linalg.matrix_power(chain, 2**40)[0]
    total = end[-1] if end[-1] < 1e8 else np.inf
    return end[size], total if end[size] > 1 - 1e-9 else np.inf, total


@pytest.mark.parametrize("seed", range(25))
def test_turn_based_games_against_all_pairs_of_strategies(seed, load):
    text, table, owners, costs = random_game(random.Random(seed))
    model, everything = (
        load(text),
        {picks: outcome(table, costs, picks) for picks in product(range(2), repeat=len(table))},
    )
    own = [state for state, owner in enumerate(owners) if owner == "a"]
    for (place, query), (word, best, worst) in product(
        enumerate(["P%s=? [ F s=5 ]", "R%s=? [ F s=5 ]", "R%s=? [ C ]"]),
        [("max", max, min), ("min", min, max)],
    ):

        def secured(fixed, place=place, worst=worst):
            return worst(
                v[place] for picks, v in everything.items() if all(picks[s] == c for s, c in fixed)
            )

        expected = best(
            secured(list(zip(own, picks, strict=True)))
            for picks in product(range(2), repeat=len(own))
        )
        (answer,) = model.check(f"<<a>> {query % word}", strategy=True).results
        assert answer.value == approx(expected, rel=1e-6, abs=1e-11), query % word
        if expected == np.inf:
            continue
        rules = [tuple(map(int, rule.action[2:5].split("_"))) for rule in answer.strategy]
        assert all(rule.probability == 1 for rule in answer.strategy)
        assert secured(rules) == approx(expected, rel=1e-6, abs=1e-11), query % word


def test_a_strategy_for_a_deadline_changes_with_the_steps(load):
    """The sure way takes two steps, so the last step is a gamble."""
    text = """mdp module m s : [0..4];
      [] s=0 -> 0.5:(s'=1) + 0.5:true; [sure] s=1 -> (s'=2); [] s=2 -> (s'=3);
      [gamble] s=1 -> 0.1:(s'=3) + 0.9:(s'=4); [] s>2 -> true; endmodule"""
    (answer,) = load(text).check("Pmax=? [ F<=4 s=3 ]", strategy=True).results
    assert answer.value == approx(0.75 + 0.125 * 0.1, rel=1e-6)
    assert [(r.action.split()[0], r.first_step, r.last_step) for r in answer.strategy] == [
        ("[sure]", 1, 2),
        ("[gamble]", 3, 3),
    ]


@pytest.mark.parametrize(
    ("change", "query", "said"),
    [
        ((), "<<A:B>>max=? (P[F s=1] + P[F s=2])", "Nash"),
        ((), '<<A>> (P>=0.5 [F s=1] & R{"steps"}<=2 [C])', "Multi-objective"),
        ((), "<<A>> multi(Pmax=? [F s=1], P>=0.1 [F s=2])", "Multi-objective"),
        ((), "<<A>> Rmax=? [ F0 s=1 ]", "F0 are not supported"),
        ((), "<<C>> Pmax=? [ F s=1 ]", "no player 'C'"),
        ((), "<<A>> P=? [ F s=1 ]", "Add min or max"),
        (("[a2,b2]", "[b2]"), "<<A>> Pmax=? [ F s=1 ]", "several commands"),
        (("[a2] s=0", "[] s=0"), "<<A>> Pmax=? [ F s=1 ]", "has no action"),
        (
            ("[a2] s=0", "[a2,b1] s=0"),
            "<<A>> Pmax=? [ F s=1 ]",
            "no command for what the others choose",
        ),
    ],
)
def test_refusals(change, query, said, tmp_path):
    (tmp_path / "g.prism").write_text((GUESSING % (2, 2)).replace(*change or ("", "")))
    result = run("check", tmp_path / "g.prism", query)
    assert result.status == 2
    assert said in result.err
