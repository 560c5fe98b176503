"""Fills in what `init` wrote, knowing only what the two files say."""

import csv
import json
import re
import tomllib

_ANSWERS = {"guards": "true", "behaviours": "false", "parameters": "1"}
_BLANK = re.compile(r'^(".*") = ""(?:  #.*)?$')
_START = re.compile(r"""^  "",  # '(.*?)'(?:, .*| or .*)?$""")


def states_of(study):
    """The states that are there to be marked."""
    states = tomllib.loads(study.read_text(encoding="utf-8")).get("states", {})
    return [name for name, entry in states.items() if entry == ""]


def fill_study(study, down, answers=()):
    """Marks one state, starts each region in its first, and leaves out what is broken.

    `answers` has values for some guards, behaviours or parameters, in place of the plainest.
    """
    lines, table = [], ""
    for line in study.read_text(encoding="utf-8").splitlines():
        table = line.strip("[]") if line.startswith("[") else table
        if blank := _BLANK.match(line):
            [key] = tomllib.loads(line)
            usual = _ANSWERS.get(table, '"failure"' if key == down else '""')
            lines.append(f"{blank[1]} = {dict(answers).get(key, usual)}")
        elif start := _START.match(line):
            lines.append(f"  {json.dumps(start[1], ensure_ascii=False)},")
        else:
            filled = {'time = ""': 'time = "100 h"', "enabled = true": "enabled = false"}
            lines.append(filled.get(line, line))
    study.write_text("\n".join(lines), encoding="utf-8")


def init_and_fill(model, study, **options):
    """Writes the study of a loaded model, and fills it and its table in once, by rule."""
    _, table = model.init(study, **options)
    fill_study(study, next(reversed(states_of(study)), None))
    fill_table(table)
    return study


def fill_table(table):
    """Gives every row a mean, with few of them alike."""
    with table.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.DictReader(file)
        rows, header = list(reader), reader.fieldnames
    with table.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, header)
        writer.writeheader()
        for number, row in enumerate(rows):
            writer.writerow(row | {"mean": 20 + 7 * (number % 11), "unit": "h"})
