"""Several fits to the same data, answering as one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..diagnostics.curves import frame_reliability, plot_band, plot_data_once
from ..diagnostics.intervals import tail_levels
from ..diagnostics.style import Colour, Pen, log_ticks, plain, time_label
from ..inference.quantity import Quantity
from ..likelihoods.arguments import Conditions, Which, as_times, check_prob
from ..likelihoods.errors import DataError
from ..likelihoods.life_data import LifeData
from ..likelihoods.wording import plural
from . import quantities
from .counts import count_columns
from .decisions import belief, plots, remaining, replacement, warranty
from .decisions import burn_in as burning_in
from .display import Described, Description, b_life, interval_label
from .fit import Fit
from .fitted import Answer
from .fleet import working_units
from .prediction import survival_weights
from .result import as_coordinates, bounds_of

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_MOST_DRAWS = 20_000
_MOST_CURVES = 5


class ModelAverage(belief.Blend, Described):
    """The result of `ModelComparison.average`. It answers the questions that a fit does.

    Each answer pools draws from the fits in proportion to their weights. A point estimate gives
    draws from its sampling distribution. The methods take the arguments of `Fit`'s, but `kind` is
    "eti" by default, since the pool may have several peaks. A table has the pooled median as
    ``estimate``, with ``lower`` and ``upper``.

    Attributes
    ----------
    weights : Series
        By name, the heaviest first. They add up to 1.
    fits : dict
        The fit of each model that has weight.

    Examples
    --------
    >>> import wearout as wo
    >>> fans = wo.datasets.load("generator_fans")
    >>> average = wo.compare_models(fans, ["weibull", "lognormal"], criterion="aic").average()
    >>> list(average.quantile(0.01))
    ['estimate', 'lower', 'upper']
    """

    def __init__(self, fits: Mapping[str, Fit], weights: Mapping[str, float]) -> None:
        given = pd.to_numeric(pd.Series(weights, name="weight", dtype=object), errors="coerce")
        if not (np.isfinite(given).all() and (given >= 0).all() and given.sum() > 0):
            raise DataError("weights must be numbers of 0 or more, with one above 0.")
        given = given.astype(float).sort_values(ascending=False, kind="stable")
        self.weights = (given / given.sum()).rename_axis("model")
        self.fits = {str(name): fits[str(name)] for name, x in self.weights.items() if x > 1e-9}
        self.weighted = [(fit, float(self.weights[name])) for name, fit in self.fits.items()]
        self._drawn = belief.points_by_weight(
            self, _MOST_DRAWS, belief.leader(self).result.generator(None)
        )

    def _answer(
        self,
        make: Callable[..., Quantity],
        arguments: tuple[object, ...],
        prob: float = 0.95,
        kind: str | None = None,
        at: Conditions = None,
        draws: bool = False,
        **which: object,
    ) -> Answer:
        check_prob(prob)
        found = [
            make(fit.spec, *arguments, at=belief.conditions_for(self, fit.spec, at), **which)
            for fit, _ in self._drawn
        ]
        # A model that ignores the covariates gives the same answer at every condition.
        widest = max(found, key=lambda quantity: (len(quantity.labels), len(quantity.axes)))
        values = np.vstack(
            [
                np.tile(quantity.values(points), len(widest.labels) // len(quantity.labels))
                for quantity, (_, points) in zip(found, self._drawn, strict=True)
            ]
        )
        if draws:
            import xarray as xr

            axis, labels = as_coordinates(widest.index)
            return xr.DataArray(values, labels, ("draw", axis), widest.name)
        bounds = bounds_of(widest, values, prob, kind or "eti")
        columns = {"estimate": np.median(values, axis=0), **bounds}
        label = interval_label(prob, kind or "eti")
        return pd.DataFrame(columns, widest.index).rename_axis(columns=label)

    def reliability(
        self,
        t: ArrayLike,
        age: ArrayLike = 0,
        *,
        prob: float = 0.95,
        kind: str | None = None,
        at: Conditions = None,
        draws: bool = False,
        of: Which = None,
    ) -> Answer:
        """The probability that a unit of this `age` survives a further `t`."""
        return self._answer(quantities.reliability, (t, age), prob, kind, at, draws, of=of)

    def cdf(
        self,
        t: ArrayLike,
        age: ArrayLike = 0,
        *,
        prob: float = 0.95,
        kind: str | None = None,
        at: Conditions = None,
        draws: bool = False,
        of: Which = None,
    ) -> Answer:
        """The probability that a unit of this `age` fails within a further `t`."""
        return self._answer(quantities.cdf, (t, age), prob, kind, at, draws, of=of)

    def hazard(
        self,
        t: ArrayLike,
        *,
        prob: float = 0.95,
        kind: str | None = None,
        at: Conditions = None,
        draws: bool = False,
        of: Which = None,
    ) -> Answer:
        """The failure rate among units still working at `t`."""
        return self._answer(quantities.hazard, (t,), prob, kind, at, draws, of=of)

    def quantile(
        self,
        p: ArrayLike,
        age: ArrayLike = 0,
        *,
        prob: float = 0.95,
        kind: str | None = None,
        at: Conditions = None,
        draws: bool = False,
        of: Which = None,
    ) -> Answer:
        """The time by which a fraction `p` has failed; from an `age`, the further time."""
        return self._answer(quantities.quantile, (p, age), prob, kind, at, draws, of=of)

    def mean_life(
        self,
        age: ArrayLike = 0,
        *,
        prob: float = 0.95,
        kind: str | None = None,
        at: Conditions = None,
        draws: bool = False,
        of: Which = None,
    ) -> Answer:
        """The mean time to failure; from an `age`, the mean further life."""
        return self._answer(quantities.mean_life, (age,), prob, kind, at, draws, of=of)

    def predict_life(
        self,
        age: ArrayLike = 0,
        *,
        prob: float = 0.95,
        kind: str | None = None,
        at: Conditions = None,
        of: Which = None,
    ) -> pd.DataFrame:
        """The interval in which one more unit of this `age` will fail, at one condition."""
        ages = as_times(age, "age", belief.leader(self).spec.data.unit)
        placed = belief.at_one_condition(self, belief.believed(self, of), at, "predict_life")
        levels = tail_levels(prob, kind)
        found = [
            pd.DataFrame(remaining.further_lives(_given_survival(placed, x), x, levels, None))
            for x in ages[:, None]
        ]
        return pd.concat(found).set_axis(pd.Index(ages, name="age"))

    def forecast(
        self,
        horizon: ArrayLike,
        fleet: LifeData | Conditions = None,
        *,
        prob: float = 0.95,
        kind: str | None = None,
        draws: bool = False,
        of: Which = None,
        seed: object = None,
    ) -> Answer:
        """The number of working units that fail within a further time, with no replacements."""
        import xarray as xr

        rng, total = belief.leader(self).result.generator(seed), sum(len(x) for _, x in self._drawn)
        levels, shuffled = tail_levels(prob, kind), []
        units = working_units(belief.leader(self).spec, fleet, of).n_units
        for fit, _ in self._drawn:
            counts = cast(Fit, fit).forecast(horizon, fleet, draws=True, of=of, seed=rng)
            shuffled.append(counts[rng.permutation(len(counts))])
        # The fits need not simulate equally many futures, so their shares are of the fewest.
        fewest = min(map(len, shuffled))
        parts = [
            counts[: fewest * len(points) // total]
            for counts, (_, points) in zip(shuffled, self._drawn, strict=True)
        ]
        pooled: xr.DataArray = xr.concat(parts, "draw")
        if draws:
            return pooled
        values = pooled.to_numpy()
        columns = count_columns(values, levels, units)
        columns |= {"mean": values.mean(axis=0), "sd": values.std(axis=0)}
        columns |= {"any": (values > 0).mean(axis=0), "units": units}
        return pd.DataFrame(columns, pooled.get_index("horizon"))

    warranty_forecast = warranty.warranty_forecast
    remaining_life = remaining.remaining_life
    replacement_age = replacement.replacement_age
    burn_in = burning_in.burn_in
    plot_warranty = plots.plot_warranty
    plot_remaining_life = plots.plot_remaining_life
    plot_replacement_age = plots.plot_replacement_age
    plot_burn_in = plots.plot_burn_in

    def plot_reliability(
        self,
        t: ArrayLike | None = None,
        *,
        prob: float = 0.95,
        kind: str | None = None,
        at: Conditions = None,
        of: Which = None,
        label: str | None = None,
        color: Colour = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The averaged reliability in its band, with each model's own curve, at one condition.

        By default it runs well past the data, where the models part.
        """
        belief.at_one_condition(self, belief.believed(self, of), at, "This plot")
        data = belief.leader(self).spec.data
        if t is None:
            median = cast(pd.DataFrame, self.quantile(0.5, at=at, of=of))["estimate"].item()
            seen = 2 * data.time.max() if at is None and isinstance(data, LifeData) else 0
            end = max(seen, 1.5 * median if median < np.inf else 0) or 1.0
            t = np.linspace(end / 1000, end, 100)
        table = cast(pd.DataFrame, self.reliability(t, prob=prob, kind=kind, at=at, of=of))
        pen = Pen(ax, label, color)
        ax, band = pen.ax, table.to_numpy().T
        plot_band(table.index, *band, label=pen.name("Average"), ax=ax, style=pen.look())
        for style, (name, fit) in enumerate([*self.fits.items()][:_MOST_CURVES], 1):
            own = belief.conditions_for(self, fit.spec, at)
            curve = quantities.reliability(fit.spec, t, at=own, quiet=True, of=of)
            entry = pen.name(f"{name} ({self.weights[name]:.0%})")
            middle = fit.result.band(curve, prob)[0]
            ax.plot(table.index, middle, linewidth=1, label=entry, **pen.look(style))
        if at is None and of is None:
            plot_data_once(pen, data)
        pen.frame(time_label(data.unit), x=(0, table.index.max()))
        frame_reliability(pen)
        pen.legend(f"{table.columns.name} band", edgecolor="none", fontsize="small")
        return ax

    def plot(
        self,
        p: float = 0.01,
        *,
        prob: float = 0.95,
        at: Conditions = None,
        of: Which = None,
        label: str | None = None,
        color: Colour = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The time by which a fraction `p` has failed, by each model and by their average."""
        rows = {"Average": cast(pd.DataFrame, self.quantile(p, prob=prob, at=at, of=of))}
        if len(rows["Average"]) > 1:
            raise DataError("This plot takes one fraction p and one condition in at=.")
        for name, fit in self.fits.items():
            own = belief.conditions_for(self, fit.spec, at)
            alone = ModelAverage({name: fit}, {name: 1})._answer(
                quantities.quantile, (p, 0), prob, at=own, of=of, quiet=True
            )
            rows[f"{name} ({self.weights[name]:.0%})"] = cast(pd.DataFrame, alone)
        (middle, lower, upper), pen = pd.concat(rows.values()).to_numpy().T, Pen(ax, label, color)
        ax = pen.ax
        places, colours = np.arange(len(rows)), [pen.look()["color"]] + ["0.4"] * len(self.fits)
        ax.axvspan(lower[0], upper[0], color=colours[0], alpha=0.1, linewidth=0)
        ax.hlines(places, lower, upper, colours)
        ax.scatter(middle, places, color=colours, label=pen.name())
        ax.set_yticks(places, [plain(name) for name in rows])
        life = time_label(belief.leader(self).spec.data.unit, b_life(p))
        ax.set(xscale="log", ylim=(len(rows) - 0.5, -0.5))
        ax.set_xlabel(f"{life}, with {interval_label(prob, 'eti')} intervals")
        log_ticks(ax.xaxis)
        pen.legend(frameon=False)
        return ax

    def description(self) -> Description:
        data = belief.leader(self).spec.data
        counted = data.counted()
        note = "Its intervals carry the doubt between these models, and not about any left out."
        title = f"Average of {plural(len(self.weights), 'model')}"
        return Description(title, [("data", counted)], self.weights.round(3).to_frame(), (note,))


def _given_survival(before: belief.Belief, age: np.ndarray) -> belief.Belief:
    """A posterior's draws, each repeated as often as a new unit's survival to `age` favours it."""
    if not before.is_posterior or not age.any():
        return before
    log_reached = before.plausible.logsf(age).ravel()
    if log_reached.max() == -np.inf:
        return before
    reached, size = np.exp(survival_weights(log_reached)).cumsum(), len(log_reached)
    return before.changed(lambda x: x.take(reached.searchsorted((np.arange(size) + 0.5) / size)))
