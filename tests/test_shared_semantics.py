"""The reference models, one for each rule, against their exact answers."""

import json
import os
from pathlib import Path

import pytest

from tests.support.cli import run


def reference_models():
    folder = os.environ.get("SYSML2RAM_SHARED")
    if not folder:
        return ["none"]  # one case, which the `shared` fixture skips
    return list(answers(Path(folder)))


def answers(shared):
    return json.loads((shared / "semantics" / "answers.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", reference_models())
def test_reference_model(shared, name):
    answer = answers(shared)[name]
    result = run("analyze", shared / "semantics" / name, *answer["args"], "--json")
    if "refused" in answer:
        assert (result.status, result.out) == (2, "")
        assert [word for word in answer["refused"] if word not in result.err] == []
    else:
        for key, value in ({"mtbf": None, "mttr": None} | answer["expected"]).items():
            expected = value if value in (None, "inf") else pytest.approx(value, rel=1e-6, abs=0)
            assert result.json["measures"][key] == expected, key
