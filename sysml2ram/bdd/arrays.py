"""A decision diagram as arrays, so that a whole level is worked at once."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from sysml2ram.arrays import Indices


@dataclass(frozen=True)
class Diagram:
    """A decision diagram as arrays that are indexed by node.

    Nodes 0 and 1 are false and true. The others follow by level, from the bottom up.
    """

    level: Indices
    high: Indices
    low: Indices
    root: int

    def levels(self) -> Iterator[tuple[int, slice]]:
        starts = (np.flatnonzero(np.diff(self.level[1:])) + 2).tolist()
        for start, stop in pairwise([*starts, len(self.level)]):
            yield int(self.level[start]), slice(start, stop)


def exported(function: Any) -> Diagram:
    """OxiDD's diagram as arrays.

    OxiDD hands over a whole diagram only as a DDDMP file. Complemented edges are unfolded.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram")
        function.manager.export_dddmp(path, [function], ascii=True)
        head, _, body = path.read_bytes().partition(b".nodes\n")
    header = {words[0]: words[1:] for words in map(bytes.split, head.splitlines())}
    # A ZBDD calls its terminals E and B.
    names = {b"F": -2, b"E": -2, b"T": -1, b"B": -1}
    for name, code in names.items():
        body = body.replace(b" %b " % name, b" %d " % code, 1)
    table = np.fromstring(body.removesuffix(b".end\n"), dtype=np.intp, sep=" ").reshape(-1, 4)
    # Node n is at 2n, and its complement at 2n + 1.
    edges = np.repeat(2 * (np.abs(table[:, 2:]) - 1) + (table[:, 2:] < 0), 2, axis=0)
    edges[1::2] ^= 1
    kinds, root = np.repeat(table[:, 1], 2), int(header[b".rootids"][0])
    start = 2 * (abs(root) - 1) + (root < 0)
    order = np.argsort(-kinds, kind="stable")[: np.count_nonzero(kinds >= 0)]
    reached = np.arange(len(kinds)) == start
    for nodes in reversed(np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1)):
        reached[edges[nodes[reached[nodes]]]] = True
    order = order[reached[order]]
    number = ((kinds == -1) ^ (np.arange(len(kinds)) % 2 == 1)).astype(np.intp)
    number[order] = 2 + np.arange(len(order))
    levels = np.array(header[b".ids"], dtype=bytes).astype(np.intp)[kinds[order]]
    high, low = (np.append([0, 1], number[side]) for side in edges[order].T)
    return Diagram(np.append([-1, -1], levels), high, low, int(number[start]))
