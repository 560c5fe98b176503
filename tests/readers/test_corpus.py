"""Real exports hold what their manifest counts."""

import csv
from collections import Counter

import pytest

from sysml2ram.readers.formats import read_model


def counted(document):
    drawn = (machine for machine in document.machines.values() if not machine.synthetic)
    machines = [machine for machine in drawn if machine.location.file == document.file]
    kinds = Counter(v.kind.value for machine in machines for v in machine.vertices.values())
    del kinds["connectionPointReference"]
    return {
        "state_machines": str(len(machines)),
        "regions": str(sum(len(machine.regions) for machine in machines)),
        "states": str(kinds.pop("state", 0)),
        "final_states": str(kinds.pop("final", 0)),
        "pseudostates": ";".join(f"{kind}={count}" for kind, count in sorted(kinds.items())),
        "transitions": str(sum(len(machine.transitions) for machine in machines)),
    }


@pytest.mark.parametrize("tool", ["papyrus", "magicdraw", "topcased", "omg"])
def test_the_counts_of_the_manifest(shared, tool):
    corpus = shared / "corpus" / "xmi"
    manifest = (corpus / "manifest.tsv").read_text(encoding="utf-8").splitlines()
    rows = [r for r in csv.DictReader(manifest, delimiter="\t") if r["file"].startswith(f"{tool}/")]
    assert rows
    for row in rows:
        found = counted(read_model(corpus / row["file"]))
        assert found == {key: row[key] for key in found}, row["file"]
