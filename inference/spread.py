"""What single lives show of the spread of log life, without a fit."""

import numpy as np

from ..likelihoods.life_data import LifeData

# Times that are rounded can hide a spread, but hardly one of more than this.
_LEAST = 0.01


def outlived_share(rows: LifeData) -> float:
    """The share of the units that survived, or 0 if every survivor was stopped by a failure.

    When a test stops at a time, the gap after the last failure is evidence of the spread too.
    """
    survivors = ~rows.event & (rows.count > 0)
    if np.isin(rows.lower[survivors], rows.lower[rows.lower == rows.upper]).all():
        return 0.0
    return float(rows.count @ survivors / rows.n_units)


def distance_of_failures(rows: LifeData, log_time: float) -> float:
    """The mean distance of the failures from a typical log time."""
    middle = np.log((rows.lower + rows.upper)[rows.event] / 2)
    return float(np.average(np.abs(middle - log_time), weights=rows.count[rows.event]))


def seen_spread(rows: LifeData, log_time: float, distance: float) -> float | None:
    """About the most that log life varies, within and between conditions; None if that is hidden.

    `distance` is their `distance_of_failures`. Inspections, late entry and a cutoff can each crowd
    the times together whatever the lives are.
    """
    if (rows.lower != rows.upper)[rows.event].any() or rows.entry.any() or rows.cutoff is not None:
        return None
    # Units that long outlive the failures show a difference between lives too.
    beyond = (np.log(rows.lower.max()) - log_time) / 2
    return max(distance, min(float(beyond), 1.0), _LEAST)
