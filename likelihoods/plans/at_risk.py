"""How many units a plan is expected to have on test, as a function of the cumulative hazard.

On that clock every life is standard exponential, so the answer is the same for every family.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..errors import DataError
from .base import Plan
from .progressive import ProgressiveTypeI
from .sequential import Sequential

_MOST_STATES = 20_000
# exp(-45) of the units outlive the grid.
_END = 45.0


def expected_failures(
    plan: Plan, hazard_at: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Cumulative hazards, and the failures expected near each: a quadrature rule for the test.

    `hazard_at` gives the cumulative hazard at the plan's times.
    """
    times = (
        plan.times if isinstance(plan, ProgressiveTypeI) else [getattr(plan, "stop_time", np.inf)]
    )
    breaks = np.clip(hazard_at(np.array(times, dtype=float)), 1e-290, _END)
    first = np.log(min(breaks[0], 1 / plan.n)) - 30
    # Panels are even in the log, and end wherever the number on test jumps.
    edges = np.union1d(np.append(np.arange(first, np.log(_END), 0.1), np.log(_END)), np.log(breaks))
    x, w = np.polynomial.legendre.leggauss(6)
    half = np.diff(edges)[:, None] / 2
    s = np.exp(edges[:-1, None] + half * (1 + x)).ravel()
    if isinstance(plan, Sequential):
        on_test = _sequential(plan, s, float(breaks[0]))
    else:
        assert isinstance(plan, ProgressiveTypeI)
        on_test = _at_fixed_times(plan, s, breaks)
    weight = on_test * s * (half * w).ravel()
    return s[weight > 0], weight[weight > 0]


def _until_failure(n: np.ndarray | int, m: np.ndarray | int, s: np.ndarray) -> np.ndarray:
    """With no removals, a working unit is on test until `m` of the others have failed."""
    return n * np.exp(-s) * special.bdtr(m - 1, n - 1, -np.expm1(-s))


def _sequential(plan: Sequential, s: np.ndarray, stop: float) -> np.ndarray:
    n, m, early = plan.n, plan.target_failures, s <= stop
    if not plan.early_removals.any():
        before = _until_failure(n, m, s)
        after = n * np.exp(-s) - before
    else:
        # The number of failures so far is a Markov chain, with `working` units in each state.
        working = n - np.arange(m) - np.append(0, plan.early_removals.cumsum())
        grid, places = np.unique(np.append(s, stop), return_inverse=True)
        states = _chain(working, grid)[:, places]
        before, after = working @ states[:-1, :-1], states[-1, :-1]
        if plan.last_removal_time < np.inf:
            remaining = _until_failure(
                working[:, None], m - np.arange(m)[:, None], s[~early] - stop
            )
            before[~early] = states[:-1, -1] @ remaining
    return {
        "failure": before,
        "time": (before + after) * early,
        "earlier": before * early,
        "later": before + after * early,
    }[plan.ENDS_AT]


def _chain(working: np.ndarray, s: np.ndarray) -> np.ndarray:
    """Each state's probability, then the units expected on test after the last planned failure."""
    from scipy.integrate import solve_ivp

    if len(working) > _MOST_STATES:
        raise DataError(f"Expected information is limited to {_MOST_STATES:,} planned removals.")
    leaving = np.append(working, 1.0)
    arriving = np.append(working[:-1], working[-1] * (working[-1] - 1.0))

    def flow(_: float, state: np.ndarray) -> np.ndarray:
        return np.append(0.0, arriving * state[:-1]) - leaving * state

    start = np.eye(1, len(leaving))[0]
    options = {"rtol": 1e-9, "atol": 1e-13, "lband": 1, "uband": 0}
    return solve_ivp(flow, (0, s[-1]), start, "LSODA", s, **options).y


def _at_fixed_times(plan: ProgressiveTypeI, s: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    from scipy.stats import binom

    on_test, units, chance, start = np.zeros(len(s)), np.array([plan.n]), np.ones(1), 0.0
    for end, planned in zip(breaks, plan.planned_removals, strict=True):
        stage = (s > start) & (s <= end)
        on_test[stage] = chance @ units * np.exp(start - s[stage])
        survive = np.exp(start - end)
        reach = 8 * np.sqrt(units[-1] * survive * (1 - survive)) + 20
        alive = np.arange(
            int(max(units[0] * survive - reach, 0)),
            int(min(units[-1] * survive + reach, units[-1])) + 1,
        )
        chance = np.array([binom.pmf(count, units, survive) @ chance for count in alive])
        units, start = np.maximum(alive - planned, 0), end
    return on_test
