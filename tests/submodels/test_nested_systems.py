"""Random nested systems: every question has the same answer with and without the reductions."""

import random
from dataclasses import asdict, astuple

import pytest

import sysml2ram
from tests.support.outcomes import close
from tests.support.xmi import Model

SEEDS = range(30)
MEASURES = ["steady_unavailability", "mttr", "mttf", "reliability", "downtime", "expected_failures"]


class Drawn:
    """A system of five or six units, in blocks of series, parallel and k of n."""

    def __init__(self, seed, folder):
        self.chance = chance = random.Random(seed)
        self.model, self.units, self.repaired = Model(), [], (0, 1, 0.6)[seed % 3]
        system = self.model.block("System")
        groups = [self.group(system, f"g{n}", size) for n, size in enumerate(self.sizes())]
        self.time = 10 ** chance.uniform(1, 3.5)
        lines = ['model = "model.xmi"', 'machine = "System"', f'up = "{self.nested(groups)}"']
        if chance.random() < 0.5:
            shares = " + ".join(f"({each} ? {chance.choice([0.3, 0.5])} : 0)" for each in groups)
            lines.append(f'level = "min(1, {shares})"')
        self.plain = self.study(folder, "plain", lines)
        if chance.random() < 0.3:
            seen = chance.choice(["true", groups[0], f"({' | '.join(groups[:-1])})"])
            lines += [f"age = {self.time * chance.choice([0.1, 0.4])}", f'observed = "{seen}"']
        if seed % 2:
            lines += [
                "[mission]",
                f"first = {{duration = {self.time * 0.3}, dormancy = 0.5}}",
                f'second = {{duration = {self.time * 0.2}, up = "{self.nested(groups)}"}}',
                f"third = {self.time * 0.5}",
            ]
        self.scheduled = self.study(folder, "scheduled", lines)

    def study(self, folder, name, lines):
        self.model.write(folder / "model.xmi")
        (folder / f"{name}.toml").write_text("\n".join(lines))
        return sysml2ram.load(folder / f"{name}.toml")

    def sizes(self):
        return self.chance.choice([(2, 2, 1), (3, 2), (1, 1, 1, 2), (3, 1, 1), (2, 1, 1, 1, 1)])

    def group(self, system, name, size):
        chance, crew = self.chance, self.chance.random() < 0.5 * self.repaired
        block = self.model.block(f"Group {name}", crews=1)
        system.part(name, block)
        if size > 1 and chance.random() < 0.5:
            block.part("u", self.unit(name, crew), size)
            self.units += [f"{name}.u[{n + 1}]" for n in range(size)]
            return f"(count({name}.u.Ok) >= {chance.randint(1, size)})"
        for n in range(size):
            block.part(f"u{n}", self.unit(f"{name}{n}", crew))
            self.units.append(f"{name}.u{n}")
        return self.nested([f"{name}.u{n}.Ok" for n in range(size)])

    def unit(self, name, crew):
        chance, unit = self.chance, self.model.machine(f"Unit {name}")

        def rate(low, high):
            return f"{10 ** chance.uniform(low, high):.3g}"

        unit.state("Failed", rewards={"cost": 3})
        unit.initial("Ok")
        category = chance.choice(["random", "systematic"])
        unit.transition("Ok", "Failed", rate=rate(-5, -2), rewards={"cost": 7}, category=category)
        if crew:
            unit.transition("Failed", "InRepair", guard="crews > 0", effect="crews--")
            unit.transition("InRepair", "Ok", rate=rate(-2, 0), effect="crews++")
        elif chance.random() < self.repaired:
            unit.transition("Failed", "Ok", rate=rate(-2, 0))
        elif chance.random() < 0.3:
            unit.transition("Failed", "Scrapped", rate=rate(-3, -1))
        return unit

    def nested(self, terms):
        chance, terms = self.chance, self.chance.sample(terms, len(terms))
        while len(terms) > 1:
            taken, terms = terms[: (n := chance.randint(2, len(terms)))], terms[n:]
            count = " + ".join(f"({each} ? 1 : 0)" for each in taken)
            forms = " & ".join(taken), " | ".join(taken), f"{count} >= {chance.randint(1, n)}"
            terms.append(f"({chance.choices(forms, (2, 1, 1))[0]})")
        return terms[0]


def numbers(values):
    return {key: -1 if value is None else value for key, value in values.items()}


def table(rows, *fields):
    """The rows' numbers, by each row's first field."""
    return {
        (astuple(row)[0], field): -1 if getattr(row, field) is None else getattr(row, field)
        for row in rows
        for field in fields
    }


def figures(report):
    found = numbers(report.measures)
    for rows in (report.time_in_state, report.transition_counts, report.rewards, report.levels):
        found |= table(rows, "long_run", "mission")
    found |= table((*report.downtime_by_cause, *report.downtime_by_state), "share")
    found |= table(report.mission_phases, "duration", "unreliability", "downtime")
    found |= table(report.categories, "events", "system_failures")
    found |= table(report.importance, "risk_achievement", "risk_reduction", "single_point")
    for moment in map(asdict, report.curves):  # a large chain has fewer, but always the fifths
        fifths = 5 * moment["time"] / report.curves[-1].time
        if fifths == pytest.approx(round(fifths)):
            found |= {(round(fifths), key): value for key, value in moment.items()}
    return found | {"median": report.maintainability.median if report.maintainability else -1}


def cut_sets(report):
    return {(frozenset(each.states), each.phases): each.share for each in report.cut_sets}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_report(eagerly, seed, tmp_path):
    drawn = Drawn(seed, tmp_path)
    time = None if seed % 5 == 4 else drawn.time
    reduced, whole = (drawn.scheduled.analyze(time, review=True, without=w) for w in ((), "all"))
    assert any(each.startswith("independence") for each in reduced.reductions)
    assert figures(reduced) == close(figures(whole), 1e-7)
    assert reduced.undefined == whole.undefined
    birnbaum = (table(each.importance, "birnbaum") for each in (reduced, whole))
    assert next(birnbaum) == pytest.approx(next(birnbaum), rel=1e-7, abs=1e-14)


@pytest.mark.parametrize("seed", SEEDS)
def test_cut_sets(eagerly, seed, tmp_path):
    drawn = Drawn(seed, tmp_path)
    for others in ([], ["symmetry"]):  # which changes their names
        reduced, whole = (
            cut_sets(drawn.scheduled.analyze(drawn.time, without=off))
            for off in (others, [*others, "independence"])
        )
        assert reduced == close(whole, 1e-7)
        assert sum(reduced.values()) == close(1)


@pytest.mark.parametrize("seed", SEEDS)
def test_sensitivity(eagerly, seed, tmp_path):
    drawn, keys = Drawn(seed, tmp_path), random.Random(seed).sample(MEASURES, 2)
    reduced, whole = (
        {
            (each.measure, slope.element): slope.elasticity
            for each in drawn.scheduled.analyze(
                drawn.time, keys, sensitivity=keys, without=off
            ).sensitivity
            for slope in each.slopes
        }
        for off in ((), "all")
    )
    assert reduced == pytest.approx(whole, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_queries(eagerly, seed, tmp_path):
    drawn = Drawn(seed, tmp_path)
    first, last = drawn.units[0], drawn.units[-1]
    queries = [
        'S=? ["down"]',
        'P=? [F<=T "failed"]',
        'P=? [G<=T "up"]',
        f"P=? [F[T,T] !{first}.Ok & !{last}.Ok]",
        f"P=? [F<=T {first}.Failed != {last}.Failed]",
        'R{"cost"}=? [C<=T] + R{"cost"}=? [S]',
        'R{"cost"}=? [I=T]',
        'R{"failures"}=? [C<=T] / R{"availability"}=? [C<=T]',
        'R{"time"}=? [F "failed"]',
        'P<0.01 [F<=T "failed"]',
    ]
    reduced, whole = (drawn.plain.check(queries, time=drawn.time, without=w) for w in ((), "all"))
    assert any(each.startswith("independence") for each in reduced.reductions)
    assert [a.value for a in reduced.results] == close([a.value for a in whole.results], 1e-7)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_sweep_and_a_requirement(eagerly, seed, tmp_path):
    drawn = Drawn(seed + seed // 3, tmp_path)
    times, bound = [drawn.time * n for n in (0.5, 1, 2)], "reliability >= 0.9"
    reduced, whole = (drawn.scheduled.sweep({"time": times}, without=w) for w in ((), "all"))
    for ours, theirs in zip(reduced.points, whole.points, strict=True):
        assert numbers(ours.values) == close(numbers(theirs.values), 1e-7)
    reduced, whole = (
        drawn.scheduled.analyze(drawn.time, "mttf", require=bound, without=off).requirements[0]
        for off in ((), "all")
    )
    assert (reduced.verdict, reduced.value) == (whole.verdict, close(whole.value, 1e-7))


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_a_tree_of_state_events(eagerly, seed, tmp_path):
    drawn, chance = Drawn(seed, tmp_path), random.Random(seed)
    states = [f"!{unit}.Ok" for unit in drawn.units] + [f"{drawn.units[0]}.Failed"]
    events = chance.sample([f"e{n}" for n in range(len(states))], len(states))
    both, voted = " ".join(events[:2]), " ".join(events[1:])
    gates = f"Top or A B;\nA and {both};\nB 2of{len(events) - 1} {voted};"
    (tmp_path / "t.dft").write_text(
        f"toplevel Top;\n{gates}\n" + "".join(f"{e} prob=0;\n" for e in events)
    )
    rows = "".join(f"e{n},{state}\n" for n, state in enumerate(states))
    (tmp_path / "r.csv").write_text(f"event,state\n{rows}")
    files, options = [tmp_path / "t.dft", tmp_path / "model.xmi"], {"rates": tmp_path / "r.csv"}
    reduced, whole = (sysml2ram.tree(files, drawn.time, without=w, **options) for w in ((), "all"))
    assert (reduced.probability, reduced.mttf) == close((whole.probability, whole.mttf), 1e-7)
    fields = "probability", "birnbaum", "fussell_vesely", "risk_achievement", "risk_reduction"
    assert table(reduced.importance, *fields) == pytest.approx(
        table(whole.importance, *fields), rel=1e-7, abs=1e-13
    )
    sets = (
        {frozenset(c.events): c.probability for c in each.cut_sets} for each in (reduced, whole)
    )
    assert next(sets) == close(next(sets), 1e-7)
