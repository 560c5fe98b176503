"""What a caller asks of `analyze`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from sysml2ram.api.options import FilePath, Quantity
from sysml2ram.api.sweep import Grid


@dataclass(frozen=True)
class Request:
    time: Quantity | None = None
    only: Sequence[str] | None = None
    restore_within: Sequence[Quantity] = ()
    require: Sequence[str] = ()
    sensitivity: Sequence[str] = ()
    uncertain: Mapping[str, str] = field(default_factory=dict)
    samples: int | None = None
    seed: int | None = None
    compare: Sequence[FilePath] = ()
    review: bool = False
    grid: Grid | None = None
    scheduler: str | None = None
    progress: Callable[[int, int], None] | None = None

    @property
    def goes_beyond_measures(self) -> bool:
        sampled = self.uncertain or self.samples is not None
        return bool(self.require or self.sensitivity or sampled or self.compare or self.review)
