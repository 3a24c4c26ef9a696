"""The MLE of a composition, whose Wald intervals must respect the ends of its ranges."""

from __future__ import annotations

import numpy as np

from ..diagnostics.intervals import draw_interval
from ..inference.composed.specification import ComposedSpecification
from ..inference.quantity import Quantity
from ..priors.links import LOG
from .delta_method import normal_deviate
from .edge_peak import EdgePeak
from .result import Columns

_PLAUSIBLE = 4000


class ComposedPeak(EdgePeak):
    """An interval reaches an edge that the likelihood allows, and stops at the first failure."""

    spec: ComposedSpecification
    has_ridges = True

    def columns(self, quantity: Quantity, prob: float, kind: str | None) -> Columns:
        columns, kind = super().columns(quantity, prob, kind), kind or self.default_kind
        if self.root is None or kind not in ("transformed", "lower", "upper"):
            return columns
        family, name = self.spec.family, quantity.name
        if name in family.edges and quantity.axes == ("parameter",):
            z = normal_deviate(prob, kind)
            if self.spec.edge_losses.get(name, np.inf) < z**2 / 2:
                columns["upper" if family.edges[name] else "lower"][:] = family.edges[name]
            first = self.spec.ceilings([self.spec.rows]).get(family.parameters.index(name), np.inf)
            columns["upper"] = np.minimum(columns["upper"], first)
        elif quantity.link is LOG and not self.limits and self.spec.may_never_end:
            # The slope at the estimate cannot see that a quantile may never be reached.
            values = quantity.values(self.normal_points(_PLAUSIBLE, self.generator(None))[0])
            lower, upper = draw_interval(values, prob, "eti" if kind == "transformed" else kind)
            endless = np.isinf(values).mean(axis=0) > (1 - prob) / 10
            for column, new in (("lower", lower.clip(0)), ("upper", upper), ("se", np.inf)):
                columns[column] = np.where(endless, new, columns[column])
        return columns
