"""Runs the jobs beside their peers, and prints the ratios as a Markdown table."""

import argparse
import compileall
import tempfile
from pathlib import Path

from tests.benchmarks.jobs import JOBS, warm_up


def pair(ours, peer, unit):
    return f"{ours:,.{unit == 's':d}f} : {peer:,.{unit == 's':d}f} {unit}"


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(JOBS)}; all by default")
    parser.add_argument("--cap", type=float, default=120, help="seconds after which a run stops")
    given = parser.parse_args()
    if unknown := set(given.jobs) - set(JOBS):
        parser.error(f"no such job: {', '.join(unknown)}")
    compileall.compile_dir(Path(__file__).parents[2] / "sysml2ram", quiet=1)  # as pip does
    print("| Ours : peer | Time | Ratio | Peak memory | Ratio | Check |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        warm_up(Path(folder))
        for name in given.jobs or JOBS:
            for title, run, peer, check in JOBS[name](Path(folder), given.cap):
                bound = ("", "< ", "> ", "? ")[2 * run.capped + peer.capped]
                cells = (
                    title,
                    pair(run.seconds, peer.seconds, "s"),
                    f"{bound}{run.seconds / peer.seconds:.3g}",
                    pair(run.megabytes, peer.megabytes, "MB"),
                    f"{run.megabytes / peer.megabytes:.2g}",
                    check,
                )
                print(f"| {' | '.join(cells)} |", flush=True)


main()
