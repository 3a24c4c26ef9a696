"""Default intervals, where they are known to hold the truth too seldom."""

from collections.abc import Iterator

from ...inference.estimation import corrected_root
from ...inference.lives import LifeSpecification
from ...inference.propriety import free_shapes
from ...inference.specification import Specification
from ...likelihoods.wording import plural
from ..fitted import Estimated, Sampled
from .caution import Caution

#: Below this many, priors matter and large-sample intervals are rough.
FEW_FAILURES = 10
# A 95% interval that is moved by this many standard errors covers about 91%.
_LARGE_PULL = 0.55


def intervals_too_short(fit: Estimated) -> Iterator[Caution]:
    """Wald's intervals rest on many failures, wherever the spread of life is estimated too."""
    spec, failures = fit.spec, fit.spec.data.n_failures
    # Each coefficient uses up about one failure.
    enough = FEW_FAILURES + len(spec.regression.names)
    spread_is_free = (
        sum(not isinstance(x, float) for _, x in spec.stated[: len(spec.family.parameters)]) > 1
    )
    if fit.result.method == "mle" and spread_is_free and failures <= enough:
        kind = _best_kind(spec)
        yield Caution(
            f"With {plural(failures, 'failure')} the default intervals are too short: at five "
            'failures, a Weibull\'s "95%" interval holds the true B10 life in about 80% of tests. '
            f'Use kind="{kind}", or sample().',
            "few failures",
        )


def spread_too_wide(fit: Sampled) -> Iterator[Caution]:
    """Where most units survive, each coefficient's wide prior takes a failure from the shape."""
    spec = fit.spec
    if not (isinstance(spec, LifeSpecification) and spec.has_wide_defaults):
        return
    shapes = [name for name in free_shapes(spec) if spec.stated[spec.names.index(name)][1] is None]
    coefficients, failures = spec.n_default_effects, spec.data.n_failures
    if shapes and spec.mostly_outlived * coefficients > _LARGE_PULL * failures**0.5:
        kind = _best_kind(spec)
        yield Caution(
            f"With {plural(coefficients, 'coefficient')} and only {plural(failures, 'failure')}, "
            f"the default priors pull {shapes[0]} towards a wider spread of life, so lives beyond "
            f'the data look too long. Compare estimate().summary(kind="{kind}"), or use fewer '
            "terms.",
            "few failures",
        )


def _best_kind(spec: Specification) -> str:
    """The MLE's most accurate kind of interval for this model."""
    return "calibrated" if corrected_root.applies(spec) else "profile"
