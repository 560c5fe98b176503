"""A flat chain as a table of transitions, or as its generator. States are numbered from 1."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, diags_array

from sysml2ram.model.chain import FlatChain
from sysml2ram.model.system import DOWN, FAILED, System
from sysml2ram.writers.data import csv_text
from sysml2ram.writers.outline import one_line

_PER_LINE = 20  # the Matrix Market format allows a line 1024 characters


def to_table(chain: FlatChain) -> str:
    words = [chain.describe(state) for state in range(len(chain.initial))]
    headings = ("source", "target", "source_configuration", "target_configuration", "rate")
    rows = ((i + 1, j + 1, words[i], words[j], rate) for i, j, rate in _entries(chain.rates))
    return csv_text(itertools.chain([headings], rows))


def to_matrix_market(system: System, chain: FlatChain) -> str:
    generator = csr_array(chain.rates - diags_array(chain.rates.sum(axis=1)))
    generator.eliminate_zeros()
    generator.sort_indices()
    name = one_line(system.name)[:80].encode("ascii", "backslashreplace").decode()
    starts = [f"{state + 1}={p!r}" for state, p in enumerate(chain.initial.tolist()) if p]
    lines = [
        "%%MatrixMarket matrix coordinate real general",
        f"% The generator of {name}, in rates per {system.time_unit.symbol} from row to column.",
        *_listed("initial", starts),
    ]
    for label in (DOWN, FAILED) if chain.labels else ():
        lines += _listed(label, [str(s + 1) for s in chain.labels[label].nonzero()[0].tolist()])
    lines.append(f"{len(chain.initial)} {len(chain.initial)} {generator.nnz}")
    lines += (f"{row + 1} {column + 1} {rate!r}" for row, column, rate in _entries(generator))
    return "\n".join(lines) + "\n"


def _entries(matrix: csr_array[np.float64]) -> Iterator[tuple[int, int, float]]:
    entries = matrix.tocoo()
    return zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)


def _listed(key: str, items: list[str]) -> Iterator[str]:
    for start in range(0, len(items) or 1, _PER_LINE):
        yield " ".join((f"% {key}:", *items[start : start + _PER_LINE]))
