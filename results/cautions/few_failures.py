"""The MLE's default intervals, where they are known to hold the truth too seldom."""

from collections.abc import Iterator

from ...inference.estimation import corrected_root
from ...likelihoods.rows.checks import plural
from ..fitted import Estimated
from .caution import Caution

#: Below this many, priors matter and large-sample intervals are rough.
FEW_FAILURES = 10


def intervals_too_short(fit: Estimated) -> Iterator[Caution]:
    """Wald's intervals rest on many failures, wherever the spread of life is estimated too."""
    spec, failures = fit.spec, fit.spec.data.n_failures
    # Each coefficient uses up about one failure.
    enough = FEW_FAILURES + len(spec.regression.names)
    spread_is_free = (
        sum(not isinstance(x, float) for _, x in spec.stated[: len(spec.family.parameters)]) > 1
    )
    if fit.result.method == "mle" and spread_is_free and failures <= enough:
        kind = "calibrated" if corrected_root.applies(spec) else "profile"
        yield Caution(
            f"With {plural(failures, 'failure')} the default intervals are too short: at five "
            'failures, a Weibull\'s "95%" interval holds the true B10 life in about 80% of tests. '
            f'Use kind="{kind}", or sample().',
            "few failures",
        )
