"""`tree`: reads the files of a fault tree, and has it analysed."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Unpack

from sysml2ram.api.options import FilePath, Options, Quantity, combined
from sysml2ram.api.results import TreeReport
from sysml2ram.api.sources import load_machine
from sysml2ram.api.tree_sources import TreeSources
from sysml2ram.results.fault_tree import LISTED


def tree(
    files: FilePath | Iterable[FilePath],
    time: Quantity | None = None,
    only: str | Iterable[str] | None = None,
    cut_sets: int = LISTED,
    max_nodes: int | None = None,
    **options: Unpack[Options],
) -> TreeReport:
    """Analyse the fault tree that the files make together, and list so many cut sets.

    A study may be among them, and a model with the state machines that its events name.
    """
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    measures = [only] if isinstance(only, str) else None if only is None else list(only)
    sources = TreeSources.read([os.fspath(each) for each in paths], load_machine)
    report = sources.analyze(combined({}, options), time, measures, cut_sets, max_nodes)
    return TreeReport(**vars(report))
