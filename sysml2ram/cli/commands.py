"""The commands. They import the stages late, so that `--help` is quick."""

from typing import TYPE_CHECKING, Annotated

import typer

import sysml2ram
from sysml2ram.cli import flags, output, streams
from sysml2ram.cli.dispatch import Question
from sysml2ram.cli.progress import progress

if TYPE_CHECKING:
    from sysml2ram.api.options import Options

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        streams.show(f"sysml2ram {sysml2ram.__version__}\n")
        raise typer.Exit


@app.callback()
def _before_any(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
    # Declared for the help alone: `main` takes it from anywhere on the line.
    debug: Annotated[bool, typer.Option("--debug", help="Show a traceback on failure.")] = False,
) -> None:
    """Reliability, availability and maintainability from SysML state machines."""


@app.command()
def analyze(
    path: flags.ModelFile,
    machine: flags.Machine = None,
    time: flags.Time = None,
    up: flags.Up = None,
    down: flags.Down = None,
    assignments: flags.Set = None,
    rates: flags.Rates = None,
    only: flags.Only = None,
    restore_within: flags.RestoreWithin = None,
    require: flags.Require = None,
    sensitivity: flags.Sensitivity = None,
    uncertain: flags.Uncertain = None,
    samples: flags.Samples = None,
    compare: flags.Compare = None,
    review: flags.Review = False,
    level: flags.Level = None,
    age: flags.Age = None,
    observed: flags.Observed = None,
    without: flags.Without = None,
    sweep: flags.Sweep = None,
    find: flags.Find = None,
    target: flags.Target = None,
    scheduler: flags.Scheduler = None,
    bounds: flags.Bounds = False,
    simulate: flags.Simulate = False,
    runs: flags.Runs = None,
    seed: flags.Seed = None,
    semantics: flags.Semantics = None,
    phases: flags.Phases = None,
    optimise: flags.Optimise = None,
    max_states: flags.MaxStates = None,
    as_json: flags.Json = False,
    outputs: flags.ReportFiles = None,
) -> None:
    """Report reliability, availability and maintainability."""
    from sysml2ram.api.request import Request

    more: Options = {"without": without or None, "level": level, "observed": observed, "age": age}
    more["optimise"] = optimise
    model = _load(path, machine, up, down, assignments, rates, semantics, max_states, phases, more)
    question = Question(model, outputs, time, sweep, find, target, scheduler)
    request = Request(
        time,
        flags.measures(only),
        restore_within or (),
        require or (),
        flags.measures(sensitivity) or (),
        flags.assignments(uncertain, "--uncertain", "lam=lognormal(1e-4/h, 3)"),
        samples,
        seed,
        compare or (),
        review,
    )
    if bounds or simulate or runs is not None:
        result = question.estimate(request, bounds, simulate, runs)
    else:
        result = question.analyze(request)
    output.deliver_result(result, as_json, outputs)


@app.command()
def check(
    path: flags.ModelFile,
    queries: flags.Queries = None,
    props: flags.Props = None,
    strategy: flags.Strategy = False,
    without: flags.Without = None,
    machine: flags.Machine = None,
    time: flags.Time = None,
    up: flags.Up = None,
    down: flags.Down = None,
    assignments: flags.Set = None,
    rates: flags.Rates = None,
    sweep: flags.Sweep = None,
    find: flags.Find = None,
    target: flags.Target = None,
    scheduler: flags.Scheduler = None,
    semantics: flags.Semantics = None,
    phases: flags.Phases = None,
    optimise: flags.Optimise = None,
    top: flags.Top = None,
    masking: flags.Masking = None,
    kind: flags.Kind = None,
    max_states: flags.MaxStates = None,
    as_json: flags.Json = False,
    outputs: flags.ReportFiles = None,
) -> None:
    """Answer CSL, PCTL and rPATL queries."""
    more = _of_tree(top, masking, kind)
    more["without"] = without or None
    more["optimise"] = optimise
    model = _load(path, machine, up, down, assignments, rates, semantics, max_states, phases, more)
    question = Question(model, outputs, time, sweep, find, target, scheduler)
    output.deliver_result(question.check(queries or (), props, strategy), as_json, outputs)


@app.command()
def tree(
    paths: flags.TreeFiles,
    time: flags.Time = None,
    top: flags.Top = None,
    assignments: flags.Set = None,
    rates: flags.Rates = None,
    machine: flags.Machine = None,
    only: flags.Only = None,
    cut_sets: flags.CutSets = 100,
    masking: flags.Masking = None,
    max_nodes: flags.MaxNodes = None,
    max_states: flags.MaxStates = None,
    as_json: flags.Json = False,
    outputs: flags.ReportFiles = None,
) -> None:
    """Analyse a fault tree."""
    options = _of_tree(top, masking)
    options |= {"machine": machine, "rates": rates, "max_states": max_states}
    options["parameters"] = flags.parameters(assignments)
    with progress("Analysing"):
        if outputs:
            output.check_report_files(
                outputs, None, [*paths, *filter(None, [rates])], also=[".xml"]
            )
        result = sysml2ram.tree(paths, time, flags.measures(only), cut_sets, max_nodes, **options)
    output.deliver_result(result, as_json, outputs)


@app.command()
def allocate(
    table: flags.Subsystems,
    target: flags.SystemTarget,
    method: flags.Method = None,
    time: flags.Time = None,
    path: flags.Predicting = None,
    machine: flags.Machine = None,
    up: flags.Up = None,
    down: flags.Down = None,
    assignments: flags.Set = None,
    rates: flags.Rates = None,
    as_json: flags.Json = False,
    outputs: flags.ReportFiles = None,
) -> None:
    """Split a reliability target over subsystems."""
    if path is None and (machine or up or down or assignments or rates):
        raise typer.BadParameter("The flags of a model need one.", param_hint="--model")
    model = _load(path, machine, up, down, assignments, rates, None) if path else None
    output.check_report_files(outputs, model, [table])
    with progress("Allocating"):
        result = sysml2ram.allocate(table, target, method, time, model)
    output.deliver_result(result, as_json, outputs)


@app.command()
def inspect(
    path: flags.ModelFile,
    machine: flags.Machine = None,
    up: flags.Up = None,
    down: flags.Down = None,
    assignments: flags.Set = None,
    rates: flags.Rates = None,
    semantics: flags.Semantics = None,
    as_json: flags.Json = False,
    outputs: flags.ReportFiles = None,
) -> None:
    """Show what was read and what an analysis still lacks."""
    model = _load(path, machine, up, down, assignments, rates, semantics)
    output.check_report_files(outputs, model)
    with progress("Inspecting"):
        result = model.inspect()
    output.deliver_result(result, as_json, outputs)


@app.command()
def init(
    path: flags.ModelFile, machine: flags.Machine = None, file: flags.StudyFile = None
) -> None:
    """Write a study file and a rate table to fill in."""
    output.announce_study(*sysml2ram.load(path, machine=machine).init(file))


@app.command()
def profile(to: flags.ForTool = None, file: flags.ExportFile = None) -> None:
    """Write the RAM profile, to load into a modeller."""
    output.deliver_profile(to or flags.Tool.PAPYRUS, file)


@app.command()
def export(
    path: flags.ModelFile,
    to: flags.To = None,
    machine: flags.Machine = None,
    time: flags.Time = None,
    up: flags.Up = None,
    down: flags.Down = None,
    assignments: flags.Set = None,
    rates: flags.Rates = None,
    semantics: flags.Semantics = None,
    phases: flags.Phases = None,
    optimise: flags.Optimise = None,
    top: flags.Top = None,
    masking: flags.Masking = None,
    kind: flags.Kind = None,
    max_states: flags.MaxStates = None,
    as_json: flags.Json = False,
    file: flags.ExportFile = None,
) -> None:
    """Write PRISM text, a drawing, the Markov chain or a fault tree."""
    more = _of_tree(top, masking, kind)
    more["optimise"] = optimise
    model = _load(path, machine, up, down, assignments, rates, semantics, more=more)
    to = output.export_format(to, file, model)
    with progress("Exporting"):
        result = model.export(to.value, time, max_states=max_states, phases=phases)
    output.deliver_export(result, as_json, file)


def _of_tree(
    top: str | None, masking: list[str] | None, kind: flags.ChainKind | None = None
) -> "Options":
    return {"top": top, "masking": flags.masking(masking), "kind": kind.value if kind else None}


def _load(
    path: str,
    machine: str | None,
    up: str | None,
    down: str | None,
    assignments: list[str] | None,
    rates: str | None,
    semantics: flags.SemanticsName | None,
    max_states: int | None = None,
    phases: int | None = None,
    more: "Options | None" = None,
) -> "sysml2ram.Model":
    from sysml2ram.api.options import Options

    with progress("Reading"):
        options = Options(
            machine=machine,
            up=up,
            down=down,
            parameters=flags.parameters(assignments),
            rates=rates,
            semantics=semantics.value if semantics else None,
            max_states=max_states,
            phases=phases,
        )
        return sysml2ram.load(path, **(options | (more or {})))
