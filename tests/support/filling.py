"""Fills in what `init` wrote, knowing only what the two files say."""

import csv
import re
import tomllib

_ANSWERS = {"guards": "true", "behaviours": "false", "parameters": "1"}
_BLANK = re.compile(r'^(".*") = ""(?:  #.*)?$')
_START = re.compile(r"""^  "",  # '(.*?)'(?:, .*| or .*)?$""")


def states_of(study):
    return list(tomllib.loads(study.read_text(encoding="utf-8")).get("states", ()))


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
            lines.append(f'  "{start[1]}",')
        else:
            filled = {'time = ""': 'time = "100 h"', "enabled = true": "enabled = false"}
            lines.append(filled.get(line, line))
    study.write_text("\n".join(lines), encoding="utf-8")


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
