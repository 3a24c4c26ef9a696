"""Measures how often one method's intervals hold the truth in one case.

A posterior is weighed here, not sampled: the density that NUTS would be given is evaluated at
quasi-random points about its mode. That is several times quicker, and `method="nuts"` checks it.
"""

import warnings
import zlib
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

import wearout as wo
from wearout.inference.fast.density import density
from wearout.inference.sampling.target import prepare
from wearout.models.lookup import model_for
from wearout.results.quantities import from_text

POINTS, TAIL = 1024, 3
KINDS = ("eti", "hdi", "lower", "upper")
LEVELS, USE = {"celsius": [150, 175, 200]}, {"celsius": 100}
LOTS = ["A", "B", "C", "D", "E"]


class Case(NamedTuple):
    """A truth and a test plan. Tests with fewer than `least` failures are run again.

    With `lots`, the plan is run on each of five lots that are alike, and each gets a coefficient.
    """

    truth: object
    plan: object
    least: int = 0
    lots: bool = False

    @property
    def accelerated(self):
        return isinstance(self.truth, wo.Accelerated)

    @property
    def life(self):
        """The true life, at the use condition if the test is accelerated."""
        return self.truth.at(USE) if self.accelerated else self.truth

    @property
    def formula(self):
        return self.truth.formula if self.accelerated else "lot" if self.lots else None

    def simulate(self, rng):
        if not self.lots:
            return self.plan.simulate(self.truth, at=LEVELS if self.accelerated else None, seed=rng)
        lots = [self.plan.simulate(self.truth, seed=rng) for _ in LOTS]
        time, event, count = (
            np.concatenate([getattr(lot, name) for lot in lots])
            for name in ("time", "event", "count")
        )
        names = np.repeat(LOTS, [lot.n_rows for lot in lots])
        return wo.LifeData(time, event, count=count, covariates={"lot": names})

    def samples(self, replicates, seed):
        rng = np.random.default_rng([seed, zlib.crc32(repr(self).encode())])
        while replicates:
            data = self.simulate(rng)
            if data.n_failures >= self.least:
                replicates -= 1
                yield data

    def true_values(self, spec):
        """Each quantity's label, with the quantity and its true value."""
        life, at = self.life, USE if self.accelerated else {"lot": LOTS[0]} if self.lots else None
        which = ", of='series'" if life.n_components == 2 else ""
        known = life.params | (self.truth.coefficients if self.accelerated else {})
        found = {v.name: (v.name, known[v.name]) for v in spec.reported if v.name in known}
        life = life.life(of="series") if which else life
        found["B1"] = f"quantile(0.01{which})", life.ppf(0.01)
        found["B10"] = f"quantile(0.1{which})", life.ppf(0.1)
        found["R"] = f"reliability({float(life.ppf(0.05))!r}{which})", 0.95
        return {k: (from_text(spec, text, at, quiet=True), x) for k, (text, x) in found.items()}


@cache
def _proposal(size):
    """Points of independent Student's t, whose tails are heavier than the posterior's."""
    z = stats.t.ppf(stats.qmc.Sobol(size, rng=0).random(POINTS * 2 ** (size > 2)), TAIL)
    return z, stats.t.logpdf(z, TAIL).sum(axis=1)


def weighed(spec):
    """Points and weights that stand for the posterior. A first pass places the second."""
    target = prepare(spec, density)
    base, log_proposal = _proposal(len(target.origin))

    def weigh(z):
        log_density = np.nan_to_num(target.density(z)[0], nan=-np.inf, neginf=-np.inf)
        return special.softmax(log_density - log_proposal[: len(z)])

    z = 1.5 * base[: len(base) // 4]
    weights = weigh(z)
    centre = weights @ z
    spread = (z - centre).T * weights @ (z - centre) + 0.1 * np.eye(len(centre))
    z = centre + base @ np.linalg.cholesky(spread).T
    weights = weigh(z)
    kept = weights > 1e-7
    return target.points(z[kept]), weights[kept]


def weighed_intervals(values, weights):
    """The four kinds of 95% interval, from weighted values."""
    order = values.argsort()
    weights, values = weights[order], values[order].clip(max=1e300)
    below = np.linspace(0, 0.05, 51)
    lower, upper = np.interp([below, below + 0.95], weights.cumsum() - weights / 2, values)
    best = (upper - lower).argmin()
    ends = [(lower[25], upper[25]), (lower[best], upper[best])]
    return dict(zip(KINDS, [*ends, (lower[-1], np.inf), (-np.inf, upper[0])], strict=True))


def intervals(model, quantities, method, seed):
    """For each quantity its interval of each kind; and whether NUTS converged, if it ran."""
    if method == "weighed":
        points, weights = weighed(model.spec)
        return [weighed_intervals(q.values(points)[:, 0], weights) for q in quantities], np.nan
    if method == "nuts":
        fit, kinds = model.sample(seed=seed, cores=1, progressbar=False), KINDS
    else:
        fit, kinds = model.estimate(seed=seed), method.split()
    tables = [{kind: fit.result.columns(q, 0.95, kind) for kind in kinds} for q in quantities]
    found = [{k: (x["lower"][0], x["upper"][0]) for k, x in table.items()} for table in tables]
    return found, fit.convergence.ok if method == "nuts" else np.nan


def coverage(case, replicates, seed=1, method="weighed", **arguments):
    """The percent of intervals that hold the truth, by quantity and kind.

    `method` is "weighed", "nuts", or kinds of the MLE's interval with spaces between them. A test
    that gives no answer counts as a miss. `arguments` are for the model.
    """
    kind, held, clean, refused = model_for(type(case.life)), [], [], 0
    formula, truths = case.formula, None
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        for i, data in enumerate(case.samples(replicates, seed)):
            model = kind(data, formula=formula, **arguments)
            # Without covariates, a point means the same in every replicate.
            truths = case.true_values(model.spec) if formula or not truths else truths
            quantities, values = zip(*truths.values(), strict=True)
            try:
                found, converged = intervals(model, quantities, method, i)
            except wo.NoEstimateError:
                refused += 1
                continue
            clean.append(converged)
            pairs = zip(found, values, strict=True)
            held.append([[low <= x <= high for low, high in ends.values()] for ends, x in pairs])
    table = pd.DataFrame(100 * np.sum(held, axis=0) / replicates, list(truths), list(found[0]))
    table.attrs = {"refused": refused, "converged": 100 * np.mean(clean)}
    return table
