"""The parts of a composition in a specification: their priors, and what the data bound."""

import json
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...likelihoods.errors import DataError
from ...likelihoods.families.composition import Composition
from ...likelihoods.families.family import Family, Part
from ...likelihoods.families.guesses import Guess
from ...likelihoods.families.life import Life
from ...likelihoods.families.recipes import prefix_of
from ...likelihoods.life_data import LifeData
from ...likelihoods.regression.predictors import Linear
from ...likelihoods.rows.base import Rows
from ...likelihoods.rows.modes import possible_modes
from ...priors.densities import prior_points
from ...priors.prior import Prior
from ...priors.records import Beta, Uniform
from ..lives import USUAL_PRIORS
from ..specification import Specification
from . import labels
from .b_lives import edges_within
from .thresholds import Bounds, movers

# Flat in the root of a fraction: one in ten thousand is plausible, and so is every unit.
_FRACTION = Beta(0.5, 1)


class Parts[Data: Rows](Specification[Family, Data]):
    """Each plain part has the default priors of its own model, on the data that it must explain."""

    family: type[Composition]

    def part_model(self, part: Part) -> Specification:
        """A plain part as a model of its own."""
        raise NotImplementedError

    def as_lives(self, sample: Data) -> LifeData:
        """Lives that fail, and are last seen, at the times that these data are."""
        raise NotImplementedError

    def guesses(self, samples: Sequence[Data]) -> list[Guess]:
        """Rough members for these data sets, from which searches start."""
        return self.family.guesses([self.as_lives(x) for x in samples])

    def evened(self, sample: Data) -> tuple[Data, np.ndarray]:
        """The data as rough coefficients carry them to the centre of the covariates; and those."""
        return sample, np.zeros(len(self.units))

    @property
    def modes(self) -> tuple[str, ...]:
        """The modes that the likelihood tells apart."""
        return ()

    @property
    def may_never_end(self) -> bool:  # type: ignore[override]
        return not all(x.family.always_fails for x in (Part(self.family), *self.family.all_parts()))

    # Parts and their priors.

    @cached_property
    def part_models(self) -> list[tuple[Part, Specification]]:
        return [(part, self.part_model(part)) for part in self.family.plain_parts()]

    @cached_property
    def _default_keys(self) -> dict[str, tuple[Specification, str]]:
        """For each key that may take a part's default prior, that part's model and its own key."""
        found = {}
        for part, model in self.part_models:
            for key in (*part.family.parameters, *model.default_keys()):
                of = f"{key[:-1]}, of={json.dumps(part.label, ensure_ascii=False)})"
                found[of if key.endswith(")") else part.prefix + key] = model, key
        return found

    def default_keys(self) -> list[str]:
        return [key for key in self._default_keys if key not in self.family.parameters]

    def default_prior(self, name: str) -> Prior:
        if name in self._default_keys:
            model, key = self._default_keys[name]
            return model.default_prior(key)
        if self.family.edges.get(name) == 0:
            slot = self.family.parameters.index(name)
            return Uniform(0, self.ceilings([self.rows], every=True)[slot].item())
        if self.family.edges.get(name) == 1:
            return _FRACTION
        return USUAL_PRIORS[self.family.domain_of(name)]

    def check_proper(self) -> None:
        Specification.check_proper(self)
        self.check_thresholds()
        outer = [v.name for v, _ in self.stated if edges_within(self.family, v)]
        if outer and not len(prior_points(self.family, self.statements, self.centre, 1024)):
            raise DataError(
                f"What is said of {outer[0]} cannot hold with the other priors and fixed values: "
                "no unit fails before a threshold, and no more than a fraction ever fail. Change "
                'one of them, or state it of the "base", which has neither.'
            )

    def check_thresholds(self) -> None:
        """Refuse a threshold that is stated to lie after a failure."""
        for slot, ceiling in self.ceilings([self.rows]).items():
            variable, said = self.stated[slot]
            least = said.bounds[0] if isinstance(said, Prior) else said or 0.0
            if least >= ceiling.item():
                raise DataError(
                    f"{variable.name} is at least {least:g}, but a unit had failed by "
                    f"{ceiling.item():g}, and none can before it. Allow an earlier {variable.name}."
                )

    def life_of(self, members: Family, **which: object) -> Life:
        if which.get("part") is not None:
            raise DataError("part= picks from a pair. For a part of this model, use of=.")
        assert isinstance(members, Composition)
        return members if which.get("of") is None else members.life_named(which["of"])

    def finite_moments(self, name: str, argument: float = 0.0) -> int:
        if name not in ("quantile", "mean_life"):
            return 2
        # A life is as heavy-tailed as its heaviest part may be.
        ordinary = self.family.always_fails
        return min(x.finite_moments(name, argument) for _, x in self.part_models) * ordinary

    def relabelled(self, points: np.ndarray) -> np.ndarray:
        for twins in labels.like_parts(self, self.as_lives(self.data).modes):
            if labels.can_swap(self, twins):
                points = labels.in_order(points, twins)
        return points

    @cached_property
    def unseen_causes(self) -> list[str]:
        """The kinds or modes that no failure is known to have come from."""
        causes, rows = self.family.causes(), self.as_lives(self.rows)
        known = (
            set(rows.mode[rows.count > 0]) if rows.mode is not None and self.family.modes else set()
        )
        return [cause for cause in causes if cause not in known] if len(causes) > 1 else []

    def idle_modes(self, sample: Data) -> list[str]:
        """The modes that cannot have caused any failure, and that have something to estimate."""
        lives = self.as_lives(sample)
        if lives.mode is None or not (modes := self.modes):
            return []
        failures = possible_modes(lives.mode, modes) @ (lives.count * lives.event)
        idle = [mode for mode, n in zip(modes, failures, strict=True) if not n]
        return [mode for mode in idle if self.n_free_in(mode)]

    def n_free_in(self, cause: str) -> int:
        """How many parameters of a kind or a mode are free."""
        return sum(not isinstance(self.stated[i][1], float) for i in self.slots_of(cause))

    def slots_of(self, cause: str) -> range:
        """The slots of a kind or a mode."""
        part = next(x for x in self.family.all_parts() if x.prefix == prefix_of(cause))
        return range(part.slots.start, part.slots.stop)

    # Thresholds.

    def ceilings(self, samples: Sequence[Data], every: bool = False) -> dict[int, np.ndarray]:
        """The times that thresholds lie below. `every` gives the others the last time instead."""
        family, lives, found = self.family, [self.as_lives(x) for x in samples], {}
        bounded, last = family.bounded_thresholds(), np.array([x.time.max() for x in lives])
        for slot in (i for i, name in enumerate(family.parameters) if family.edges.get(name) == 0):
            first = np.full(len(lives), np.inf)
            if slot in bounded and not movers(family, self.regression, slot):
                times = (x.upper[self._failures(x, bounded[slot])] for x in lives)
                first = np.array([x.min(initial=np.inf) for x in times])
            if every or np.isfinite(first).all():
                found[slot] = np.where(first < np.inf, first, last)
        return found

    def _failures(self, lives: LifeData, mode: str | None) -> np.ndarray:
        """Which rows are known to be failures of this mode, or with None of any."""
        own = mode is None or (bool(self.modes) and lives.mode == mode)
        return lives.event & (lives.count > 0) & own

    def moving_ceilings(self, sample: Data) -> dict[int, Bounds]:
        """By slot, what bounds each threshold that plain formulas move."""
        regression, lives, found = self.regression, self.as_lives(sample), {}
        if regression.stepped or not all(isinstance(x, Linear) for x in regression.predictors):
            return {}
        for slot, mode in self.family.bounded_thresholds().items():
            moving, rows = movers(self.family, regression, slot), self._failures(lives, mode)
            if moving and rows.any():
                design = regression.rows(sample.covariate_table)[rows]
                effects = regression.effects(np.eye(len(regression.names)), design)
                found[slot] = Bounds.of(
                    lives.upper[rows], np.sum([effects[i].T for i in moving], axis=0)
                )
        return found

    def why_running(self, name: str) -> str | None:
        """What it means that a search ran away in this parameter, if there is more to say."""
        return None
