"""What is proven: for each number of duties, the least that a whole schedule can cost."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from runcut.solver.columns import Floats
from runcut.solver.model.granularity import round_up

_PASSES_KEPT = 20  # They serve only to bound a schedule that leaves trips uncovered.
_MARGIN = 1e-6  # Relative. It keeps in a number of duties whose bound is the cost but for rounding.


@dataclass
class Proof:
    bounds: Floats  # By number of duties, from 0. Infinite where no schedule has that many.
    granularity: float  # Every cost is a multiple of this, unless it is 0.
    # The bounds that each of the latest passes of exact pricing gave, and its duals.
    passes: deque[tuple[Floats, Floats]] = field(default_factory=lambda: deque(maxlen=_PASSES_KEPT))
    effort: int = 0  # The level that exact pricing has been found to need.

    def raise_to(self, bounds: Floats | float, duals: Floats | None = None) -> None:
        """`duals` are those of the exact pass that gave the bounds."""
        self.bounds = np.maximum(self.bounds, bounds)
        if duals is not None:
            self.passes.append((np.asarray(bounds), duals))

    @property
    def bound(self) -> float:
        return round_up(float(self.bounds.min()), self.granularity)

    @property
    def least_duties(self) -> int:
        """In any whole schedule."""
        return int(np.argmax(self.bounds < np.inf))

    def duties_within(self, cost: float) -> tuple[int, int]:
        """The fewest and the most duties that a whole schedule of at most this cost can have."""
        counts = np.flatnonzero(self.bounds <= cost + _MARGIN * max(1, cost))
        return int(counts[0]), int(counts[-1])
