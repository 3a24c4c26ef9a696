"""One truth under one plan: its samples, and the true value of whatever is estimated."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...inference.quantity import Quantity
from ...likelihoods.arguments import Conditions
from ...likelihoods.errors import DataError
from ...likelihoods.families.base import BaseFamily
from ...likelihoods.plans.base import Plan
from ...likelihoods.plans.levels import as_levels
from ...likelihoods.regression.accelerated import Accelerated
from ...likelihoods.regression.steps import by_step
from ...likelihoods.rows.profile import Profile
from ...likelihoods.wording import show
from ...models.lookup import model_for
from ...models.model import Model
from ...results.quantities import BY_NAME, from_text

# Samples are drawn, and point estimates fitted, in blocks of at most this many units and samples.
_BLOCK_UNITS = 60_000
_BLOCK_SAMPLES = 1000
# Only the latest block is kept, so that memory does not follow the number of scenarios.
_latest: dict[tuple[int, int, int], list[Any]] = {}


def is_grid(given: object) -> bool:
    """Whether ``truth=`` or ``plan=`` lists several."""
    return isinstance(given, Mapping | list | tuple)


def labelled(given: Any, name: str) -> dict[Any, Any]:
    """The truths or the plans by label, checked."""
    items = list(
        given.values() if isinstance(given, Mapping) else given if is_grid(given) else [given]
    )
    if not items:
        raise DataError(f"{name} is empty. Give at least one.")
    for item in items:
        _check_plan(item) if name == "plan" else _check_truth(item)
    found = dict(zip(given if isinstance(given, Mapping) else map(repr, items), items, strict=True))
    if len(found) < len(items):
        raise DataError(f"{name} lists the same entry twice. Remove one, or label them in a dict.")
    return found


def _check_plan(plan: Plan) -> None:
    if not isinstance(plan, Plan):
        raise DataError(f"plan is {show(plan)}. Give one such as wearout.plans.Complete(20).")


def _check_truth(truth: BaseFamily | Accelerated) -> None:
    family = truth.family if isinstance(truth, Accelerated) else truth
    if not isinstance(family, BaseFamily):
        raise DataError(
            f"truth is {show(truth)}. Give a family with its parameters, such as "
            "wearout.families.Weibull(shape=2, scale=100), or a wearout.Accelerated."
        )
    if family.batch_shape:
        raise DataError("truth has several values of a parameter. Give a list of families instead.")


def rounded(value: Any) -> Any:
    """Nested values in JSON's types, without the last digits, which may differ by machine."""
    if isinstance(value, Mapping):
        return {str(key): rounded(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return rounded(value.tolist())
    if isinstance(value, list | tuple):
        return [rounded(item) for item in value]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:.9g}"
    if isinstance(value, Profile):
        return rounded(value.to_dict())
    return value if value is None or isinstance(value, bool) else str(value)


class Scenario:
    """Its samples follow from the seed, the truth, the plan and the levels, and nothing else."""

    def __init__(self, truth: Any, plan: Plan, at: Conditions, seed: int) -> None:
        self.truth, self.plan, self.levels, self.seed = truth, plan, as_levels(at), seed
        accelerated = isinstance(truth, Accelerated)
        self.family = truth.family if accelerated else truth
        self.formula = truth.formula if accelerated else None
        self.units = plan.n * (1 if self.levels is None else len(self.levels))
        self.block = int(np.clip(_BLOCK_UNITS // self.units, 1, _BLOCK_SAMPLES))
        about = [
            [type(self.family).__name__, self.family.params, self.family.log_stretches],
            [truth.formula, truth.coefficients, truth.reference] if accelerated else None,
            plan.to_dict(),
            None if self.levels is None else self.levels.to_dict("list"),
        ]
        text = json.dumps(rounded(about), sort_keys=True)
        self.key = int.from_bytes(hashlib.sha256(text.encode()).digest()[:8])

    def samples(self, start: int, stop: int) -> list[Any]:
        """The data of these replicates, cut short at the end of the first one's block."""
        block, first = divmod(start, self.block)
        key = self.seed, self.key, block
        if (drawn := _latest.get(key)) is None:
            rng = np.random.default_rng(self._stream(0, block))
            drawn = self.plan.simulate_many(self.truth, rng, self.block, self.levels)
            _latest.clear()
            _latest[key] = drawn
        return drawn[first : first + stop - start]

    def seed_of(self, replicate: int) -> int:
        """The seed of a replicate's sampler or bootstrap."""
        return int(self._stream(1, replicate).generate_state(1, np.uint64)[0]) >> 1

    def _stream(self, *place: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=(self.key, *place))

    def options_for(self, model: Any) -> dict[str, Any]:
        """The arguments that give a model class the same form of the family as the truth's."""
        family = self.family
        if family.n_components == 2:
            return {"own": family.own}
        mean_form = "precision" in family.parameters and isinstance(family, model.family)
        return {"form": "mean"} if mean_form else {}

    def true_values(self, model: Model, quantities: list[Quantity]) -> np.ndarray:
        """What each quantity of a model estimates; NaN for a parameter that the truth lacks."""
        point = self._point_in(model)
        return np.array(
            [
                self._of_life(q.name, model)
                if q.name.partition("(")[0].strip() in (*BY_NAME, *model.spec.more_quantities)
                and q.name not in model.spec.regression.names
                else q.values(point).item()
                for q in quantities
            ]
        )

    def _effects_in(self, model: Any) -> tuple[np.ndarray, np.ndarray]:
        """Each clock's true log stretch at a model's centre, and its slopes; NaN if none fit."""
        clocks, designs = len(self.family.clocks), model.spec.regression.designs
        terms = designs[0].width if designs else 0
        if self.formula is None:
            return np.zeros(clocks), np.zeros((clocks, terms))
        assert self.levels is not None
        levels = by_step(self.levels)[0]
        stretch = self.truth.log_stretch(levels).T
        rows = designs[0].rows(levels) if terms else np.empty((len(stretch), 0))
        size = np.abs(rows).max(axis=0).clip(1e-300)
        matrix = np.column_stack([np.ones(len(rows)), rows / size])
        solution = np.linalg.lstsq(matrix, stretch)[0]
        if not np.allclose(matrix @ solution, stretch, atol=1e-8):
            solution[:] = np.nan
        return solution[0], solution[1:].T / size

    def _point_in(self, model: Model) -> np.ndarray:
        """The truth as one row of a model's points, with NaN in the slots that it does not set."""
        k = len(model.family.parameters)
        point = np.full(k + len(model.spec.regression.names), np.nan)
        offset, slopes = self._effects_in(model)
        regression, clocks = model.spec.regression, model.family.clocks
        for predictor, slots in zip(regression.predictors, regression.slots, strict=True):
            if predictor.targets[0] not in clocks:
                # The truth's parameters are the same at every level.
                point[k:][slots] = 0.0
                continue
            shared = slopes[[clocks.index(clock) for clock in predictor.targets]]
            if predictor.design is regression.designs[0] and np.allclose(shared, shared[0]):
                point[k:][slots] = shared[0]
        true, fitted = (
            (kind.display_name(), kind.parameters) for kind in (self.family, model.family)
        )
        if true == fitted and not np.isnan([*offset, *point[k:]]).any():
            member = self.family.stretched(list(offset))
            # A family with no scale cannot take up a stretch in its parameters.
            if np.allclose(member.log_stretches, 0):
                point[:k] = member.linked_values
        return point[None]

    def _of_life(self, text: str, model: Any) -> float:
        """A reliability, quantile or the like, which any model of the truth estimates."""
        kind = model_for(self.family) if self.family.n_components == 1 else type(model)
        own = kind(model.data, formula=self.formula or model.formula, **self.options_for(kind))
        offset, slopes = self._effects_in(own)

        def members(points: np.ndarray, rows: np.ndarray | None = None) -> Any:
            stretch = offset if rows is None else offset + slopes @ rows[0, : slopes.shape[1]]
            return self.family.stretched(list(stretch.reshape(-1, 1, 1, 1)))

        own.spec.members = members  # type: ignore[method-assign]
        return from_text(own.spec, text, quiet=True).values(own.spec.guess[None]).item()
