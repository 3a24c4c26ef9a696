"""`simulation_study`: lay out the tasks, skip those on file, and run the rest."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from typing import Any

import numpy as np

from ...inference.settings import as_seed, whole
from ...likelihoods.arguments import Conditions, check_prob
from ...likelihoods.errors import DataError, warn
from ...likelihoods.families.base import BaseFamily, Seed
from ...likelihoods.guidance import explained
from ...likelihoods.plans.base import Plan
from ...likelihoods.regression.accelerated import Accelerated
from ...results.quantities import as_texts
from .. import workers
from .cells import Cell
from .estimator import Estimator
from .fitting import Outcome, fit
from .journal import Journal, Task
from .scenario import Scenario, is_grid, labelled
from .study import SimulationStudy

MAX_REPLICATES = 10_000_000
_MOST_NUMBERS = 500_000_000


@explained
def simulation_study(
    truth: BaseFamily | Accelerated,
    plan: Plan,
    estimators: Mapping[str, object] | Sequence[str] = ("mle",),
    quantities: Sequence[str] = (),
    *,
    leave_out: Sequence[str] = (),
    at: Conditions = None,
    replicates: int = 1000,
    prob: float = 0.95,
    seed: Seed = None,
    executor: Executor | None = None,
    cores: int | None = None,
    path: str | PathLike[str] | None = None,
    progressbar: bool = True,
) -> SimulationStudy:
    """Draw many samples from a known truth, and see how well each estimator recovers it.

    Every estimator sees the same samples, and the result does not depend on the workers.

    Parameters
    ----------
    truth : family or Accelerated
    plan : plan
        Either may be a list, or a dict by label. Every truth is then run under every plan.
    estimators : dict or list of str
        Settings by name, or just a list of methods. The settings, all optional, are:

        - ``method``: one of ``estimate`` or ``sample``, or "laplace" for Weibull reliability.
        - ``priors``: as for a model, or a function from a sample to that.
        - ``model``, ``formula``, ``fixed`` and the model's options. The truth's by default.
        - ``kind`` and ``prob`` of the interval, or ``interval=False`` for none. A
          minimum-distance method has none unless ``kind="bootstrap"``; see also ``replicates``.
        - ``estimate``: the posterior "median", which is the default, or "mean".
        - ``draws``, ``tune``, ``chains`` and ``target_accept``.
    quantities : list of str
        Such as ``"reliability(500)"`` or ``"quantile(0.1, celsius=130)"``. The free parameters
        come first, without being listed.
    leave_out : list of str
        Parameters not to estimate, such as a Weibull "scale" whose posterior mean is infinite.
    at : dict of columns or DataFrame, optional
        Stress levels. The whole plan is run once at each.
    replicates : int
        Samples in each scenario.
    prob : float
        The probability of the intervals.
    seed : int or numpy.random.Generator, optional
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Runs the work, and is left open. By default all local cores do, unless the study is short.
    cores : int, optional
        The most local processes to use.
    path : str or path, optional
        A file to which results are written as they come. The same call resumes from it, with
        the same number of replicates or another.
    progressbar : bool

    Returns
    -------
    SimulationStudy

    Examples
    --------
    >>> import wearout as wo
    >>> truth, plan = wo.families.Exponential(scale=2), wo.plans.Complete(20)
    >>> study = wo.simulation_study(truth, plan, replicates=20_000, seed=1, progressbar=False)
    >>> study.summary()["mse"].round(1).tolist()
    [0.2]
    """
    replicates = whole(replicates, "replicates", 1, MAX_REPLICATES)
    check_prob(prob)
    executor, cores = workers.checked(executor, cores)
    journal = None if path is None else Journal(path)
    seed = as_seed(journal.seed if seed is None and journal else seed)
    texts = as_texts(quantities, "quantities", "quantile(0.1)")
    named = _named(estimators)
    scenarios = {
        (family_label, plan_label): Scenario(one_truth, one_plan, at, seed)
        for family_label, one_truth in labelled(truth, "truth").items()
        for plan_label, one_plan in labelled(plan, "plan").items()
    }
    bound = _bind(scenarios, named, texts, prob, as_texts(leave_out, "leave_out", "scale"))
    numbers = replicates * sum(int(np.prod(estimator.shape)) for estimator in bound.values())
    if numbers > _MOST_NUMBERS:
        raise DataError(
            f"The results would be {numbers:,} numbers, past the limit of {_MOST_NUMBERS:,}. "
            "Lower replicates, or split the grid: a scenario's results do not depend on the others."
        )
    by_cell = list(bound.values())
    cells = [Cell.empty(*labels, estimator, replicates) for labels, estimator in bound.items()]
    tasks = dict.fromkeys(_tasks(by_cell, len(named), replicates))
    if journal:
        parts = {
            "truth, plan and at": [str(scenario.key) for scenario in scenarios.values()],
            "estimators and quantities": [estimator.fingerprint() for estimator in bound.values()],
        }
        journal.begin(seed, parts)
        if journal.has_moderate_defaults:
            for estimator in bound.values():
                estimator.keep_moderate_defaults()
        for task, outcome in journal.finished():
            if task in tasks and cells[task.cell].accepts(task, outcome):
                cells[task.cell].store(task, outcome)
                del tasks[task]
    total = replicates * len(cells)
    done = total - sum(task.stop - task.start for task in tasks)
    with workers.progress(total, done, progressbar) as advance:

        def keep(task: Task, outcome: Outcome) -> None:
            if journal:
                journal.write(task, outcome)
            cells[task.cell].store(task, outcome)
            advance(task.stop - task.start)

        workers.Dispatcher(
            fit,
            tasks,
            inputs=lambda task: (by_cell[task.cell], task.start, task.stop),
            keep=keep,
            kind=lambda task: by_cell[task.cell].method,
        ).run(executor, cores)
    levels = ["family"] * is_grid(truth) + ["plan"] * is_grid(plan)
    return SimulationStudy(cells, levels, replicates, seed)


def _named(estimators: object) -> Mapping[Any, Any]:
    listed = [estimators] if isinstance(estimators, str) else estimators
    if isinstance(listed, list | tuple) and all(isinstance(method, str) for method in listed):
        listed = {method: method for method in listed}
    if not isinstance(listed, Mapping) or not listed or isinstance(listed.get("method"), str):
        raise DataError(
            f"estimators is {estimators!r}. Give settings by name, as in "
            '{"bayes": {"method": "nuts"}}, or a list of methods, as in ["mle", "ad"].'
        )
    return listed


def _bind(
    scenarios: Mapping[tuple[object, object], Scenario],
    named: Mapping[object, object],
    quantities: Sequence[str],
    prob: float,
    leave_out: Sequence[str],
) -> dict[tuple[Any, Any, Any], Estimator]:
    """Every estimator in every scenario. What they warn of is said once, not in each replicate."""
    bound = {}
    with warnings.catch_warnings(record=True, action="always") as caught:
        for labels, scenario in scenarios.items():
            scenario.samples(0, 1)
            for name, given in named.items():
                try:
                    bound[*labels, name] = Estimator(given, scenario, quantities, prob, leave_out)
                except DataError as error:
                    raise DataError(f"Estimator {name!r}: {error}") from None
    known = dict.fromkeys(name for estimator in bound.values() for name in estimator.parameters)
    if unknown := [name for name in leave_out if name not in known]:
        raise DataError(
            f"leave_out has {unknown[0]!r}, which no estimator has as a free parameter. "
            f"Choose from {', '.join(known)}."
        )
    for message, category in dict.fromkeys((str(w.message), w.category) for w in caught):
        warn(message, category)
    return bound


def _tasks(estimators: list[Estimator], per_scenario: int, replicates: int) -> Iterator[Task]:
    """The work, cut up in a way that depends on the study alone, block by block."""
    for first in range(0, len(estimators), per_scenario):
        block = estimators[first].scenario.block
        for begin in range(0, replicates, block):
            end = min(begin + block, replicates)
            for cell in range(first, first + per_scenario):
                step = estimators[cell].step
                yield from (Task(cell, i, min(i + step, end)) for i in range(begin, end, step))
