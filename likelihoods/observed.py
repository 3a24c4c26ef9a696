"""Data as the observed variable of a PyMC model, under any family."""

from collections.abc import Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from .families.base import BaseFamily, Parameters
from .memo import memoised
from .observations import Observations, RowModel
from .row_op import RowLikelihood
from .rows.base import Rows
from .symbolic.graph import Expression

#: The key of the observed value among a variable's arrays.
VALUE = "time"


def arrays_of(observations: Observations, rows: Rows) -> dict[str, np.ndarray]:
    """What an observed variable reads: its value, the other fields, and the counts."""
    arrays = [np.asarray(x, dtype=float) for x in observations.arrays([rows])]
    n = len(observations.observed)
    given = dict(zip(observations.fields[n:], arrays[n:], strict=True))
    value = arrays[0] if n == 1 else np.column_stack(arrays[:n])
    return {VALUE: value, **given, "count": rows.count.astype(float)}


def observed_variable(
    name: str,
    observations: Observations,
    family: type[BaseFamily],
    arrays: Mapping[str, Expression],
    parameters: Parameters,
    stretch: Sequence[Expression] = (),
    dims: Sequence[str] | None = None,
) -> Expression:
    """Add the variable to the current model. A parameter is a scalar, or has an entry for each row.

    Its log density respects each row's censoring and count. Its predictive draws are whole lives,
    uncensored. `stretch` is empty, or has the log of the factor that lengthens each clock.
    """
    inputs = [*(parameters[name] for name in family.parameters), *stretch]
    inputs += [x for key, x in arrays.items() if key != VALUE]
    distribution = _distribution(observations, family, bool(stretch))
    rv = distribution.dist([pt.as_tensor(x).astype("float64") for x in inputs])
    return pm.modelcontext(None).register_rv(rv, name, observed=arrays[VALUE], dims=dims)


@memoised
def _distribution(
    observations: Observations, family: type[BaseFamily], stretched: bool
) -> type[Continuous]:
    k, n = len(family.parameters), len(observations.observed)
    clocks = (*family.clocks, *observations.lags(family))
    model = RowModel(observations, family, tuple((clock,) for clock in clocks if stretched))
    first_field, title = k + len(model.targets), family.display_name()
    n_inputs = first_field + len(observations.fields) - n + 1

    class ObservedRV(SymbolicRandomVariable):
        name = title
        extended_signature = f"[rng],[size]{',()' * n_inputs}->[rng],({'' if n == 1 else n})"
        _print_name = (title, f"\\operatorname{{{title}}}")

        @classmethod
        def rv_op(
            cls, *inputs: Expression, rng: Expression = None, size: Expression = None
        ) -> Expression:
            rng, size = normalize_rng_param(rng), normalize_size_param(size)
            # Fresh inputs, as one tensor may stand for several of them.
            inner = [x.type() for x in inputs]
            p = dict(zip(family.parameters, inner, strict=False))
            given = dict(zip(observations.fields[n:], inner[first_field:], strict=False))
            stretch = inner[k:first_field] or [0.0] * len(family.clocks)
            outputs = observations.draw(family, given, stretch, p, rng, inner[-1].shape)
            return cls(inputs=[rng, size, *inner], outputs=list(outputs))(rng, size, *inputs)

    def logp(value: Expression, *inputs: Expression) -> Expression:
        arguments = [x.squeeze() if all(x.type.broadcastable) else x for x in inputs[:first_field]]
        p = dict(zip(family.parameters, arguments, strict=False))
        *fields, count = inputs[first_field:]
        observed = [value] if n == 1 else [value[..., i] for i in range(n)]
        each = RowLikelihood(model)(*observed, *fields, *family.linked(p), *arguments[k:])
        return count * each[0]

    members = {"rv_type": ObservedRV, "rv_op": ObservedRV.rv_op, "logp": logp}
    return type(Continuous)(title, (Continuous,), members)
