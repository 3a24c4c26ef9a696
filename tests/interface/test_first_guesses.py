import inspect
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import wearout as wo
from wearout.likelihoods.guidance import explained

DATA = wo.LifeData([1, 2, 3, 10])
MODEL = wo.ExponentialModel(DATA)


@pytest.mark.parametrize(
    ("guess", "right"),
    [
        (lambda: MODEL.fit(), r"model\.sample\(\).*model\.estimate\(\)"),
        (lambda: MODEL.estimate().mttf(), r"mean_life\(\)"),
        (lambda: MODEL.estimate().reliabilty, "Did you mean reliability"),
        (lambda: DATA.kaplan_meier(), r"survival_curve\(\)"),
        (lambda: wo.priors.Gamma(alpha=1, beta=2), r"Gamma\(shape=, rate=\)"),
        (lambda: wo.priors.Gamma(1), "Its arguments are shape, rate"),
        (lambda: wo.priors.Weibull(1, 2), r"pm\.Weibull\.dist"),
        (lambda: wo.LifeData([1, 2], censored=[0, 1]), "event=, which is the opposite"),
        (lambda: wo.WeibullModel(DATA, prior={}), "^WeibullModel .* Did you mean priors"),
        (lambda: len(DATA), r"data\.n_rows or data\.n_units"),
        (lambda: MODEL.estimate()["shape"], r"fit\.summary\(\)"),
        (lambda: len(MODEL.estimate() or ()), r"len\(fit\).*fit\.summary\(\)"),
        (lambda: DATA["time"], r"to_frame\(\).*subset"),
        (lambda: list(DATA), r"nor does a loop.*to_frame\(\)"),
        (lambda: MODEL.estimate().reliability(5, level=0.9), "'level'. Give prob=.* are t, age,"),
        (lambda: MODEL.estimate().plot(colour="red"), "Give color="),
        (lambda: MODEL.estimate().quantile(), r"^quantile\(\) is missing .*'p'"),
        (lambda: MODEL.replace(prior={}), r"^replace\(\) has no argument 'prior'"),
        (lambda: wo.LifeData.from_intervals(lower=1, uper=2), "Did you mean upper"),
        (lambda: wo.compare_models(DATA, criterium="aic"), "Did you mean criterion"),
        (lambda: wo.distributions.Weibull(2, 3), r"wearout\.families\.Weibull"),
        (lambda: wo.Weibull, "wearout.WeibullModel"),
        (lambda: wo.families.Weibull(2, 3), r"^Weibull .*shape=\.\.\., scale="),
    ],
)
def test_a_natural_guess_names_the_right_call(guess, right):
    with pytest.raises((AttributeError, TypeError), match=right):
        guess()


def test_the_cdf_keeps_its_digits_in_the_tail():
    table = MODEL.estimate().cdf([1e-20, 4])
    np.testing.assert_allclose(table["estimate"], [0.25e-20, -np.expm1(-1)], rtol=1e-6)
    assert (table["lower"] < table["estimate"]).all()


def test_a_fit_plots_itself_on_probability_paper():
    assert "paper" in MODEL.estimate().plot(ax=Figure().subplots()).get_ylabel()


def test_an_error_inside_a_property_is_not_taken_for_a_guess():
    class Broken(wo.LifeData):
        @property
        def size(self):
            return self.count.no_such_thing

    with pytest.raises(AttributeError, match="no_such_thing"):
        _ = Broken([1]).size


def test_an_error_inside_a_call_is_not_taken_for_a_wrong_argument():
    @explained
    def broken(t):
        return inspect.getdoc(t, wide=True)

    with pytest.raises(TypeError, match=r"^getdoc\(\)"):
        broken(t=1.0)


@pytest.mark.parametrize(
    "make", [lambda: DATA, lambda: MODEL, MODEL.estimate, lambda: wo.plans.TypeI(5, 1.0)]
)
def test_a_wrong_argument_shows_no_hidden_class(make):
    made = make()
    methods = inspect.getmembers(type(made), inspect.isfunction)
    for name in (x for x, f in methods if x[0] != "_" and f.__module__.startswith("wearout")):
        with pytest.raises((TypeError, wo.DataError)) as caught:
            getattr(made, name)(bogus=1)
        assert not re.search(r"\w\.\w+\(\) (got|missing|takes)", str(caught.value)), name
