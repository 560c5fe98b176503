"""A Markov chain written out in full, for export."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class FlatChain:
    """An explored chain for export. Every array has one entry per state."""

    rates: csr_array[np.float64]  # between different states only
    initial: NDArray[np.float64]
    labels: Mapping[str, NDArray[np.bool_]]
    active: Mapping[str, NDArray[np.bool_]]  # by the name of a state of the model
    state_rewards: Mapping[str, NDArray[np.float64]]  # per time unit
    firing_rewards: Mapping[str, NDArray[np.float64]]  # rate times reward, over all ways out
    start_rewards: Mapping[str, float]  # earned in zero time at the start
    describe: Callable[[int], str]  # a state's configuration in words
