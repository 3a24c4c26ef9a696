"""The posterior of a log-location-scale family under the reference prior, by quadrature.

The prior is flat in the location and in the log spread of log life. The grid has a line for each
value ``x`` of the log shape. Along a line the log density is concave in the standardised location
``u``, so its nodes are placed about the mode there.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from ...inference.estimation.maximum_likelihood import log_likelihood
from ...inference.exact import as_columns, span
from ...inference.newton import maximise
from ...priors.prior import interval_of
from ...priors.records import Flat, Gamma
from .refusal import refuse

if TYPE_CHECKING:
    from ...inference.quantity import Quantity
    from ...inference.specification import Specification

_NODES = np.linspace(-4.5, 4.5, 241)
_MOST_ROWS = 5000
# Past this log shape, in either direction, rounding swamps the differences between log times.
_FURTHEST = 25.0


def has_reference_prior(spec: Specification) -> bool:
    """Whether every slot is a free parameter whose prior is flat on its unbounded scale."""
    return not spec.regression and all(
        v.kind == "parameter" and said == (Flat() if v.domain == "real" else Gamma(0, 0))
        for v, said in spec.statements
    )


class LocationScalePosterior:
    """An `ExactPosterior` on that grid."""

    predictive = None

    def __init__(self, spec: Specification) -> None:
        from scipy.integrate import cumulative_simpson
        from scipy.interpolate import CubicSpline

        if not has_reference_prior(spec):
            refuse('it needs priors="reference", with no formula and nothing fixed')
        if spec.rows.entry.any() or spec.rows.cutoff is not None:
            refuse("some units entered late, or the data have a cutoff")
        if spec.rows.n_rows > _MOST_ROWS:
            refuse(f"the data have more than {_MOST_ROWS:,} distinct rows")
        spec.check_proper()
        self._likelihood, (self._chart, start) = spec.likelihood, spec.first_guess
        self._slot = spec.family.parameters.index(spec.family.anchor)
        self._start = start[0, self._slot]
        grid = span(lambda x: self._lines(x)[2], start[0, 1 - self._slot])
        low, high = grid[[0, -1]].clip(-_FURTHEST, _FURTHEST)
        self._x = x = np.linspace(low, high, len(grid))
        mode, deviation, _ = self._lines(x)
        self._u = mode[:, None] + deviation[:, None] * np.sinh(_NODES)
        self._points = self._at(x.repeat(len(_NODES)), self._u.ravel())
        height = np.nan_to_num(self._likelihood(self._points)[0], nan=-np.inf, neginf=-np.inf)
        height = height.reshape(self._u.shape) + np.log(np.cosh(_NODES))
        along = special.softmax(height, axis=1)
        log_marginal = special.logsumexp(height, axis=1) + np.log(deviation) + self._log_spread(x)
        self._weight = special.softmax(log_marginal)
        self._mass = (self._weight[:, None] * along).ravel()
        below = np.maximum.accumulate(cumulative_simpson(along, axis=1, initial=0), axis=1)
        self._below = below / below[:, -1:]
        fine = np.linspace(x[0], x[-1], 16_385)
        weight = special.softmax(CubicSpline(x, log_marginal)(fine))
        self._shape_ppf = partial(np.interp, xp=weight.cumsum() - weight / 2, fp=fine)

    def _coordinates(self, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        return np.column_stack([x, u] if self._slot else [u, x])

    def _at(self, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        return self._chart.points(self._coordinates(x, u))

    def _log_spread(self, x: np.ndarray) -> np.ndarray:
        return np.log(
            abs(self._chart(self._coordinates(x, 0 * x), 1)[1][:, self._slot, self._slot])
        )

    def _lines(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """On each line the mode, the deviation there, and roughly the log of the line's mass."""
        own, inside = slice(self._slot, self._slot + 1), x.clip(-_FURTHEST, _FURTHEST)

        def along(u: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, ...]:
            at = self._coordinates(inside[lines], u[:, 0])
            value, slope, bend = log_likelihood(self._likelihood, self._chart, at)
            return value, slope[:, own], bend[:, own, own]

        top = maximise(along, np.full((len(x), 1), self._start))
        deviation = abs(top.root[:, 0, 0]).clip(1e-12, 100)
        height = top.value + np.log(deviation) + self._log_spread(inside)
        return top.u[:, 0], deviation, np.where(x == inside, height, -np.inf)

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Independent points. Between two lines, their quantiles are interpolated."""
        x, p, u = self._shape_ppf(rng.random(size)), rng.random(size), np.zeros(size)
        place = (x - self._x[0]) / (self._x[1] - self._x[0])
        for line, (below, nodes) in enumerate(zip(self._below, self._u, strict=True)):
            (near,) = np.nonzero(abs(place - line) < 1)
            u[near] += (1 - abs(place[near] - line)) * np.interp(p[near], below, nodes)
        return self._at(np.asarray(x), u)

    def summarise(
        self, quantity: Quantity, prob: float, kind: str | None
    ) -> dict[str, np.ndarray] | None:
        """The columns of a posterior's table, with no Monte Carlo error."""
        with np.errstate(all="ignore"):
            rows = [self._row(quantity, y, prob, kind) for y in quantity.linked(self._points).T]
        return as_columns(rows)

    def _row(
        self, quantity: Quantity, linked: np.ndarray, prob: float, kind: str | None
    ) -> tuple[float, ...] | None:
        inverse, kept = quantity.link.inverse, self._mass > 1e-18
        if self._mass @ ~np.isfinite(linked) > 1e-9:
            return None
        lines = np.nan_to_num(linked, posinf=1e300, neginf=-1e300).reshape(self._u.shape)
        rise = np.diff(lines[self._weight.argmax(), 80:161])
        if not np.ptp(lines, axis=1).any() and (np.diff(lines[:, 0]) > 0).all():
            scores = np.linspace(-6, 6, 2401)
            table = np.interp(self._shape_ppf(special.ndtr(scores)), self._x, lines[:, 0])
        elif (rise > 0).all() or (rise < 0).all():
            order, side = linked.argsort(), 1 if rise[0] > 0 else -1
            wanted = special.ndtr(np.linspace(-5.5, 5.5, 221))
            table = np.unique(np.interp(wanted, self._mass[order].cumsum(), linked[order]))
            each = zip(side * lines, self._below, strict=True)
            below = self._weight @ [np.interp(side * table, *line) for line in each]
            scores = side * special.ndtri(below.clip(1e-15, 1 - 1e-15))
        else:
            return None

        def ppf(p: np.ndarray) -> np.ndarray:
            z = special.ndtri(p)
            return inverse(np.where(np.isfinite(z), np.interp(z, scores, table), z))

        values, mass = inverse(linked[kept]), self._mass[kept]
        mean = mass @ values
        deviation = np.sqrt(mass @ (values - mean) ** 2)
        return ppf(np.array([0.5]))[0], *interval_of(ppf, prob, kind or "eti"), mean, deviation
