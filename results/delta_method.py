"""Standard errors and Wald intervals of any quantity, for many estimates at once."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from ..inference.quantity import Quantity

_STEP = 1e-4


def normal_deviate(prob: float, kind: str | None) -> float:
    """How many standard errors from the estimate a bound of this kind lies."""
    return ndtri(prob if kind in ("lower", "upper") else (1 + prob) / 2)


def linked_gradient(quantity: Quantity, points: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """A quantity's slopes on its link scale along each root's columns: (points, columns, labels).

    Their norm over the columns is the standard error. A constant, even infinite, has none.
    """
    n, m, d = roots.shape
    shifts = _STEP * roots.mT
    values = quantity.linked((points[:, None] + np.stack([shifts, -shifts])).reshape(-1, m))
    up, down = values.reshape(2, n, d, -1)
    with np.errstate(invalid="ignore"):
        return np.where(up == down, 0.0, (up - down) / (2 * _STEP))


def value_gradients(found: Sequence[Quantity], point: np.ndarray, root: np.ndarray) -> np.ndarray:
    """The slopes of the quantities' own values along one root's columns: (columns, quantities)."""
    points, roots = point[None], root[None]
    return np.hstack(
        [linked_gradient(q, points, roots)[0] * q.link.slope(q.linked(points)) for q in found]
    )


def wald_columns(
    quantity: Quantity, points: np.ndarray, roots: np.ndarray, prob: float, kind: str
) -> dict[str, np.ndarray]:
    """Columns as (points, labels). Only "wald" makes its bounds off the link's scale."""
    inverse, linked = quantity.link.inverse, quantity.linked(points)
    z = normal_deviate(prob, kind)
    with np.errstate(all="ignore"):
        error = np.linalg.norm(linked_gradient(quantity, points, roots), axis=1)
        estimate = inverse(linked)
        se = np.where(error == 0, 0.0, error * quantity.link.slope(linked))
        if kind == "wald":
            lower, upper = estimate - z * se, estimate + z * se
        else:
            lower = inverse(np.where(kind == "upper", -np.inf, linked - z * error))
            upper = inverse(np.where(kind == "lower", np.inf, linked + z * error))
    return {"estimate": estimate, "lower": lower, "upper": upper, "se": se}
