"""What data leave unsaid, filled in from a model: units lost to a cutoff, and modes of failure."""

import numpy as np
from scipy.special import softmax

from .families.composition import Composition
from .families.life import Life
from .life_data import LifeData
from .regression.exposure import Exposed
from .rows.modes import EITHER, possible_modes


def with_unseen_units(rows: LifeData, life: Life) -> LifeData:
    """The rows, and as survivors the units expected to have outlived each cutoff (Turnbull 1976).

    Curves and tests that know nothing of cutoffs can then take the data. Counts are not whole.
    `life` is one distribution, or has one for each row on its last axis but one.
    """
    if rows.cutoff is None:
        return rows
    entered, lasted = (np.ravel(life.logsf(t[:, None])) for t in (rows.entry, rows.cutoff))
    (cut,) = (rows.cutoff < np.inf).nonzero()
    with np.errstate(over="ignore", divide="ignore"):
        unseen = np.nan_to_num(rows.count[cut] / np.expm1((entered - lasted)[cut])).clip(0, 1e15)
    return rows.take(
        np.append(np.arange(rows.n_rows), cut),
        lower=np.append(rows.lower, rows.cutoff[cut]),
        upper=np.append(rows.upper, np.full(len(cut), np.inf)),
        count=np.append(rows.count, unseen),
        mode=None,
        cutoff=None,
    )


def drawn_modes(
    life: Composition | Exposed, times: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The label of the mode that ends each life, given that it ends at these times."""
    log_time = np.log(np.clip(times, 1e-300, 1e300))
    with np.errstate(all="ignore"):
        shares = softmax([life.log_density_by([x], log_time) for x in life.modes], axis=0)
    chosen = (shares.cumsum(axis=0)[:-1] < rng.random(shares.shape[1:])).sum(axis=0)
    return np.array(life.modes, dtype=object)[chosen]


def masked_like(
    labels: np.ndarray, data: LifeData, modes: tuple[str, ...], rng: np.random.Generator
) -> np.ndarray:
    """Simulated labels, made as uncertain as those of the data.

    Each becomes a set of modes, such as "a|b", of the size that a random failure of the data has.
    """
    assert data.mode is not None
    failures, sizes = data.count * data.event, possible_modes(data.mode, modes).sum(axis=0)
    if not failures @ (sizes > 1):
        return labels
    size = rng.choice(sizes, len(labels), p=failures / failures.sum())
    order = np.argsort(rng.random((len(labels), len(modes))) - (labels[:, None] == modes), axis=1)
    texts = [EITHER.join(sorted(modes[i] for i in x[:n])) for x, n in zip(order, size, strict=True)]
    return np.array(texts, dtype=object)
