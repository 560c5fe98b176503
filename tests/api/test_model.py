import dataclasses
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import sysml2ram
from tests.support.cli import pump, run


def close(value):
    return pytest.approx(value, rel=1e-6, abs=0)


@pytest.fixture
def path(tmp_path):
    return pump().write(tmp_path)


def test_the_public_surface():
    assert set(sysml2ram.__all__) == {
        *("load", "Model", "Report", "Inspection", "Export", "__version__"),
        *(
            "Answers",
            "Estimates",
            "Sweep",
            "Threshold",
            "allocate",
            "Allocation",
            "tree",
            "TreeReport",
        ),
        *("Error", "InputError", "LimitError", "AccuracyError"),
    }
    assert all(getattr(sysml2ram, name) for name in sysml2ram.__all__)
    assert not hasattr(sysml2ram, "analyse")


def test_importing_loads_no_heavy_library():
    script = "import sys, sysml2ram; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "scipy", "lxml", "networkx"} & set(loaded)


def test_an_override_lasts_for_one_call_and_parameters_merge(path):
    model = sysml2ram.load(path, parameters={"lam": 0.01, "mttr": "1 d"})
    overridden = model.analyze(parameters={"lam": np.float64(0.02)}).measures
    assert (overridden["mttf"], overridden["mttr"]) == close((50, 24))
    assert model.analyze(only="mttf").measures == close({"mttf": 100})


def test_down_overrides_a_default_up(path):
    report = sysml2ram.load(path, up="Ok").analyze(down="Ok")
    assert report.measures["steady_availability"] == close(1 / 101)


@pytest.mark.parametrize("limit", ["30 min", 0.5, ["30 min"]])
def test_one_value_stands_for_a_list(path, limit):
    curve = sysml2ram.load(path).analyze(restore_within=limit).maintainability.curve
    assert (curve[0].time, curve[0].probability) == close((0.5, -np.expm1(-0.05)))


def test_an_unknown_option_is_a_type_error(path):
    with pytest.raises(TypeError, match="Did you mean 'machine'"):
        sysml2ram.load(path, machin="Pump")
    with pytest.raises(TypeError, match="'time' is not an option"):
        sysml2ram.load(path).inspect(time=1)


def test_a_problem_in_an_option_names_it(path):
    with pytest.raises(sysml2ram.InputError) as caught:
        sysml2ram.load(path).analyze(up="Nowhere")
    assert [problem.location.file for problem in caught.value.problems] == ["--up"]


@pytest.mark.parametrize(
    ("kind", "command", "options"),
    [("Report", "analyze", {}), ("Inspection", "inspect", {}), ("Export", "export", {"to": "dot"})],
)
def test_a_result_is_frozen_and_mirrors_its_command(tmp_path, kind, command, options):
    path = pump("<script>").write(tmp_path)
    result = getattr(sysml2ram.load(path), command)(**options)
    assert isinstance(result, getattr(sysml2ram, kind))
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.warnings = ()
    assert pickle.loads(pickle.dumps(result)) == result
    flags = [f"--{name}={value}" for name, value in options.items()]
    assert json.loads(json.dumps(result.to_dict())) == run(command, path, *flags, "--json").json
    assert "<script>" not in result._repr_html_()
    assert "&lt;script&gt;" in result._repr_html_()


def test_graph(path):
    graph = sysml2ram.load(path).graph()
    name = dict(graph.nodes(data="name"))
    edges = {(name[source], name[target]) for source, target in graph.edges()}
    assert edges == {("start", "Ok"), ("Ok", "Failed"), ("Failed", "Ok")}


def test_the_generator_has_its_diagonal_and_needs_no_condition(tmp_path):
    model = sysml2ram.load(pump(marked=False).write(tmp_path))
    assert model.generator().toarray() == close(np.array([[-1e-3, 1e-3], [0.1, -0.1]]))


def test_the_generator_passes_on_warnings(tmp_path):
    noisy = pump()
    noisy.transition("Ok", "Failed", rate="lam", effect="send Alarm")
    with pytest.warns(UserWarning, match="Alarm"):
        sysml2ram.load(noisy.write(tmp_path)).generator()


def test_only_prism_needs_a_condition(tmp_path):
    model = sysml2ram.load(pump(marked=False).write(tmp_path))
    assert all(model.export(to).text for to in ("dot", "csv", "mtx"))
    with pytest.raises(sysml2ram.InputError, match="--up"):
        model.export("prism")
    with pytest.raises(sysml2ram.InputError, match="prism"):
        model.export("jani")


def test_a_table_rates_the_chosen_machine_among_namesakes(tmp_path):
    first = pump()
    second = first.model.machine("Fan")
    second.initial("Ok")
    second.transition("Ok", "Failed")
    table = tmp_path / "rates.csv"
    table.write_text("element,mean\nOk -> Failed,7 h\n")
    report = sysml2ram.load(first.write(tmp_path), rates=table).analyze(machine="Fan", up="Ok")
    assert (report.measures["mttf"], report.warnings) == (close(7), ())


def test_a_grid_puts_its_sweep_into_the_report(tmp_path):
    steps = []
    report = sysml2ram.load(pump().write(tmp_path)).analyze(
        grid={"mttr": ["10 h", "20 h"]}, progress=lambda *step: steps.append(step)
    )
    found = [point.values["steady_availability"] for point in report.sweep.points]
    assert found == pytest.approx([1 / 1.01, 1 / 1.02], rel=1e-6, abs=0)
    assert steps == [(1, 2), (2, 2)]
