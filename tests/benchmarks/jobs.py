"""The jobs. Each yields a title, our run, the peer's run, and the check of their answers."""

import csv
import json
import math
import os
import re
from functools import cache
from pathlib import Path

from tests.benchmarks.processes import Run, ours, python, scram, storm
from tests.support.corrections import CORRECTED, instance
from tests.support.plant import plant, plant_in_prism
from tests.support.xmi import machine

FIXTURES = Path(__file__).parents[2] / "fixtures"
MISSION = 129600
# From a separate NumPy program: steady unavailability, downtime in the mission, and MTTF.
PLANT = {
    10: (6.495891060080e-5, 8.413715799776, 260974.673839),
    12: (1.216738746341e-4, 15.75818842457, 160103.827235),
    15: (2.581258723441e-4, 33.42565614965, 90634.7354612),
}
STEADY = ("--only", "steady_unavailability")
SHORT = 3  # repeats of a job that takes seconds


def warm_up(folder):
    """Numba compiles its loops once for an installation, and keeps them."""
    ours("analyze", _plant(folder, 13), "--time", MISSION, cap=600)
    ours("analyze", _plant(folder, 13), "--time", 100, "--only", "downtime", cap=600)


def plant_steady(folder, cap):
    run, peer = (
        ours("analyze", _plant(folder, 15), *STEADY, cap=cap, repeats=SHORT),
        _storm_steady(folder, cap),
    )
    errors = _errors(PLANT[15][0], _measure(run, "steady_unavailability"), _printed(peer))
    yield "plant 15, steady unavailability : Storm", run, peer, errors


def plant_downtime(folder, cap):
    flags = ("--time", MISSION, "--only", "downtime")
    run = ours("analyze", _plant(folder, 10), *flags, cap=cap, repeats=SHORT)
    peer = storm(_prism(folder, 10), f'R{{"downtime"}}=? [ C<={MISSION} ]', cap=cap)
    errors = _errors(PLANT[10][1], _measure(run, "downtime"), _printed(peer))
    yield "plant 10, downtime : Storm", run, peer, errors


def plant_report(folder, cap):
    run = ours("analyze", _plant(folder, 15), "--time", MISSION, cap=cap, repeats=SHORT)
    keys = ("steady_unavailability", "downtime", "mttf")
    errors = (_errors(exact, _measure(run, k)) for k, exact in zip(keys, PLANT[15], strict=True))
    title = "plant 15, whole report : Storm's steady state"
    yield title, run, _storm_steady(folder, cap), "; ".join(errors)


def growth(folder, cap):
    """Per transition, a ratio near 1 is linear growth."""
    runs = {n: ours("analyze", _plant(folder, n), *STEADY, cap=5 * cap) for n in (12, 15, 18)}
    for small, large in ((12, 15), (15, 18)):
        note = "not finished"
        if not runs[large].capped:
            sizes = [json.loads(runs[n].output)["transitions"] for n in (small, large)]
            note = f"{sizes[1] / sizes[0]:.1f} times the transitions"
        yield f"plant {large} : plant {small}, steady state", runs[large], runs[small], note


def aralia(folder, cap):
    """A run that is stopped counts with its cap, which favours whoever is stopped."""
    if not (shared := os.environ.get("SYSML2RAM_SHARED")):
        return
    trees, runs = Path(shared, "corpus", "trees"), []
    for row in csv.DictReader(
        (trees / "cases.tsv").read_text("utf-8").splitlines(), delimiter="\t"
    ):
        if row["model"].startswith("aralia/") and row["measure"] == "probability":
            run = ours("tree", trees / row["model"], "--only", "probability", cap=cap)
            peer = scram(trees / row["model"], cap=cap)
            theirs = re.search(r'<sum-of-products[^>]* probability="(.*?)"', peer.output)
            found = None if run.capped else json.loads(run.output)["probability"]
            check = _errors(float(row["expected"]), found, theirs and float(theirs[1]), limit=1e-5)
            runs.append((run, peer))
            yield f"{row['model']} : SCRAM", run, peer, check
    for title, some in (
        ("all", runs),
        ("those that SCRAM finished", [r for r in runs if not r[1].capped]),
    ):
        totals = (
            Run(
                sum(r.seconds for r in side),
                max(r.megabytes for r in side),
                "",
                any(r.capped for r in side),
            )
            for side in zip(*some, strict=True)
        )
        yield f"Aralia, {title} : SCRAM", *totals, f"{len(some)} trees"


def corpus(folder, cap):
    if not (shared := os.environ.get("SYSML2RAM_SHARED")):
        return
    root = Path(shared) / "corpus" / "prism"
    lines = (root / "cases.tsv").read_text(encoding="utf-8").splitlines()
    for row in csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE):
        if row["type"] == "ctmc" and int(row["states"] or 0) > 100_000:
            path, query, constants = root / row["model"], row["property"], row["constants"]
            run = ours("check", path, query, *(["--set", constants] * bool(constants)), cap=cap)
            exact = CORRECTED.get(instance(row), {}).get(query, float(row["expected"]))
            peer = _storm_at_its_best(path, query, constants, exact, cap)
            value = None if run.capped else json.loads(run.output)["results"][0]["value"]
            errors = _errors(exact, value, _printed(peer), limit=1e-5)
            yield f"{path.stem} {constants} {query[0]} : Storm", run, peer, errors


def constellation(folder, cap):
    path, keys = FIXTURES / "large" / "constellation.xmi", "steady_unavailability,downtime"
    run, peer = ours("analyze", path, "--only", keys, cap=cap, repeats=SHORT), _small(cap)
    one = _measure(ours("analyze", FIXTURES / "satellite.xmi", cap=cap), "steady_unavailability")
    binomial = math.fsum(math.comb(27, k) * one**k * (1 - one) ** (27 - k) for k in range(4, 28))
    errors = _errors(binomial, _measure(run, "steady_unavailability"))
    yield "27 satellites, availabilities : a small model", run, peer, errors
    yield "27 satellites, whole report : a small model", ours("analyze", path, cap=cap), peer, ""


def large_systems(folder, cap):
    if not (shared := os.environ.get("SYSML2RAM_SHARED")):
        return
    root, peer = Path(shared, "cases", "large"), _small(cap)
    cases = {case["name"]: case for case in json.loads((root / "cases.json").read_text("utf-8"))}
    for name in ("refinery-40", "refinery-300"):
        run = ours("analyze", root / f"{name}.toml", cap=cap, repeats=SHORT)
        errors = (
            _errors(exact, _measure(run, key.removeprefix("measures.")), limit=2e-6)
            for key, exact in cases[name]["values"].items()
        )
        yield f"{name}, whole report : a small model", run, peer, "; ".join(errors)
    page = folder / "refinery.html"
    run = ours("analyze", root / "refinery-40.toml", "--output", page, cap=cap, repeats=SHORT)
    yield "refinery-40, with HTML : a small model", run, peer, _size(page)


def large_models(folder, cap):
    if not (shared := os.environ.get("SYSML2RAM_SHARED")):
        return
    root, peer = Path(shared, "bench"), _small(cap)
    run = ours("analyze", root / "many-400.xmi", cap=cap, repeats=SHORT)
    yield "400 instances, whole report : a small model", run, peer, ""
    for title, command, written in (
        ("100 parts to PRISM", ("export", root / "parts-100.xmi", "--to", "prism"), "parts.sm"),
        ("400 states to HTML", ("analyze", root / "flat-400.xmi"), "flat.html"),
    ):
        run = ours(*command, "--output", folder / written, cap=cap, repeats=SHORT)
        yield f"{title} : a small model", run, peer, _size(folder / written)


def sweep(folder, cap):
    job = ("analyze", FIXTURES / "satellite.xmi")
    run = ours(*job, "--sweep", "r=0.0009..0.9:0.0009", cap=cap, repeats=SHORT)
    peer = ours(*job, "--set", "r=0.9", cap=cap, repeats=SHORT)
    points = json.loads(run.output)["points"]
    assert len(points) == 1000
    last = points[-1]["measures"]["steady_availability"]
    errors = _errors(1 - _measure(peer, "steady_availability"), 1 - last)
    yield "1,000 sweep points : one point", run, peer, errors


def start(folder, cap):
    imports = "import lxml.etree, networkx, scipy.sparse.linalg, typer"
    peer = python("-c", imports, cap=cap, repeats=SHORT)
    yield "a small model : bare imports", _small(cap), peer, ""


def large_file(folder, cap):
    """One state machine among 100 MB of other elements, as in a whole project's export."""
    life = machine()
    life.initial("Working")
    life.transition("Working", "Broken", rate=1)
    life.transition("Broken", "Working", rate=3)
    path = Path(life.write(folder))
    head, tag, tail = path.read_text(encoding="utf-8").partition("</uml:Model>")
    block = (
        '<packagedElement xmi:type="uml:Class" xmi:id="c{0}" name="Block{0}">'
        '<ownedAttribute xmi:type="uml:Property" xmi:id="a{0}" name="mass" visibility="public"/>'
        '<ownedOperation xmi:type="uml:Operation" xmi:id="o{0}" name="start"/>'
        '<ownedComment xmi:type="uml:Comment" xmi:id="n{0}" body="A part of the design."/>'
        "</packagedElement>\n"
    )
    assert tag
    # Block by block, since each later process inherits the peak memory of this one.
    with path.open("w", encoding="utf-8") as file:
        file.write(head)
        file.writelines(map(block.format, range(10**8 // len(block.format(100_000)))))
        file.write(tag + tail)
    run = ours("analyze", path, "--up", "Working", cap=cap)
    peer = python("-c", "import sys, lxml.etree as e; e.parse(sys.argv[1])", path, cap=cap)
    errors = _errors(0.25, _measure(run, "steady_unavailability"))
    yield "100 MB of XMI : a bare parse", run, peer, errors


JOBS = {
    job.__name__: job
    for job in (
        *(plant_steady, plant_downtime, plant_report, corpus, growth),
        *(constellation, large_systems, large_models, sweep, start, large_file, aralia),
    )
}


def _plant(folder, units):
    (place := folder / f"plant{units}").mkdir(exist_ok=True)
    return plant(units).write(place)


def _prism(folder, units):
    (path := folder / f"plant{units}.sm").write_text(plant_in_prism(units), encoding="utf-8")
    return path


@cache
def _storm_steady(folder, cap):
    return storm(_prism(folder, 15), 'S=? [ !"up" ]', "", "GAUSS_SEIDEL", cap=cap, repeats=SHORT)


def _storm_at_its_best(path, query, constants, exact, cap):
    """In the long run Gauss-Seidel can be a hundred times as fast as Storm's default, or fail."""
    if query.startswith("S") or query.endswith("[ S ]"):
        run = storm(path, query, constants, "GAUSS_SEIDEL", cap=cap)
        if not run.capped and math.isclose(_printed(run), exact, rel_tol=1e-5):
            return run
    return storm(path, query, constants, cap=cap)


@cache
def _small(cap):
    return ours("analyze", FIXTURES / "pump-station.xmi", "--time", "1y", cap=cap, repeats=SHORT)


def _size(path):
    return f"{path.stat().st_size // 1000:,} kB" if path.exists() else "not written"


def _measure(run, key):
    return None if run.capped else json.loads(run.output)["measures"][key]


def _printed(run):
    return None if run.capped else float(run.output.split()[-1])


def _errors(exact, *values, limit=1e-6):
    """Ours comes first and must be right. The peer's error is only shown."""
    errors = [None if value is None else abs(value / exact - 1) for value in values]
    if errors[0] is not None and not errors[0] <= limit:
        raise RuntimeError(f"Our answer is {values[0]}, and the reference is {exact}.")
    return "error " + " : ".join("none" if each is None else f"{each:.0e}" for each in errors)
