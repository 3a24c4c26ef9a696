"""What a law of wear must say."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ..families.base import BaseFamily, Parameters
from ..symbolic.graph import Expression
from .data import DegradationData
from .passage import Passage


class Gauge(NamedTuple):
    """How readings relate to failure."""

    limit: float
    #: 1 if an item fails by rising to the limit, and -1 if by falling.
    side: float
    #: The values at which new items start, equally likely, for a law that does not estimate them.
    starts: np.ndarray
    #: The age at which the intercept of a power path holds.
    reference: float = 1.0


class Wear(BaseFamily):
    """A law by which readings change with age. Covariates stretch its time, as they do a life's."""

    timed_parameters = ()
    #: The columns of the `table` of `Sums`. The first is the observed value, the second the number
    #: of readings, and the last the part of the log-likelihood that has no parameters.
    fields: ClassVar[tuple[str, ...]]
    #: Whether each reading is the true state. Otherwise it is a smooth path plus noise.
    is_process: ClassVar[bool]

    @classmethod
    def follows_unit(cls) -> bool:
        return False

    @classmethod
    def gauge(
        cls, data: DegradationData, limit: float, initial: float | None, reference: float | None
    ) -> Gauge:
        """The gauge of these data, or an error if this law cannot describe them."""
        raise NotImplementedError

    @classmethod
    def sums(cls, data: DegradationData, gauge: Gauge) -> tuple[np.ndarray, np.ndarray]:
        """The rank of each row's item, and the `table`."""
        raise NotImplementedError

    @classmethod
    def log_likelihood(
        cls, sums: Sequence[Expression], stretch: Expression, **p: Expression
    ) -> Expression:
        """The log-likelihood of a row, from all its fields but the last."""
        raise NotImplementedError

    @classmethod
    def draw(
        cls, given: Parameters, stretch: Expression, p: Parameters, rng: Expression
    ) -> tuple[Expression, Expression]:
        """The next generator, and a new value of each row's first field."""
        raise NotImplementedError

    @classmethod
    def rough(cls, table: np.ndarray) -> tuple[list[float], dict[str, float]]:
        """Linked parameters near the data, and a typical size of each one that may be negative."""
        raise NotImplementedError

    @classmethod
    def straight(cls, data: DegradationData, gauge: Gauge) -> tuple[np.ndarray, ...]:
        """The ranks, times and values of the readings, on scales where mean wear is a line."""
        return data.rank, data.time, data.value

    def life(self, gauge: Gauge) -> Passage:
        """The age at which a new item first reaches the limit."""
        raise NotImplementedError

    def life_after(self, gauge: Gauge, table: np.ndarray, value: np.ndarray) -> Passage:
        """The life of each item, given its sums and its last value.

        For a process it is counted from the last reading, and for a path from age 0.
        """
        raise NotImplementedError

    def readings(self, gauge: Gauge, t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """For each member, a random reading of a new item at each age.

        Each has the right distribution for its age, but together they need not be a possible path.
        """
        raise NotImplementedError
