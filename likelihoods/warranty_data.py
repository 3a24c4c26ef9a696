"""The ages of the shipments in data from a Nevada chart, and those data as they stood earlier."""

from typing import NamedTuple

import numpy as np

from .errors import DataError
from .life_data import LifeData

#: The covariates that hold each row's shipment, and the periods that it has had in service.
SHIPMENT, SHIPMENT_AGE = "shipment", "shipment_age"


def shipment_ages(data: LifeData) -> np.ndarray | None:
    """The age today of each row's shipment, if the data say."""
    table = data.covariate_table
    if table is None or SHIPMENT_AGE not in table or table[SHIPMENT_AGE].dtype.kind not in "iuf":
        return None
    return table[SHIPMENT_AGE].to_numpy()


def length_watched(data: LifeData) -> float:
    """The age at which a chart stopped recording returns; infinite if it never did."""
    if (ages := shipment_ages(data)) is None:
        return np.inf
    return float(data.lower[~data.event & (data.lower < ages)].min(initial=np.inf))


class Rewound(NamedTuple):
    """What was known some periods ago, and what has happened since."""

    known: LifeData
    #: The rows that were then working or yet to ship, and their ages then, which may be negative.
    ahead: LifeData
    ages: np.ndarray
    #: The returns in each period since.
    returns: np.ndarray


def rewound(data: LifeData, periods: int) -> Rewound:
    """The data without their last periods."""
    ages = shipment_ages(data) if isinstance(data, LifeData) else None
    if ages is None or data.covariate_table is None:
        raise DataError(
            "A backtest needs to know when each unit was shipped. Read the data with read_nevada, "
            f"or give them a covariate {SHIPMENT_AGE}: the age that each unit would have today."
        )
    if data.cutoff is not None:
        raise DataError(
            "A backtest forecasts for the units that were still working, and data with a cutoff "
            "leave some out. Give every unit shipped, without cutoff."
        )
    then = ages - periods
    hidden = data.event & (data.upper > then)
    lower = np.where(data.event & ~hidden, data.lower, np.minimum(data.time, then))
    (kept,) = np.nonzero(then > data.entry)
    if not len(kept):
        raise DataError(
            f"Hiding {periods} periods leaves nothing to fit. The data span "
            f"{(ages - data.entry).max():g}, so hide fewer."
        )
    covariates = data.covariate_table.assign(**{SHIPMENT_AGE: then})
    upper = np.where(hidden, np.inf, data.upper)
    mode = None if data.mode is None else np.where(hidden, "", data.mode)
    known = data.replace(lower=lower, upper=upper, mode=mode, covariates=covariates, plan=None)
    (ahead,) = np.nonzero(hidden | ~data.event)
    period = np.ceil((data.upper - then)[hidden] - 1e-9).astype(int).clip(1, periods)
    returns = np.bincount(period - 1, data.count[hidden], periods).astype(int)
    return Rewound(known.take(kept), data.take(ahead), then[ahead].astype(float), returns)
