"""The functions of a point that a fit of repairs reports."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...inference.quantity import Quantity
from ...inference.specification import Specification
from ...likelihoods.arguments import Conditions, as_times
from ...likelihoods.errors import DataError
from ...likelihoods.families.family import Family
from ...priors.links import IDENTITY, LOG
from ..quantities import of_points

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(32)
_STEP = 1e-3


def log_mean_of(
    spec: Specification,
    points: np.ndarray,
    design: np.ndarray | None,
    log_value: Callable[[Family], np.ndarray],
) -> np.ndarray:
    """A count or a rate of each row of the design, averaged over groups where it names none."""
    members = spec.members(points, design)
    if isinstance(members, Family):
        return log_value(members)
    assert design is not None
    spreads = spec.regression.open_spreads(points[:, len(spec.family.parameters) :], design)
    clocks = spec.family.clocks
    if not set().union(*spreads) <= set(clocks):
        raise DataError(
            "With group effects on a parameter, the mean count of all groups may be infinite. "
            f"Ask about one, as in at={{{spec.regression.factors[0]!r}: ...}}, or wearout.NEW."
        )

    def averaged(typical: Family, left: list[tuple[str, ...]]) -> np.ndarray:
        """Over the effects on each of these sets of clocks."""
        if not left:
            return log_value(typical)
        total, spread = np.array(-np.inf), spreads[left[0]][..., None]
        for z, weight in zip(_NODES, _WEIGHTS / _WEIGHTS.sum(), strict=True):
            group = typical.stretched([spread * z * (clock in left[0]) for clock in clocks])
            total = np.logaddexp(total, np.log(weight) + averaged(group, left[1:]))
        return total

    return averaged(members.typical, list(spreads))


def log_count(members: Family, since: np.ndarray, until: np.ndarray) -> np.ndarray:
    """The log of the expected number of repairs between two ages."""
    before = members.logsf(since) if since.any() else 0.0
    return np.log(np.maximum(before - members.logsf(until), 0.0))


def _log_intensity(times: np.ndarray) -> Callable[[Family], np.ndarray]:
    return lambda members: members.at_time("log_hazard", times)


def _ages(spec: Specification, t: ArrayLike | None) -> np.ndarray:
    return as_times(spec.rows.time.max() if t is None else t, "t", spec.data.unit)


def expected_count(
    spec: Specification, t: ArrayLike, age: float = 0, *, at: Conditions = None, quiet: bool = False
) -> Quantity:
    """The mean number of repairs of one system within a further `t`."""
    times, since = _ages(spec, t), as_times(age, "age", spec.data.unit)
    if len(since) > 1:
        raise DataError(f"age has {len(since)} values. Give one, or use forecast(fleet=...).")

    def function(points: np.ndarray, rows: np.ndarray | None) -> np.ndarray:
        return log_mean_of(spec, points, rows, lambda x: log_count(x, since, since + times))

    return of_points(spec, "expected_count", "time", times.tolist(), LOG, function, at, quiet)


def intensity(
    spec: Specification, t: ArrayLike | None = None, *, at: Conditions = None, quiet: bool = False
) -> Quantity:
    """The rate of repairs at an age; by default the last in the data."""
    times = _ages(spec, t)

    def function(points: np.ndarray, rows: np.ndarray | None) -> np.ndarray:
        return log_mean_of(spec, points, rows, _log_intensity(times))

    return of_points(spec, "intensity", "time", times.tolist(), LOG, function, at, quiet)


def mtbf(
    spec: Specification, t: ArrayLike | None = None, *, at: Conditions = None, quiet: bool = False
) -> Quantity:
    """The inverse of the intensity."""
    rate = intensity(spec, t, at=at, quiet=quiet)
    return rate._replace(name="mtbf", linked=lambda points: -rate.linked(points))


def trend(
    spec: Specification, t: ArrayLike | None = None, *, at: Conditions = None, quiet: bool = False
) -> Quantity:
    """The slope of the log intensity in log age, which is ``shape - 1`` for the power law."""
    times = _ages(spec, t)
    if not times.all():
        raise DataError("t is 0, where there is no trend. Give a later age.")

    def function(points: np.ndarray, rows: np.ndarray | None) -> np.ndarray:
        before, after = (
            log_mean_of(spec, points, rows, _log_intensity(times * np.exp(step)))
            for step in (-_STEP, _STEP)
        )
        slope = (after - before) / (2 * _STEP)
        # A constant rate must not owe a sign to rounding. Before a threshold it is constant at 0.
        return np.where((np.abs(slope) < 1e-10) | (after == before), 0.0, slope)

    return of_points(spec, "trend", "time", times.tolist(), IDENTITY, function, at, quiet)


BY_NAME: dict[str, Callable[..., Quantity]] = {
    function.__name__: function for function in (expected_count, intensity, mtbf, trend)
}
