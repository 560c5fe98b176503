"""Files as Papyrus and Cameo saved them, with rates that we made up, confirmed by Storm."""

from pathlib import Path

import pytest

import sysml2ram
from tests.support.storm import confirm, is_flat

TABLES = Path(__file__).parent / "rates"
# By table: the file, the machine, what is down and the mission time.
CASES = {
    "error-board": (
        "papyrus/chess-errormodel.uml",
        "SmDiagramErrorBoardSystem",
        "FailureMode1",
        "1000 h",
    ),
    "linked-pseudostates": ("papyrus/linked-pseudostates.uml", None, "S3 | S5", "200 h"),
    "connection-points": ("papyrus/connectionpointref.uml", "StateMachine", "S22 | S3", "100 h"),
    "mould-motor": ("papyrus/smartmold.uml", "OpeningMvtMotorBehavior", "LinearPhase", "20 s"),
    "camera-link": ("magicdraw/ares-i-md165.xml", "422_FC-CTC", "Failed", "500 h"),
    "keyboard": ("magicdraw/calculator-md168.mdxml", "Keyboard", "not Accepting", "100 h"),
}


@pytest.mark.parametrize("table", CASES)
def test_storm_confirms_the_report(shared, table):
    file, machine, down, time = CASES[table]
    model = sysml2ram.load(
        shared / "corpus" / "xmi" / file, machine=machine, rates=TABLES / f"{table}.csv", down=down
    )
    report, export = model.analyze(time), model.export("prism", time)
    assert 0.01 < report.measures["unreliability"] < 0.999
    assert not is_flat(export)
    confirm(report, export)
