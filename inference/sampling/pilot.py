"""What the data say about each group's effect: the normal approximation that `effects` reads."""

from collections.abc import Iterator

import numpy as np

from ...likelihoods.life_data import LifeData
from ...likelihoods.regression.bracketing import rising_root
from ...likelihoods.rows.base import Rows
from ..specification import Specification
from .effects import GroupLayout

# The approximation is made near each group's own estimate, under a prior this many times too wide.
# A shape gets less room, because one unit has no estimate of it.
_LOOSENESS, _SHAPE_LOOSENESS = 30.0, 3.0
_STEP = 1e-5
_LONG_STEP = 0.1
_FASTEST = 3.0


class Pilot:
    """The group terms of a model, and the derivatives of its log-likelihood in their effects."""

    def __init__(self, spec: Specification) -> None:
        regression, self._spec, self._k = spec.regression, spec, len(spec.family.parameters)
        groups, design = regression.groups, regression.rows(spec.rows.covariate_table)
        order = sorted(range(len(groups)), key=lambda i: len(groups[i].predictor.grouping))
        self._terms = [groups[i] for i in order]
        self._codes = np.array([design[:, x.span.start] for x in self._terms], dtype=np.int64)
        self._weights = [design[:, x.span.start + 1] * spec.rows.count for x in self._terms]
        self._index, cell = np.unique(self._codes, axis=1, return_inverse=True)
        self._cell = cell.ravel()
        #: Where each term's effects lie in a point, without that of a new group.
        self.places = [
            slice(self._k + x.effects.start, self._k + x.effects.stop - 1) for x in self._terms
        ]
        self.sizes = tuple(place.stop - place.start for place in self.places)
        slots = tuple(self._k + x.slot for x in self._terms)
        walls = self.on_life(-1) and _some_are_one_sided(spec.rows, self._codes[-1])
        self.layout = GroupLayout(tuple(order), _nesting(self._index, self.sizes), slots, walls)

    def blank(self) -> dict[str, np.ndarray]:
        """The arrays of data that say nothing, which give the non-centred form."""
        m, cells = len(self._spec.names), self._index.shape[1]
        arrays = {"pilot": np.zeros(m)}
        for t, size in enumerate(self.sizes):
            arrays |= {f"index{t}": self._index[t].copy(), f"pace{t}": np.zeros(m)}
            arrays |= {f"{name}{t}": np.zeros(size) for name in ("mode", "score")}
            arrays |= {f"slope{t}": np.zeros((size, m))}
            arrays |= {f"cross{t}_{s}": np.zeros(cells) for s in range(t + 1)}
        if self.layout.walls:
            arrays |= {name: np.zeros(size) for name in ("wall", "side", "wall_information")}
            arrays |= {"wall_slope": np.zeros((size, m))}
            arrays |= {f"wall_cross{s}": np.zeros(cells) for s in range(t)}
        return arrays

    def near(self, point: np.ndarray) -> dict[str, np.ndarray]:
        """The arrays near a whole point."""
        arrays, m, terms = self.blank(), len(self._spec.names), range(len(self._terms))
        with np.errstate(all="ignore"):
            point = self._modes(point, sweeps=1 if len(terms) == 1 else 3)
            # A wall stands in for all that the data say of its group.
            kept = np.ones(self.sizes[-1])
            if self.layout.walls:
                arrays |= self._walls(point)
                kept -= arrays["side"] ** 2
            rows, cells = kept[self._codes[-1]], kept[self._index[-1], None, None]
            whole = self._information(point)
            scores, information = self._scores(point) * rows, whole * cells
            paces = self._paces(point, whole, cells if cells.any() else 1 - cells)
            for slot, falls in enumerate(self._falls(point)):
                for t in terms:
                    # The pace scales the score too, so that part of its change is counted already.
                    slope = self._by_group(t, falls[t] * rows + paces[t, slot] * scores[t])
                    arrays[f"slope{t}"][:, slot] = slope
        for t in terms:
            arrays |= {f"mode{t}": point[self.places[t]], f"pace{t}": paces[t]}
            arrays |= {f"score{t}": self._by_group(t, scores[t])}
            arrays |= {f"cross{t}_{s}": information[:, t, s].copy() for s in range(t + 1)}
        arrays["pilot"] = point[:m]
        return {name: np.nan_to_num(x, posinf=0, neginf=0) for name, x in arrays.items()}

    def _walls(self, point: np.ndarray) -> dict[str, np.ndarray]:
        """For each group of the last term that is bounded on one side: the normal at that bound.

        The bound is where its log-likelihood has fallen by 1 from its highest value.
        """
        t, point, spec = len(self._terms) - 1, point.copy(), self._spec
        mode, spread = point[self.places[t]].copy(), point[self.layout.slots[t]]

        def loglik(effects: np.ndarray) -> np.ndarray:
            point[self.places[t]] = effects
            return self._by_group(t, spec.likelihood.by_row(point[None])[0] * spec.rows.count)

        side = np.sign(mode)
        highest = loglik(mode + side * _LOOSENESS * spread)
        side *= highest >= loglik(mode)
        wall = side * rising_root(
            lambda x: side**2 * (loglik(side * x) - highest + 1), side * mode, 0.1 * spread, 1e-6
        )
        side *= np.isfinite(wall)
        point[self.places[t]] = wall = np.where(side != 0, wall, mode)
        information = self._information(point)[:, t] * side[self._index[t], None] ** 2
        own = np.bincount(self._index[t], information[:, t])
        # A wall moves with life, and stands still as the shapes change.
        slopes = np.array([self._by_group(t, falls[t]) for falls in self._falls(point)]).T
        slopes[:, : self._k] *= np.isin(spec.family.parameters, spec.family.timed_parameters)
        found = {
            "wall": wall,
            "side": side,
            "wall_information": own,
            "wall_slope": slopes * side[:, None] ** 2,
        }
        return found | {f"wall_cross{s}": information[:, s].copy() for s in range(t)}

    def _falls(self, point: np.ndarray) -> Iterator[np.ndarray]:
        """How fast the scores fall with each slot in turn."""
        scores = self._scores(point)
        for slot, step in enumerate(_STEP * np.append(np.ones(self._k), self._spec.units)):
            yield (scores - self._scores(_moved(point, slot, step))) / step

    def on_life(self, t: int) -> bool:
        """Whether a term sets how long life is, and not a shape."""
        family = self._spec.family
        return self._terms[t].predictor.targets[0] in (*family.clocks, *family.timed_parameters)

    def _by_group(self, t: int, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._codes[t], values, self.sizes[t])

    def _scores(self, point: np.ndarray) -> np.ndarray:
        """The slope of each row's log-likelihood in its effect of each term."""
        slopes = self._spec.likelihood.effect_slopes(point)
        return np.array(
            [slopes[x.position] * w for x, w in zip(self._terms, self._weights, strict=True)]
        )

    def _modes(self, point: np.ndarray, sweeps: int) -> np.ndarray:
        """The point with each effect at its mode under the loose prior, term after term."""
        point = point.copy()
        for t in list(range(len(self._terms))) * sweeps:
            looseness = _LOOSENESS if self.on_life(t) else _SHAPE_LOOSENESS
            place, spread = self.places[t], looseness * point[self.layout.slots[t]]

            def excess(z: np.ndarray, t: int = t, spread: float = spread) -> np.ndarray:
                point[self.places[t]] = spread * z
                found = z - spread * self._by_group(t, self._scores(point)[t])
                return np.where(np.isnan(found), np.sign(z) * np.inf, found)

            z = rising_root(excess, point[place] / spread, 0.1 / looseness, 1e-5)
            point[place] = spread * np.nan_to_num(z, posinf=0, neginf=0)
        return point

    def _information(self, point: np.ndarray) -> np.ndarray:
        """Minus the second derivatives as (cell, term, term), without any negative part."""
        scores, columns = self._scores(point), []
        for place, term in zip(self.places, self._terms, strict=True):
            step = _STEP * term.predictor.size
            falls = (scores - self._scores(_moved(point, place, step))) / step
            columns.append([np.bincount(self._cell, fall) for fall in falls])
        matrices: np.ndarray = np.nan_to_num(np.array(columns).T, posinf=0, neginf=0)
        units = np.array([term.predictor.size for term in self._terms])
        sizes, axes = np.linalg.eigh((matrices + matrices.mT) / 2 * np.outer(units, units))
        return (axes * sizes.clip(0)[:, None]) @ axes.mT / np.outer(units, units)

    def _paces(self, point: np.ndarray, information: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The slope of these cells' log information in each slot. A Weibull's is ``shape**2``."""
        before = (information * cells).sum(axis=0).diagonal()
        paces = np.zeros((len(self._terms), len(self._spec.names)))
        for slot in range(self._k):
            after = self._information(self._modes(_moved(point, slot, _LONG_STEP), sweeps=1))
            ratio = (after * cells).sum(axis=0).diagonal() / before
            paces[:, slot] = np.nan_to_num(np.log(ratio) / _LONG_STEP, posinf=0, neginf=0)
        # Terms with one target keep one pace, so that their information stays in proportion.
        targets = [term.predictor.targets for term in self._terms]
        return paces[[targets.index(x) for x in targets]].clip(-_FASTEST, _FASTEST)


def _some_are_one_sided(rows: Rows, codes: np.ndarray) -> bool:
    """Whether some group has only units that still work, or only units found failed."""
    if not isinstance(rows, LifeData):
        return False
    return not all(np.bincount(codes, seen).all() for seen in (rows.event, rows.lower > 0))


def _moved(point: np.ndarray, place: int | slice, step: float) -> np.ndarray:
    point = point.copy()
    point[place] += step
    return point


def _nesting(index: np.ndarray, sizes: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    """For each term, the earlier ones that it can be integrated out of."""

    def nested(t: int, s: int) -> bool:
        return np.unique(index[[t, s]], axis=1).shape[1] == sizes[t]

    # Two crossed terms within a third would take the same information from it twice.
    return tuple(
        tuple(
            r
            for r in range(t)
            if nested(t, r) and all(nested(t, s) for s in range(r + 1, t) if nested(s, r))
        )
        for t in range(len(sizes))
    )
