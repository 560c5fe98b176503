"""Which kind of transition takes the chain into a set of states."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sysml2ram.statespace.chain import Chain
from sysml2ram.statespace.elimination import Elimination


def entry_rates_by_kind(
    chain: Chain, inside: NDArray[np.bool_], kinds: Mapping[str, int], count: int
) -> NDArray[np.float64]:
    """A row for each state, and a column for each of `count` kinds of transition.

    A step that takes several transitions counts for the first that has a kind.
    """
    graph, position = chain.graph, chain.position
    ending = np.empty(len(position))
    ending[~graph.vanishing], ending[graph.vanishing] = inside, chain.outcomes @ (1.0 * inside)
    entering, unnamed = np.zeros((len(position), count + 1)), []
    for edges in (each for each in graph.edges if not each.command.handover):
        kind = next((kinds[name] for name in edges.branch.fired if name in kinds), None)
        if kind is None:
            unnamed.append(edges)
        else:
            np.add.at(entering[:, kind], edges.sources, edges.weights * ending[edges.targets])
            np.add.at(
                entering[:, count], edges.sources, edges.weights * (1 - ending[edges.targets])
            )
    among, out = chain.matrices((e for e in unnamed if not e.timed), timed=False)
    ends = entering[graph.vanishing]
    ends[:, count] += out.sum(axis=1)
    onward = Elimination(among, sparse.csr_array(ends)).outcomes()
    into, _ = chain.matrices((e for e in unnamed if e.timed), timed=True)
    rates = entering[~graph.vanishing] + (into @ onward).toarray()
    return np.asarray(rates[:, :count] * ~inside[:, None])
