"""Where a result goes: to the screen, to standard output as JSON, or to the file that -o names."""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import sysml2ram
from sysml2ram.cli import streams
from sysml2ram.cli.flags import Format, Tool
from sysml2ram.errors import InputError, Location, Problem, listing
from sysml2ram.writers import files
from sysml2ram.writers.data import to_csv, to_json
from sysml2ram.writers.inspection_outline import outline_inspection
from sysml2ram.writers.markdown import to_markdown
from sysml2ram.writers.outline import Outline, one_line
from sysml2ram.writers.report_outline import outline_report

if TYPE_CHECKING:
    from collections.abc import Callable

    from sysml2ram import Export, Inspection, Model, Report

_REPORT_WRITERS: dict[str, Callable[[Report | Inspection], str]] = {
    ".md": lambda result: to_markdown(_outline(result)),
    ".json": lambda result: to_json(result.to_dict()),
    ".csv": lambda result: to_csv(result.to_dict()),
}
_EXPORT_SUFFIXES = {
    Format.PRISM: (".prism", ".sm", ".pm"),
    Format.DOT: (".dot", ".gv"),
    Format.CSV: (".csv",),
    Format.MTX: (".mtx",),
}


def check_report_file(output: Path | None, model: Model) -> None:
    if output:
        files.check_output(output, _REPORT_WRITERS, _inputs(model))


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


def deliver_result(result: Report | Inspection, as_json: bool, output: Path | None) -> None:
    if output:
        files.write_files({output: _REPORT_WRITERS[output.suffix.lower()](result)})
    try:
        if as_json:
            streams.pipe(to_json(result.to_dict()))
        else:
            from sysml2ram.writers.terminal import to_terminal

            streams.show(to_terminal(_outline(result), sys.stdout))
    finally:
        # Last, so that they stay in view, and even if the reader of a pipe has left.
        streams.say("warning", *result.warnings)


def deliver_export(export: Export, as_json: bool, output: Path | None) -> None:
    if output:
        contents = {output: export.text}
        beside = output.with_suffix(".props")
        if export.properties and files.is_replaceable(beside):
            contents[beside] = files.sealed(export.properties)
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
        f"Wrote {' and '.join(names)}. Fill them in, then inspect or analyze {names[0]}.\n"
    )


def deliver_profile(tool: Tool, output: Path | None) -> None:
    """A profile that is in use has ids that models refer to, so none is replaced."""
    from sysml2ram.writers.profile import SUFFIXES, profile_text

    if output:
        files.check_output(output, {f".{end.rpartition('.')[2]}" for end in SUFFIXES[tool]}, ())
        files.create_files({output: profile_text(tool)})
        streams.show(f"Wrote {one_line(str(output))}.\n")
    else:
        streams.pipe(profile_text(tool))


def _outline(result: Report | Inspection) -> Outline:
    if isinstance(result, sysml2ram.Report):
        return outline_report(result)
    return outline_inspection(result)


def _inputs(model: Model) -> set[str]:
    from sysml2ram.api.model import files_read

    return files_read(model)
