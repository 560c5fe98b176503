"""From a modeller's own export to a report, by `init` alone, and confirmed by Storm."""

import shutil

import pytest

import sysml2ram
from sysml2ram.calculus.selection import candidates, select
from sysml2ram.readers.formats import read_model
from tests.support.cli import run
from tests.support.filling import fill_study, fill_table, init_and_fill
from tests.support.storm import confirm

# By tool: the file, the machine, the state that is down, and guards that are not simply true.
EXPORTS = {
    "Papyrus": ("papyrus/ordershipping.uml", None, "CUSTOMER_ERROR", {}),
    "Cameo": ("magicdraw/stars-cameo2022x.xml", None, "Bar", {}),
    "Enterprise Architect": ("ea/mars-shiftjis.xml", None, "State3", {}),
    "Visual Paradigm": ("visualparadigm/allkinds.xmi", None, "State2", {}),
    "StarUML": ("staruml/submachine-history.xmi", "StateMachine1", "D", {}),
    "ArgoUML": ("argouml/ufsm-argo034.xmi", None, "Machine2.final", {}),
    "OMG canonical": (
        "omg/miwg-tc7-canonical.xmi",
        "simpleStateMachine",
        "state_2",
        {"x<0": 0.2, "x>0": 0.5, "x==0": 0.3},
    ),
    "Topcased": ("topcased/elevator.uml", "StateMachine_Door", "Locked", {}),
    "Capella": (
        "capella/ife.melodymodeller",
        "System Analysis::IFE System::PTV Movie Player Modes",
        "Seat TV - Audio Announcement Running",
        {},
    ),
    "Gaphor": ("gaphor/coffee-machine.gaphor", None, "Heat Water", {}),
}


@pytest.mark.parametrize("tool", EXPORTS)
def test_init_filling_in_and_analyze(shared, tmp_path, tool):
    file, machine, down, answers = EXPORTS[tool]
    export = shutil.copy(shared / "corpus" / "xmi" / file, tmp_path)
    study = tmp_path / "study.toml"
    assert run("init", export, "-o", study, *(["--machine", machine] * bool(machine))).status == 0
    fill_study(study, down, answers)
    fill_table(tmp_path / "study-rates.csv")

    assert [each["missing"] for each in run("inspect", study, "--json").json["candidates"]] == [[]]
    model = sysml2ram.load(study)
    report = model.analyze()
    assert (
        run("analyze", study, "--json").json["measures"]["downtime"] == report.measures["downtime"]
    )
    assert 0.001 < report.measures["unreliability"] < 0.999
    confirm(report, model.export("prism"))


# The files with no system, and why. Every system of every other file gets a report.
NO_SYSTEM = {
    "all-elements.xmi": "Umbrello stores only drawings",
    "saf-ffds-2026x.mdzip": "No state machine in the file has a state",
}


def systems_of(path):
    """The loaded file, and the names that --machine takes."""
    document = read_model(str(path))
    if not (names := candidates(document)):
        select(document, None)  # says why
    return sysml2ram.load(path), names


@pytest.mark.parametrize("folder", ["xmi", "projects"])
def test_one_round_of_init_is_enough_for_every_real_system(shared, tmp_path, folder):
    files = [
        path
        for path in sorted((shared / "corpus" / folder).rglob("*"))
        if path.is_file() and path.suffix not in (".md", ".tsv") and "rhapsody" not in path.parts
    ]
    stuck, reports = {}, 0
    for number, path in enumerate(files):
        if path.name in NO_SYSTEM:
            with pytest.raises(sysml2ram.InputError, match=NO_SYSTEM[path.name]):
                systems_of(path)
            continue
        model, names = systems_of(path)
        for index, name in enumerate(names):
            study = init_and_fill(model, tmp_path / f"{number}-{index}.toml", machine=name)
            try:
                assert 0 <= sysml2ram.load(study).analyze().measures["unreliability"] <= 1
                reports += 1
            except sysml2ram.Error as error:
                stuck[path.name, name] = str(error)
    assert not stuck
    assert reports >= len(files) - len(NO_SYSTEM) > 0


@pytest.mark.parametrize("folder", ["prism", "profiles", "trees"])
def test_no_real_file_makes_inspect_fail_by_a_fault_of_ours(shared, folder):
    """A fault of ours has the status 70. The readers' tests open every file of `xmi`."""
    files = [path for path in (shared / "corpus" / folder).rglob("*") if path.is_file()]
    runs = {path: run("inspect", path) for path in files}
    assert runs
    assert not {path: each.err for path, each in runs.items() if each.status not in (0, 2)}
