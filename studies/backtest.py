"""How a warranty forecast would have done, had it been made some periods ago."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..diagnostics.intervals import tail_levels
from ..diagnostics.style import Colour, Pen
from ..inference.settings import SAMPLER_KEYS, whole
from ..likelihoods.errors import DataError
from ..likelihoods.families.base import Seed
from ..likelihoods.guidance import explained
from ..likelihoods.life_data import LifeData
from ..likelihoods.warranty_data import SHIPMENT, SHIPMENT_AGE, length_watched, rewound
from ..likelihoods.wording import plural
from ..models.model import Model
from ..models.supplied import SuppliedModel
from ..results.decisions.belief import Blend, Source, believed, covariates_of, leader
from ..results.decisions.plots import draw_returns
from ..results.decisions.returns import Cohorts
from ..results.decisions.warranty import Terms, returns_of, to_ship
from ..results.display import Described, Description
from ..results.draws import Draws

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class WarrantyBacktest(Described):
    """The result of `warranty_backtest`.

    Attributes
    ----------
    fit
        The fit to the earlier data.
    conclusion : str
    """

    def __init__(self, fit: Source, table: pd.DataFrame) -> None:
        self.fit, self._table = fit, table
        total, periods = table.iloc[-1], table.iloc[:-1]
        outside = "above" if total["actual"] > total["upper"] else "below"
        self.conclusion = (
            f"The {total['actual']:,} returns of the last {plural(len(periods), 'period')} lie "
            f"{'inside' if total['inside'] else outside} the {table.columns.name} interval of "
            f"{total['lower']:,} to {total['upper']:,}. Of the single periods, "
            f"{periods['inside'].sum()} of {len(periods)} lie inside theirs."
        )
        if not total["inside"]:
            self.conclusion += (
                " The family may be wrong, or the product or its use may have changed."
            )

    def summary(self) -> pd.DataFrame:
        """A row for each hidden period and for their total.

        It has the columns of ``warranty_forecast``, then the ``actual`` returns, and whether they
        lie ``inside`` the interval.
        """
        return self._table.copy()

    def plot(
        self, *, label: str | None = None, color: Colour = None, ax: Axes | None = None
    ) -> Axes:
        """The forecast of each hidden period, with the returns that came."""
        ax = draw_returns(self._table, Pen(ax, label, color))
        ax.set_xlabel("Hidden period")
        return ax

    def description(self) -> Description:
        shown = self._table[["estimate", "lower", "upper", "mean", "actual", "inside"]]
        return Description("Warranty backtest", [], shown, (self.conclusion,))


@explained
def warranty_backtest(
    fit: Source,
    periods: int,
    *,
    refit: Callable[[LifeData], Source] | None = None,
    prob: float = 0.95,
    seed: Seed = None,
) -> WarrantyBacktest:
    """Hide the last periods of a Nevada chart, fit the model again, and forecast them.

    The shipments of those periods are taken as known.

    Parameters
    ----------
    fit : Posterior, Estimate or ModelAverage
        A fit to data from `read_nevada`.
    periods : int
        How many periods to hide.
    refit : callable, optional
        From the earlier data to a fit. By default the same model is fitted in the same way. An
        average, and a fit from your own PyMC model, need it.

    Examples
    --------
    >>> import io
    >>> import wearout as wo
    >>> chart = "Month,Shipped,Feb-24,Mar-24,Apr-24\\nJan-24,1000,3,5,8\\nFeb-24,1200,,2,7"
    >>> mle = wo.WeibullModel(wo.read_nevada(io.StringIO(chart))).estimate()
    >>> wo.warranty_backtest(mle, 1, seed=1).summary()["actual"].to_dict()
    {1: 15, 'total': 15}
    """
    levels, size = tail_levels(prob, None), whole(periods, "periods", 1, 1000)
    if not (isinstance(fit, Blend) or hasattr(fit, "result")):
        raise DataError(f"A backtest takes a fit, not a {type(fit).__name__}. Fit the model first.")
    data = leader(fit).spec.data
    past = rewound(data, size)
    earlier = (refit or _same_way(fit))(past.known)
    belief, columns = believed(earlier, None, seed), covariates_of(earlier)
    (rng,) = leader(earlier).result.generator(seed).spawn(1)
    # Rows that differ only in what has happened since are one group.
    groups = past.ahead.replace(lower=past.ages - past.ages.min(), upper=past.ages + np.inf)
    groups = groups.merged([SHIPMENT_AGE, *columns])
    described = pd.DataFrame(groups.covariate_table)
    ages, cohorts = described[SHIPMENT_AGE].to_numpy() - float(size), []
    if (old := ages > 0).any():
        units = groups.take(np.flatnonzero(old))
        cohorts.append(Cohorts(belief.changed(lambda x: x.of_units(units)), ages[old], units.count))
    if not old.all():
        at = described[~old][[name for name in columns if name != SHIPMENT]]
        later = Cohorts(belief, ages[~old], groups.count[~old])
        cohorts += to_ship(earlier, later, at if at.shape[1] else None, rng)
    table = returns_of(cohorts, Terms(size, length=length_watched(data)), levels, rng)[0]
    table["actual"] = np.append(past.returns, past.returns.sum())
    table["inside"] = table["actual"].between(table["lower"], table["upper"])
    return WarrantyBacktest(earlier, table.rename_axis(columns=f"{100 * prob:g}% prediction"))


def _same_way(fit: Source) -> Callable[[LifeData], Source]:
    model, result = leader(fit).model, leader(fit).result
    if isinstance(fit, Blend) or isinstance(model, SuppliedModel) or not isinstance(model, Model):
        raise DataError(
            "This fit cannot be repeated on other data without your help. Give refit=, a function "
            "from the earlier data to a fit."
        )
    if not isinstance(result, Draws):
        return lambda data: model.replace(data=data).estimate(result.method, seed=result.seed)
    same = {name: getattr(result.settings, name) for name in ("method", "seed", *SAMPLER_KEYS)}
    return lambda data: model.replace(data=data).sample(progressbar=False, **same)
