"""Bad values are refused when a model is made, under the name of their owner."""

import math

import pytest
from scipy import stats

import mdd
from mdd import Interval

A = mdd.Event("a", 0.6)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: mdd.Event("x", 1.5), r"outside \[0, 1\]"),
        (lambda: mdd.Event("x", math.nan), "not a finite number"),
        (lambda: mdd.Event("x", "0.1"), "not a number"),
        (lambda: mdd.Event("x", 0.1, cost=-1), "cost"),
        (lambda: mdd.Event("x", Interval(0.5, 0.2)), "lower .* is above upper"),
        (lambda: mdd.Event("x", mdd.lognormal(1e-3, 0.5)), "error factor cannot be below 1"),
        (lambda: mdd.Event("x", mdd.exponential(-1)), "negative"),
        (lambda: mdd.Event("x", mdd.exponential(Interval(2e-3, 1e-3))), "lower .* is above upper"),
        (lambda: mdd.Event("x", mdd.normal(2, 0.1)), r"outside \[0, 1\]"),
        (lambda: mdd.Event("x", mdd.weibull(0, 1)), "positive"),
        (lambda: mdd.Component("x", [0.5, 0.6]), "sum to 1.1"),
        (lambda: mdd.Component("x", [0.5, 0.4]), "sum to 0.9"),
        (lambda: mdd.Component("x", [None, 0.6, 0.6]), "sum to 1.2"),
        (lambda: mdd.Component("x", [0.5, 0.5], levels=[0]), "2 states have 1 levels"),
        (
            lambda: mdd.Component("x", [None, Interval(0.6, 0.7), Interval(0.5, 0.6)]),
            "no distribution fits",
        ),
        (
            lambda: mdd.Component("x", [Interval(0.1, 0.2), Interval(0.5, 0.6)]),
            "no distribution fits",
        ),
        (lambda: mdd.Component("x", masses={(0,): 0.5, (0, 1): 0.4}), "sum to 1"),
        (
            lambda: mdd.Continuous("x", thresholds=[1], pdf=lambda v: 1.5 - v, support=(0, 2)),
            "PDF is negative",
        ),
        (
            lambda: mdd.Continuous("x", thresholds=[1], pdf=lambda v: 1.0, support=(0, 2)),
            "integrates to 2",
        ),
        (lambda: mdd.Continuous("x", thresholds=[1], pdf=[(0, 1), (2, 1)]), "integrates to 2"),
        (
            lambda: mdd.Continuous(
                "x", thresholds=[1], cdf=lambda v: math.sin(v) ** 2, support=(0, 4.7124)
            ),
            "CDF falls",
        ),
        (
            lambda: mdd.Continuous("x", thresholds=[1], cdf=[(0, 0), (1, 0.7), (2, 0.6), (3, 1)]),
            "CDF falls",
        ),
        (
            lambda: mdd.Continuous("x", stats.norm(), ranges=[(-math.inf, 1), (0, math.inf)]),
            "overlap",
        ),
        (
            lambda: mdd.Continuous("x", stats.norm(), ranges=[(-math.inf, 0), (1, math.inf)]),
            "cover only",
        ),
        (lambda: mdd.Continuous("x", stats.norm(), [2, 1]), "must rise"),
        (lambda: mdd.Continuous("x", stats.poisson(2), [1]), "not a continuous"),
        (
            lambda: mdd.Conditional("x", [A], {0: [0.5, 0.5], 1: [0.5, 0.4]}),
            r"row .* \(1,\).* sum to 0.9",
        ),
        (lambda: mdd.Conditional("x", [A], {0: [0.5, 0.5]}), "no row"),
        (lambda: mdd.truth_table([A], [0, 1, 1], name="x"), "shape"),
        (lambda: mdd.from_function(lambda level: level - 1, [A], name="x"), "whole numbers"),
        (lambda: mdd.total(A, weights=[0.5], name="x"), "whole"),
        (lambda: mdd.System(mdd.Event("x", 0.1) | mdd.Event("x", 0.1)), "defined twice"),
        (lambda: mdd.System(A, exclusive=[[mdd.Event("x", 0.7), A]]), "sum to 1.3"),
        (lambda: mdd.FaultTree(mdd.Component("x", [0.5, 0.3, 0.2])), "3 states"),
        (lambda: mdd.FaultTree(mdd.Event("x")).probability(), "no probability"),
        (lambda: mdd.FaultTree(mdd.Event("x", Interval(0, 1))).importance(), "interval"),
    ],
)
def test_an_error_names_its_owner(make, cause):
    with pytest.raises(mdd.Error, match=cause) as caught:
        make()
    assert "'x" in str(caught.value)


def test_nodes_are_immutable_and_have_no_truth_value():
    with pytest.raises(AttributeError):
        A.name = "b"
    with pytest.raises(mdd.Error, match="write &"):
        A and A  # noqa: B018


def test_states_are_kept_in_order_of_level():
    part = mdd.Component("x", [0.1, 0.7, 0.2], levels=[2, 0, 1], states=["low", "fine", "high"])
    assert (part.states, part.probabilities) == (("fine", "high", "low"), (0.7, 0.2, 0.1))
    assert list(mdd.System(part).given({"x": "low"}).probabilities()) == [0, 0, 1]
