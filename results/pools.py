"""Pool the rows of a large fleet by their risk, so that a forecast simulates only a few."""

from typing import NamedTuple

import numpy as np

#: Past this many distinct rows, those of like risk are pooled.
MOST_POOLS = 400


class Pools(NamedTuple):
    """Runs of rows that follow each other in `order`. Each pool begins at one of `starts`."""

    order: np.ndarray
    starts: np.ndarray
    #: The share of the fleet, by units and by expected failures, up to the end of each row.
    reached: np.ndarray

    @classmethod
    def of(cls, count: np.ndarray, risk: np.ndarray, apart: np.ndarray | None = None) -> "Pools":
        """From each row's units and risk. Rows whose integers in `apart` differ share no pool."""
        apart = np.zeros(len(count), int) if apart is None else apart
        # Rounding leaves rows of equal risk in order of age, and not in order of their noise.
        order = np.lexsort((risk.astype(np.float32), apart))
        # No pool may hold much of the fleet, or much of its expected failures.
        weight = (count / count.sum() + count * risk / max(count @ risk, 1e-300))[order]
        bins = (MOST_POOLS * (weight.cumsum() - weight / 2) / weight.sum()).astype(int)
        starts = np.flatnonzero(np.diff(bins + apart[order], prepend=-1))
        return cls(order, starts, np.cumsum(weight / weight.sum()))

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum over each pool, of values whose first axis is the rows."""
        return np.add.reduceat(values[self.order], self.starts)

    @property
    def middle_by_rows(self) -> np.ndarray:
        """The row of each pool that has as many rows before it as after it."""
        return self.order[(self.starts + np.append(self.starts[1:], len(self.order))) // 2]

    @property
    def middle_by_share(self) -> np.ndarray:
        """The row of each pool that has as much of the fleet before it as after it."""
        edges = np.append(0.0, self.reached)[np.append(self.starts, len(self.order))]
        middles = self.reached.searchsorted((edges[:-1] + edges[1:]) / 2)
        return self.order[middles.clip(max=len(self.order) - 1)]


def hazard_factor(pooled: np.ndarray, own: np.ndarray) -> np.ndarray:
    """What turns one row's own hazard into its pool's; 1 where either is 0 or infinite."""
    factor = pooled / own
    return np.where(np.isfinite(factor) & (factor > 0), factor, 1.0)
