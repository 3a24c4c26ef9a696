"""Rough summaries of many data sets at once.

They only start searches and centre weak priors. Each follows the unit of time exactly.
"""

from collections.abc import Sequence

import numpy as np

from ..paired_data import PairedData
from ..rows.base import Rows, joined


class _EndToEnd:
    """The rows of several data sets, one after another."""

    def __init__(self, samples: Sequence[Rows]) -> None:
        self.count = joined(samples, "count")
        self.sizes = [sample.n_rows for sample in samples]
        self.starts = np.cumsum([0, *self.sizes[:-1]])

    def total(self, x: np.ndarray) -> np.ndarray:
        """For each data set, the sum of `x` over its units."""
        return np.add.reduceat(self.count * x, self.starts, axis=-1)


def _rough_times(samples: Sequence[Rows]) -> tuple[np.ndarray, np.ndarray]:
    """Whether each row failed, and its time, which for an interval is the middle."""
    lower, upper = joined(samples, "lower"), joined(samples, "upper")
    failed = upper < np.inf
    return failed, np.where(failed, (lower + upper) / 2, lower)


def summary_of_lives(samples: Sequence[Rows]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A log time inside each data set, the spread of log life, and the log hazard by then."""
    rows, (failed, time) = _EndToEnd(samples), _rough_times(samples)
    seen = (time > 0).astype(float)
    log_time = np.log(np.where(time > 0, time, 1.0))
    units, failures = np.maximum(rows.total(seen), 1), rows.total(seen * failed)
    centre = rows.total(seen * log_time) / units
    squares = rows.total(seen * (log_time - np.repeat(centre, rows.sizes)) ** 2)
    # Censoring hides spread, so lean towards 1 by the share of units that it hides.
    hidden = 1 - failures / units
    spread = np.sqrt(squares / units * (1 - hidden) + hidden**2)
    spread = np.where(spread > 1e-12, spread, 1.0)
    hazard = -np.log1p(-0.5 * np.maximum(failures, 0.5) / units) * (1 + hidden)
    return centre, spread, np.log(hazard)


def later_log_times(samples: Sequence[Rows], centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each data set, the mean log time of its failures, and its last log time.

    The last is never before `centre`, and it stands for the mean if nothing has failed.
    """
    rows, (failed, time) = _EndToEnd(samples), _rough_times(samples)
    log_time = np.log(np.where(time > 0, time, time.max() or 1.0))
    seen = (rows.count > 0) & (time > 0)
    end = np.maximum(np.maximum.reduceat(np.where(seen, log_time, -np.inf), rows.starts), centre)
    failures, total = rows.total(failed * 1.0), rows.total(failed * log_time)
    return np.where(failures > 0, total / np.maximum(failures, 1e-300), end), end


def earliest_times(samples: Sequence[Rows], failures_only: bool) -> np.ndarray:
    """For each data set, the time of its first failure, or else its first time of any kind."""

    def earliest(sample: Rows) -> float:
        lower, upper, entry = (joined([sample], name) for name in ("lower", "upper", "entry"))
        failed = upper[upper < np.inf]
        times = failed if failures_only and failed.size else np.concatenate([failed, lower, entry])
        return times[times > 0].min() if (times > 0).any() else 1.0

    return np.array([earliest(sample) for sample in samples])


def summary_of_pairs(samples: Sequence[PairedData]) -> tuple[np.ndarray, np.ndarray]:
    """A log time inside each data set, and each component's log hazard by then."""
    rows = _EndToEnd(samples)
    failed = np.array([joined(samples, "event1"), joined(samples, "event2")])
    time = np.array([joined(samples, "time1"), joined(samples, "time2")])
    step = np.repeat([sample.resolution or 0.0 for sample in samples], rows.sizes)
    time = np.where(failed, np.maximum(time, step / 4), time)
    seen = time > 0
    log_time = rows.total(np.log(np.where(seen, time, 1.0))).sum(0)
    log_time /= np.maximum(rows.total(seen).sum(0), 1)
    # The cap keeps the longest lives, as at the lowest stress, from setting the rate alone.
    relative = np.minimum(time / np.repeat(np.exp(log_time), rows.sizes), 6.0)
    exposure = np.maximum(rows.total(relative), 1e-3)
    return log_time, np.log(np.maximum(rows.total(failed), 0.5) / exposure)
