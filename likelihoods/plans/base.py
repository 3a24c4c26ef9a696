"""What all plans do: turn failure times, observed or drawn, into rows of data."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Conditions
from ..axes import Colour
from ..durations import in_unit
from ..errors import DataError
from ..families.base import BaseFamily, Seed
from ..families.composition import Composition
from ..guidance import explains_arguments
from ..paired_data import PairedData
from ..regression.exposure import Exposed
from ..rows.base import Rows
from ..rows.checks import MAX_ROWS, as_unit
from ..unseen import drawn_modes
from ..wording import plural
from . import checks, rows
from .levels import as_levels, family_at, run_of_rows
from .timeline import plot_timeline

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from ..life_data import LifeData

# Lives drawn at one time, which bounds the memory of a large study.
_BATCH = 2_000_000


@explains_arguments
@dataclass(frozen=True)
class Plan(ABC):
    """What the nine plans share. A plan is an immutable record, checked when it is made.

    Examples
    --------
    >>> import wearout as wo
    >>> isinstance(wo.plans.TypeII(20, failures=5), wo.plans.Plan)
    True
    """

    n: int

    _TAKES_PAIRS: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self._set(n=checks.as_count(self.n, "n"))

    def observe(self, failure_times: ArrayLike, *, unit: str | None = None) -> LifeData:
        """The data of a test that was run to this plan.

        Parameters
        ----------
        failure_times : array_like
            The time of every failure, in any order; empty if there was none.
        unit : str, optional
            The unit of the plan's times. Failure times given as durations are converted to it.

        Returns
        -------
        LifeData
            The failures, and right-censored rows for the units that the plan took off the test.

        Raises
        ------
        DataError
            If the plan cannot give these failures.

        Examples
        --------
        >>> import wearout as wo
        >>> data = wo.plans.ProgressiveTypeII(10, removals=[3, 0, 4]).observe([12, 30, 41])
        >>> data.n_units, data.n_failures
        (10, 3)
        """
        times = checks.as_failure_times(in_unit(failure_times, as_unit(unit), "failure_times"))
        if times.size > self.n:
            raise DataError(
                f"There are {plural(times.size, 'failure time')}, but the plan has only "
                f"{plural(self.n, 'unit')}. Check n, and give each failure once."
            )
        self._check(times)
        # The padding keeps the array from being empty.
        padded, failures = np.append(np.sort(times), np.inf)[None], np.array([times.size])
        leaving = self._withdrawals(padded, failures)
        return rows.life_data(padded, failures, *leaving, None, plan=self, unit=as_unit(unit))[0]

    def simulate(self, family: BaseFamily, *, at: Conditions = None, seed: Seed = None) -> Any:
        """Run the plan on lives drawn from a family. The draw is exact.

        Parameters
        ----------
        family : family or Accelerated
            The true distribution of life. Only `Complete` and `TypeI` take a family of pairs.
        at : dict of columns or DataFrame, optional
            Stress levels for an `Accelerated` family, such as ``{"celsius": [150, 170]}``. The
            whole plan is run once at each level, and the levels become the covariates.
        seed : int or numpy.random.Generator, optional

        Returns
        -------
        LifeData or PairedData
            A test that stops at a fixed time may hold no failure.

        Examples
        --------
        >>> import wearout as wo
        >>> truth = wo.families.Weibull(shape=1.5, scale=100)
        >>> wo.plans.TypeII(20, failures=5).simulate(truth, seed=1).n_failures
        5
        """
        if at is not None and not hasattr(family, "at"):
            raise DataError(
                "at gives stress levels, but this family does not depend on stress. "
                "Give an Accelerated family, or leave at out."
            )
        return self.simulate_many(family, checks.as_generator(seed), 1, at)[0]

    def plot(
        self,
        data: LifeData | PairedData,
        *,
        label: str | None = None,
        color: Colour = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the timeline of a test: units on test, failures, removals and the stop.

        Parameters
        ----------
        data : LifeData or PairedData
            What this plan gave. Each stress level, or component of a pair, gets its own line.
        label, color, ax : optional
            As in every plot: a name for the legend, a colour, and the axes to draw on.

        Examples
        --------
        >>> import wearout as wo
        >>> plan = wo.plans.HybridTypeI(10, removals=[3, 0, 4], stop_time=35)
        >>> plan.plot(plan.observe([12, 30], unit="hours")).get_xlabel()
        'Time (hours)'
        """
        return plot_timeline(self, data, ax, label, color)

    def simulate_many(
        self, family: BaseFamily, rng: np.random.Generator, size: int, at: Conditions = None
    ) -> list[Any]:
        """`size` independent data sets. A family that ignores stress is the same at each level."""
        levels = as_levels(at)
        truth = family_at(family, levels)
        if getattr(truth, "n_components", 1) == 2 and not self._TAKES_PAIRS:
            raise DataError(
                f"{type(self).__name__} counts or removes single units, so it cannot be run on "
                "pairs. Use Complete or TypeI."
            )
        units = self.n * (1 if levels is None else len(levels))
        if units > MAX_ROWS:
            raise DataError(f"At most {MAX_ROWS:,} units can be simulated, not {units:,}.")
        step = max(_BATCH // units, 1)
        batches = (min(step, size - done) for done in range(0, size, step))
        return [data for batch in batches for data in self._batch(truth, rng, batch, levels)]

    def _batch(
        self,
        truth: BaseFamily | Exposed,
        rng: np.random.Generator,
        size: int,
        levels: pd.DataFrame | None,
    ) -> list[Any]:
        lives = _draw(truth, rng, (size, self.n, 1 if levels is None else len(levels)))
        if lives.ndim == 3:
            checks.check_drawn(np.minimum(lives, self._stop))
            return rows.paired_data(lives, self._stop, levels, plan=self)
        times, failures = self._failures(lives, rng)
        times = times[:, : max(failures.max(), 1)]
        seen = times[np.arange(times.shape[1]) < failures[:, None]]
        if not getattr(truth, "always_fails", True) and np.isinf(seen).any():
            raise DataError(
                f"Some units never fail, so a {type(self).__name__} test may never end. "
                "Use a plan that stops at a fixed time."
            )
        checks.check_drawn(seen)
        leaving = self._withdrawals(times, failures)
        modes = None
        if isinstance(truth, Composition | Exposed) and truth.modes:
            # The levels are the family's last axis.
            by_level = times.reshape(size, -1, times.shape[1]).swapaxes(1, 2)
            modes = drawn_modes(truth, by_level, rng).swapaxes(1, 2).reshape(times.shape)
        return rows.life_data(times, failures, *leaving, levels, modes, plan=self)

    def duration(self, data: LifeData | PairedData) -> float:
        """When the last unit left the test. Stress levels are taken to run side by side."""
        times = (data.time1, data.time2) if isinstance(data, PairedData) else (data.lower,)
        return float(max(time.max() for time in times))

    def levels_of(self, data: LifeData | PairedData) -> pd.DataFrame | None:
        """The `at` under which this plan gave the data: a row for each run."""
        runs = run_of_rows(data, self.n)
        if data.covariate_table is None:
            return None
        return data.covariate_table[np.diff(runs, prepend=-1) > 0].reset_index(drop=True)

    def to_dict(self) -> dict[str, Any]:
        """The plan in JSON's types, for `plan_from_dict`."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        plain = {k: list(v) if isinstance(v, tuple) else v for k, v in values.items()}
        return {"plan": type(self).__name__, **plain}

    @property
    def _stop(self) -> float:
        """The stop time, which is infinite if the plan has none."""
        return getattr(self, "stop_time", np.inf)

    def _set(self, **checked: object) -> None:
        vars(self).update(checked)

    @abstractmethod
    def _check(self, times: np.ndarray) -> None:
        """Refuse failure times, in the user's order, that the plan cannot give."""

    @abstractmethod
    def _failures(
        self, lives: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """From (run, unit) lives: each run's ordered failure times, and how many were seen."""

    @abstractmethod
    def _withdrawals(
        self, times: np.ndarray, failures: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """When working units left each run, and how many, given what `_failures` returns."""


def resimulate(data: Rows, truth: object, rng: np.random.Generator, size: int) -> list[Any]:
    """Repeat the experiment that gave `data`, with its plan, levels and unit of time."""
    if data.plan is None:
        raise DataError(
            "These data have no plan, so their test cannot be repeated. "
            "Make them with the observe method of a plan in wearout.plans."
        )
    repeats = data.plan.simulate_many(truth, rng, size, data.plan.levels_of(data))
    return [repeat.replace(unit=data.unit) for repeat in repeats] if data.unit else repeats


def _draw(truth: Any, rng: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    """Lives as (run, unit), or (run, unit, component), with a replicate's levels adjacent."""
    components = (2,) if getattr(truth, "n_components", 1) == 2 else ()
    remedy = "Give a family with one value for each parameter, or an Accelerated family and at."
    try:
        lives = np.asarray(truth.rvs(size=shape, seed=rng), dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"Lives cannot be drawn from this family ({error}). {remedy}") from error
    if lives.shape != shape + components or np.isnan(lives).any():
        raise DataError(f"This family does not give one life for each unit. {remedy}")
    return lives.swapaxes(1, 2).reshape(-1, shape[1], *components)
