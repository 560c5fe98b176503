"""PRISM's rule of types, in which a condition never counts as a number."""

from __future__ import annotations

from sysml2ram.language.binding import Binder, Typed
from sysml2ram.language.expressions import Expr
from sysml2ram.language.units import Dimension


class PrismBinder(Binder):
    """Refuses `x=y=2`, which would else compare the truth of `x=y` with 2, and never hold."""

    conditions_count = False

    def _number(self, typed: Typed) -> tuple[Expr, Dimension]:
        if typed.dimension is None and not self.conditions_count:
            self._refuse(
                "has a condition where a number belongs",
                "Write x=2 & y=2 for x=y=2, and (c ? 1 : 0) to count a condition.",
            )
        return super()._number(typed)
