"""Where a result goes: to the screen, to standard output as JSON, or to the file that -o names."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from sysml2ram.cli import streams
from sysml2ram.cli.flags import Format, Tool
from sysml2ram.errors import InputError, Location, Problem, listing
from sysml2ram.writers import files
from sysml2ram.writers.data import csv_text, document_rows, to_json
from sysml2ram.writers.markdown import to_markdown
from sysml2ram.writers.outline import one_line

if TYPE_CHECKING:
    from sysml2ram import Export, Model
    from sysml2ram.api.results import Result

_REPORT_SUFFIXES = (".html", ".md", ".json", ".csv", ".xlsx")
_PLOT_SUFFIXES = (".svg", ".png")
_EXPORT_SUFFIXES = {
    Format.PRISM: (".prism", ".sm", ".pm"),
    Format.DOT: (".dot", ".gv"),
    Format.CSV: (".csv",),
    Format.MTX: (".mtx",),
    Format.OPEN_PSA: (".xml",),
}


def check_report_files(
    outputs: Sequence[Path] | None,
    model: Model | None,
    others: Sequence[str] = (),
    plots: bool = False,
    also: Sequence[str] = (),
) -> None:
    for output in outputs or ():
        if output.suffix.lower() in _PLOT_SUFFIXES and not plots:
            place = Location(str(output))
            raise InputError(Problem("A plot needs a sweep.", "Give --sweep.", place))
        suffixes = (*_REPORT_SUFFIXES, *(_PLOT_SUFFIXES if plots else ()), *also)
        files.check_output(output, suffixes, _inputs(model, others))


def export_format(to: Format | None, output: Path | None, model: Model) -> Format:
    """The format that --to or the suffix names, once the file is known to be writable."""
    by_suffix = {suffix: key for key, suffixes in _EXPORT_SUFFIXES.items() for suffix in suffixes}
    if output:
        suffixes = (*_EXPORT_SUFFIXES[to], ".txt") if to else by_suffix
        files.check_output(output, suffixes, _inputs(model))
        return to or by_suffix[output.suffix.lower()]
    if to is None:
        remedy = f"Give --to {listing(Format, 'or')}, or a file to -o."
        raise InputError(Problem("The format is missing.", remedy, Location("--to")))
    return to


def deliver_result(result: Result, as_json: bool, outputs: Sequence[Path] | None) -> None:
    files.write_files({path: _file_content(result, path.suffix.lower()) for path in outputs or ()})
    try:
        if as_json:
            streams.pipe(to_json(result.to_dict()))
        else:
            from sysml2ram.api.results import outline
            from sysml2ram.writers.terminal import to_terminal

            streams.show(to_terminal(outline(result), sys.stdout))
    finally:
        # Last, so that they stay in view, and even if the reader of a pipe has left.
        streams.say("warning", *result.warnings)
    if not getattr(result, "passed", True):
        raise typer.Exit(1)


def show_aside(result: Result) -> None:
    from sysml2ram.api.results import outline
    from sysml2ram.writers.terminal import to_terminal

    print(to_terminal(outline(result), sys.stderr), file=sys.stderr)


def deliver_export(export: Export, as_json: bool, output: Path | None) -> None:
    if output:
        from sysml2ram.writers import seal

        contents = {output: export.text}
        beside = output.with_suffix(".props")
        if export.properties:
            from sysml2ram.writers.prism.command import with_file_names

            named = with_file_names(export.properties, output.name, beside.name)
            export = replace(export, properties=named)
        if export.properties and seal.is_replaceable(beside):
            contents[beside] = seal.sealed(export.properties)
        elif export.properties:
            kept = Problem(
                "The file is not as sysml2ram wrote it, so it is kept and may not fit the model.",
                "Delete it to get a new one.",
                Location(str(beside)),
            )
            export = replace(export, warnings=(*export.warnings, kept))
        files.write_files(contents)
    streams.say("warning", *export.warnings)
    if as_json:
        streams.pipe(to_json(export.to_dict()))
    elif output:
        streams.show(f"Wrote {one_line(' and '.join(map(str, contents)))}.\n")
    else:
        streams.pipe(export.text)


def announce_study(study: Path, table: Path) -> None:
    names = [one_line(str(path)) for path in (study, table)]
    streams.show(
        f"Wrote {' and '.join(names)}. Fill in what applies, then inspect or analyze {names[0]}.\n"
    )


def deliver_profile(tool: Tool, output: Path | None) -> None:
    """Writes the RAM profile. No file is replaced, since models refer to a profile's ids."""
    from sysml2ram.writers.profile import SUFFIXES, profile_text

    if output:
        files.check_output(output, {f".{end.rpartition('.')[2]}" for end in SUFFIXES[tool]}, ())
        files.create_files({output: profile_text(tool)})
        streams.show(f"Wrote {one_line(str(output))}.\n")
    else:
        streams.pipe(profile_text(tool))


def _file_content(result: Result, suffix: str) -> str | bytes:
    from sysml2ram.api.results import Allocation, Answers, Report, Sweep, TreeReport, outline
    from sysml2ram.results import queries

    if suffix == ".xml" and isinstance(result, TreeReport):
        return result.to_open_psa()
    if suffix == ".md":
        return to_markdown(outline(result))
    if suffix == ".html":
        from sysml2ram.writers.page import to_page

        return to_page(outline(result))
    if suffix == ".json":
        return to_json(result.to_dict())
    from sysml2ram.writers import sheets

    swept = result.sweep if isinstance(result, Report) else result
    if isinstance(swept, queries.Sweep) and suffix in _PLOT_SUFFIXES:
        from sysml2ram.writers.plots.plot import plot

        return plot(swept, "svg" if suffix == ".svg" else "png")
    if isinstance(result, Sweep | Answers):
        rows = (
            sheets.sweep_rows(result) if isinstance(result, Sweep) else sheets.answers_rows(result)
        )
    else:
        rows = document_rows(result.to_dict())
    if suffix == ".csv":
        return csv_text(rows)
    is_report = isinstance(result, Report | Allocation | TreeReport)
    readable = sheets.outline_sheets(outline(result)) if is_report else {}
    return sheets.xlsx_bytes({"Results": rows, **readable})


def _inputs(model: Model | None, others: Sequence[str] = ()) -> list[str]:
    """The user's files that this run has yet to read, or names without reading them."""
    from sysml2ram.api.model import files_named
    from sysml2ram.api.sources import with_all_named

    return with_all_named([*(files_named(model) if model else ()), *others])
