"""The quantiles and the mean of the life that is left to a unit which has survived to an age."""

import numpy as np

from ..likelihoods.families.life import Life

# The further life is integrated between its quantiles at these log odds, wherever they fall.
_LOG_ODDS = np.array(
    [-20, -14, -9, -6, -4, -2, -1, 0, 1, 2, 3.5, 6, 9, 14, 22, 36, 64, 128, 256, 512]
)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def log_further_time(life: Life, age: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    """The log of the further time in which a survivor's failure has these log odds."""
    log_working = np.asarray(life.logsf(age))
    log_failed = np.logaddexp(life.logcdf(age), log_working - np.logaddexp(0, -log_odds))
    log_time = life.log_time_at(
        (log_failed - log_working + np.logaddexp(0, log_odds)).clip(max=1e300)
    )
    further = log_time + np.log(-np.expm1(np.minimum(np.log(age) - log_time, 0)))
    # Where the further time is lost in the digits of the age, the hazard has no time to change.
    steady = np.log(np.logaddexp(0, log_odds)) - life.at_time("log_hazard", age)
    return np.where((age > 0) & ~(further > np.log(age) - 16), steady, further)


def log_mean_further(life: Life, age: np.ndarray) -> np.ndarray:
    """The log of the mean further life, which is infinite if the mean life is."""
    from scipy.special import logsumexp

    whole = life.log_mean()
    found = []
    for one in age:
        edges = log_further_time(life, np.array([one]), _LOG_ODDS)
        half = np.diff(edges) / 2
        terms = [edges[..., :1]]
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            x = edges[..., :-1] + half * (1 + node)
            later = np.logaddexp(np.log(one), x)
            lasting = life.at_log_time("log_survival", later) - life.logsf([one])
            terms.append(x + np.minimum(lasting, 0) + np.log(weight * half))
        joined = np.concatenate(terms, axis=-1)
        total = logsumexp(np.where(np.isnan(joined), -np.inf, joined), axis=-1, keepdims=True)
        found.append(np.where((whole == np.inf) | (one == 0), whole, total))
    return np.concatenate(found, axis=-1)
