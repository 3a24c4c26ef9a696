"""The nine point estimators of a model of single lives, side by side."""

import pandas as pd

from ..inference.estimation.distance_estimators import METHODS
from ..inference.settings import as_seed
from ..likelihoods.errors import NoEstimateError, warn
from .model import Model


def estimator_table(
    model: Model, p_values: str | None, replicates: int, seed: object
) -> pd.DataFrame:
    """A row for each method; see `LifeModel.compare_estimators`."""
    # This refuses censored data and formulas before any row is computed.
    model.spec.estimator("ad")
    seed, rows, failures = as_seed(seed), {}, {}
    for method in METHODS:
        try:
            fit = model.estimate(method, seed=seed)
            tests = fit.goodness_of_fit(p_values=p_values, replicates=replicates)
        except NoEstimateError as error:
            failures[method] = error
            continue
        row = {name: x for name, x in fit.params.items() if name not in model.fixed}
        rows[method] = row | {"objective": fit.objective, "loglik": fit.loglik}
        for test, found in tests.iterrows():
            rows[method] |= dict(zip((str(test), f"{test}_p_value"), found, strict=False))
    if not rows:
        raise failures["mle"]
    for method, failure in failures.items():
        warn(f"The row {method!r} is empty. {failure}")
    return pd.DataFrame.from_dict(rows, orient="index").reindex(pd.Index(METHODS, name="method"))
