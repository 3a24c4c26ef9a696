"""The one log-likelihood for single lives, under every kind of censoring.

A row says that a unit, watched from ``entry``, failed in ``(lower, upper]``. It contributes

    log f(lower)                   if lower == upper
    log S(lower)                   if upper is infinite
    log F(upper)                   if lower is zero
    log(F(upper) - F(lower))       otherwise

less ``log S(entry)``, or with a cutoff ``log(F(cutoff) - F(entry))``. Where a failure is known to
have come from some of the family's modes, ``f`` is the density of failing by one of those.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from .errors import DataError
from .families.base import Parameters
from .families.family import Family
from .life_data import LifeData
from .mode_share import log_share
from .observations import Observations, Rule
from .rows.base import joined
from .rows.modes import possible_modes
from .symbolic.graph import Expression
from .symbolic.special import LOG_2, log1mexp, log_sum_exp

# Below this relative width the difference of two CDFs has lost more digits than the midpoint rule.
_NARROW = 1e-7
# exp(-750) is zero.
_NEGLIGIBLE = -750.0


@dataclass(frozen=True)
class Lives(Observations[Family, LifeData]):
    """Single lives. ``time`` is the age at which a row was last seen: `upper`, or else `lower`.

    Further fields are a cutoff, if the data have one, and for each of `modes` whether it is
    possible. Data without them pay nothing for them.
    """

    modes: tuple[str, ...] = ()
    #: Whether anything is known of the mode of a failure in an interval.
    inspected: bool = False

    def arrays(self, samples: Sequence[LifeData]) -> list[np.ndarray]:
        lower, upper, entry = (joined(samples, name) for name in self.fields[1:4])
        found = [np.where(upper < np.inf, upper, lower), lower, upper, entry]
        if "cutoff" in self.fields:
            found.append(_optional(samples, "cutoff", np.inf))
        if self.modes:
            found += list(possible_modes(_optional(samples, "mode", ""), self.modes) * 1.0)
        return found

    def rules(self, family: type[Family], *fields: Expression) -> list[Rule]:
        time, lower, upper, entry = fields[:4]
        failed, width = upper < np.inf, upper - lower
        between, log_time = failed & (lower < upper), pt.log(time)
        narrow, wide = between & (width < _NARROW * lower), between & (width >= _NARROW * lower)
        # A unit that was last seen working at its entry adds nothing.
        late = (entry > 0) & (failed | (lower > entry))
        exact = [
            Rule("exact", pt.eq(lower, upper), [log_time]),
            Rule("exact", narrow, [pt.log(lower + width / 2)], offset=pt.log(width)),
        ]
        rest = []
        if "cutoff" in self.fields:
            cutoff = fields[4]
            cut, log_cutoff = cutoff < np.inf, pt.log(cutoff)
            rest.append(Rule("left", cut & pt.eq(entry, 0), [log_cutoff], sign=-1.0))
            rest.append(Rule("interval", cut & late, [pt.log(entry), log_cutoff], sign=-1.0))
            late = late & pt.eq(cutoff, np.inf)
        if self.modes:
            among = fields[-len(self.modes) :]
            exact = [split for rule in exact for split in self._by_mode(rule, among)]
            if self.inspected:
                told = wide & (sum(among) < len(among))
                rest.append(Rule("share", told, [lower / upper, log_time, *among]))
        return [
            *exact,
            Rule("right", pt.eq(upper, np.inf) & (lower > entry), [log_time]),
            Rule("right", late, [pt.log(entry)], sign=-1.0),
            Rule("left", between & pt.eq(lower, 0), [log_time]),
            Rule("interval", wide & (lower > 0), [pt.log(lower), log_time]),
            *rest,
        ]

    def _by_mode(self, rule: Rule, among: Sequence[Expression]) -> list[Rule]:
        """A rule for exact failures, as one for a known mode and one for any of several."""
        rule = rule._replace(columns=[*rule.columns, *among])
        known = rule._replace(kind="one mode", applies=rule.applies & pt.eq(sum(among), 1))
        several = rule._replace(kind="some modes", applies=rule.applies & (sum(among) > 1))
        return [known, several]

    def term(
        self,
        family: type[Family],
        kind: str,
        columns: Sequence[Expression],
        stretch: Sequence[Expression],
        p: Parameters,
    ) -> Expression:
        if kind in _FORMULAS:
            return family.slowed(_FORMULAS[kind], columns[0], stretch, p)
        if kind == "interval":
            return log_interval(family, columns[0], columns[1], stretch, stretch, p)
        if kind == "share":
            return log_share(family, columns, stretch, stretch, p)
        return family.log_mode_density(columns[0], columns[1:], stretch, p, kind == "one mode")

    def draw(
        self,
        family: type[Family],
        given: Mapping[str, Expression],
        stretch: Sequence[Expression],
        p: Parameters,
        rng: Expression,
        size: Expression,
    ) -> tuple[Expression, Expression]:
        """Whole lives, given survival to each row's entry, and failure by any cutoff."""
        rng, log_odds = pt.random.logistic(size=size, rng=rng, return_next_rng=True)

        def tails(time: Expression, inside: Expression) -> list[Expression]:
            log_time = pt.log(pt.switch(inside, time, 1.0))
            return [family.slowed(x, log_time, stretch, p) for x in ("log_failure", "log_survival")]

        late = given["entry"] > 0
        failed, lasted = tails(given["entry"], late)
        first = pt.switch(late, failed, -np.inf), pt.switch(late, lasted, 0.0)
        last: list[Expression] = [0.0, -np.inf]
        if "cutoff" in given:
            cut = given["cutoff"] < np.inf
            pairs = zip(tails(given["cutoff"], cut), last, strict=True)
            last = [pt.switch(cut, x, otherwise) for x, otherwise in pairs]
        # Each tail of the draw is the same uniform mean of that tail at the two ends.
        failed, lasted = (
            log_sum_exp([a - pt.softplus(log_odds), b - pt.softplus(-log_odds)])
            for a, b in zip(first, last, strict=True)
        )
        return rng, pt.exp(family.slowed("log_quantile", failed - lasted, stretch, p))


LIVES = Lives(fields=("time", "lower", "upper", "entry"), observed=("time",))
_FORMULAS = {"exact": "log_density", "right": "log_survival", "left": "log_failure"}


def lives_of(data: LifeData, family: type[Family]) -> Lives:
    """The observations that hold all that these data tell this family."""
    fields = LIVES.fields + ("cutoff",) * (data.cutoff is not None)
    if data.mode is None or not family.modes:
        return Lives(fields, LIVES.observed)
    if strange := [mode for mode in data.modes if mode not in family.modes]:
        raise DataError(
            f"The data have the mode {strange[0]!r}, and the family has only "
            f"{', '.join(map(repr, family.modes))}. Give it a part for each mode, as "
            'wearout.competing("weibull") does, or correct the label.'
        )
    choices = possible_modes(data.mode, family.modes).sum(axis=0)
    return Lives(
        fields + tuple(f"mode{i}" for i in range(len(family.modes))),
        LIVES.observed,
        family.modes,
        inspected=bool(((data.lower < data.upper) & (choices < len(family.modes))).any()),
    )


def _optional(samples: Sequence[LifeData], name: str, otherwise: float | str) -> np.ndarray:
    """A column that some data sets may lack, end to end."""
    kind = object if isinstance(otherwise, str) else float
    columns = [(getattr(sample, name), sample.n_rows) for sample in samples]
    return np.concatenate([np.full(n, otherwise, kind) if x is None else x for x, n in columns])


def log_interval(
    family: type[Family],
    log_lower: Expression,
    log_upper: Expression,
    by_lower: Sequence[Expression],
    by_upper: Sequence[Expression],
    p: Parameters,
) -> Expression:
    """The log probability of failing between two times.

    It is a difference of CDFs before the median, and of survival functions after it. Each bound
    has its own stretches, which differ only where stress changes.
    """
    early = pt.lt(family.slowed("log_failure", log_upper, by_upper, p), -LOG_2)

    def tail(log_time: Expression) -> Expression:
        pairs = zip(by_upper, by_lower, strict=True)
        stretch = [a if a is b else pt.switch(pt.eq(log_time, log_upper), a, b) for a, b in pairs]
        both = (family.slowed(x, log_time, stretch, p) for x in ("log_failure", "log_survival"))
        return pt.switch(early, *both)

    log_near, log_far = (
        pt.switch(early, log_upper, log_lower),
        pt.switch(early, log_lower, log_upper),
    )
    near = tail(log_near)
    # A bound far out in a tail adds nothing, but its derivatives may overflow. Move it.
    matters = pt.gt(tail(log_far) - near, _NEGLIGIBLE)
    far = tail(pt.switch(matters, log_far, log_near))
    return near + log1mexp(pt.switch(matters, far - near, _NEGLIGIBLE))
