"""Delays that are not exponential."""

from __future__ import annotations

import math
import typing
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from sysml2ram.model.annotations import Text

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Family: TypeAlias = typing.Literal["fixed", "erlang", "weibull", "lognormal"]

ARGUMENTS = {
    "fixed": ("time",),
    "erlang": ("k", "mean"),
    "weibull": ("shape", "scale"),
    "lognormal": ("median", "sigma"),
}
FITTED_FROM = 1e-6  # the probability in each tail that a fit does not look at


@dataclass(frozen=True, slots=True)
class Law:
    """The distribution of a delay.

    The scale is a fixed time, an Erlang mean, a Weibull scale or a lognormal median.
    """

    family: Family
    shape: float
    scale: float

    @property
    def is_exact(self) -> bool:
        """Whether phases give it exactly."""
        return self.family == "erlang" or (self.family == "weibull" and self.shape == 1)

    @property
    def mean(self) -> float:
        if self.family == "weibull":
            return self.scale * math.gamma(1 + 1 / self.shape)
        return self.scale * (math.exp(self.shape**2 / 2) if self.family == "lognormal" else 1)

    def probability(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """The probability of having ended by each time, for the laws that are fitted."""
        import numpy as np
        from scipy.special import ndtr

        with np.errstate(all="ignore"):
            if self.family == "weibull":
                return -np.expm1(-((times / self.scale) ** self.shape))
            return np.asarray(ndtr(np.log(times / self.scale) / self.shape))

    def quantile(self, levels: NDArray[np.float64]) -> NDArray[np.float64]:
        import numpy as np
        from scipy.special import gammaincinv, ndtri

        match self.family:
            case "erlang":
                return np.asarray(self.scale * gammaincinv(self.shape, levels) / self.shape)
            case "weibull":
                return np.asarray(self.scale * (-np.log1p(-levels)) ** (1 / self.shape))
            case "lognormal":
                return np.asarray(self.scale * np.exp(self.shape * ndtri(levels)))
        return np.full_like(levels, self.scale)


@dataclass(frozen=True, slots=True)
class Delay:
    """One clock of one instance."""

    clock: str  # the variable that holds its phase
    element: str
    text: Text
    law: Law
    phases: int
    probability_error: float
    time_error: float
