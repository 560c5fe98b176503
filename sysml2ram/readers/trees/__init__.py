"""Fault trees from Open-PSA XML, Galileo text and RAAML models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from sysml2ram.errors import Diagnostics
from sysml2ram.model.fault_tree import FaultTree
from sysml2ram.readers import files, markup
from sysml2ram.readers.decoding import decode
from sysml2ram.readers.trees.collecting import Collector
from sysml2ram.readers.trees.galileo import read_galileo
from sysml2ram.readers.trees.open_psa import read_open_psa


def read_trees(paths: Sequence[str]) -> tuple[FaultTree, list[str]]:
    """The tree that the files make together, and those of them that may hold state machines."""
    diagnostics = Diagnostics()
    collector, documents, others = Collector(diagnostics), [], []
    for file in paths:
        data = files.read_bytes(file)
        if not (files.is_archive(data) or markup.looks_like_xml(data)):
            read_galileo(decode(data).text, file, collector)
            continue
        root = None if files.is_archive(data) else markup.parse(data, file, diagnostics)
        if root is not None and markup.local_name(root) == "opsa-mef":
            documents.append((file, root))
        else:
            from sysml2ram.readers.trees.raaml import read_raaml

            read_raaml(file, root, collector)
            others.append(file)
    read_open_psa(documents, collector)
    diagnostics.raise_errors()
    return replace(collector.tree(paths), warnings=tuple(diagnostics.warnings)), others
