import math

import numpy as np
import pytest
from hypothesis import given
from numpy.polynomial import Polynomial
from scipy import integrate, linalg

import mdd
import models
import oracle
from oracle import close


def alone(law):
    return mdd.FaultTree(mdd.Event("a", law))


@given(models.rngs)
def test_a_curve_matches_enumeration_at_each_time(rng):
    rates = {f"e{index}": rng.uniform(1e-4, 1e-2) for index in range(4)}
    top = models.gates(
        rng, [mdd.Event(name, mdd.exponential(rate)) for name, rate in rates.items()]
    )
    times = [rng.uniform(0, 500) for _ in range(19)]
    expected = [
        oracle.probability(
            top,
            lambda s: oracle.level(top, s),
            rows={n: (math.exp(-r * t), -math.expm1(-r * t)) for n, r in rates.items()},
        )
        for t in times
    ]
    assert mdd.FaultTree(top).curve(times).probabilities == close(expected)


def test_mean_times_to_failure_have_their_closed_forms():
    a, b, c = (mdd.Event(name, mdd.exponential(1e-3)) for name in "abc")
    slow = mdd.Event("slow", mdd.exponential(1e-12))
    assert mdd.FaultTree(a | b).curve().mttf == close(500)
    assert mdd.FaultTree(mdd.at_least(2, a, b, c)).curve().mttf == close(5000 / 6)
    assert mdd.FaultTree(a & slow).curve().mttf == close(1e3 + 1e12 - 1 / (1e-3 + 1e-12))
    assert mdd.FaultTree(a | mdd.Event("at once", 0.25)).curve().mttf == close(750)
    assert mdd.FaultTree(a & mdd.Event("maybe", 0.25)).curve().mttf == math.inf
    for shape in (0.4, 2.5, 60):
        assert alone(mdd.weibull(100, shape, 30)).curve().mttf == close(
            30 + 100 * math.gamma(1 + 1 / shape), 1e-8
        )


@pytest.mark.parametrize(
    ("top", "reason"),
    [
        (mdd.Event("a", mdd.repairable(1e-3, 0.1)), "'a' is repaired"),
        (mdd.Event("a", mdd.periodic_test(1e-3, 100)), "'a' is repaired"),
        (~mdd.Event("a", mdd.exponential(1e-3)), "not monotone in 'a'"),
        (mdd.Event("a", 0.1), "no probability depends on time"),
    ],
)
def test_an_undefined_mean_time_to_failure_says_why(top, reason):
    curve = mdd.FaultTree(top).curve()
    assert curve.mttf is None and any(reason in note for note in curve.notes)


def test_means_over_a_mission():
    curve = alone(mdd.periodic_test(1e-4, 730)).curve(time=8760)
    assert curve.mean_unavailability == close(1 + math.expm1(-0.073) / 0.073, 1e-9)
    curve = alone(mdd.repairable(1e-3, 0.1, 0.02)).curve(time=200)
    steady, speed = 1e-3 / 0.101, 0.101
    assert curve.probabilities[1] == close(steady + (0.02 - steady) * math.exp(-speed * 10))
    assert curve.mean_unavailability == close(
        steady - (0.02 - steady) * math.expm1(-speed * 200) / (speed * 200)
    )
    assert alone(mdd.exponential(1e-6)).curve(time=10).mean_failure_rate == close(
        -math.expm1(-1e-5) / 10
    )


@pytest.mark.parametrize("repair", [0.05, 2e-3])
def test_a_tested_component_with_repair_follows_its_markov_chain(repair):
    generator = np.array([[-2e-3, 2e-3, 0], [0, 0, 0], [repair, 0, -repair]])
    state = linalg.expm(generator * 40)[0]
    for span in (100, 100, 100, 25):
        state = np.array([state[0], 0, state[1] + state[2]]) @ linalg.expm(generator * span)
    tree = alone(mdd.periodic_test(2e-3, 100, first=40, repair_rate=repair))
    assert float(tree.probability(time=365)) == close(1 - state[0])


def test_a_system_curve_as_a_piecewise_polynomial():
    tree = mdd.FaultTree(
        mdd.Event("a", mdd.periodic_test(1e-3, 300)) | mdd.Event("b", mdd.weibull(900, 2))
    )
    curve, times = tree.curve_polynomial(time=1000, tolerance=1e-10), np.linspace(0.5, 999.5, 57)
    assert {300, 600, 900} <= set(curve.breakpoints) and curve.degree <= 8
    assert curve(times) == pytest.approx(tree.curve(times).probabilities, abs=2e-10)
    assert curve.integral() / 1000 == close(tree.curve(time=1000).mean_unavailability, 1e-8)


def test_polynomial_edges_in_one_variable_add_on_the_union_of_their_breakpoints():
    manager = mdd.Manager()
    x, y = manager.variable("x"), manager.variable("y")
    for name, ends in (("x", (0, 0.3, 1)), ("y", (0, 0.5, 1))):
        rising = [Polynomial([0, 0, 1]).convert(domain=span) for span in zip(ends, ends[1:])]
        manager.annotate(
            name, [mdd.Piecewise([1 - piece for piece in rising]), mdd.Piecewise(rising)]
        )
    curve = (x | y).curve(1)
    assert curve.breakpoints == (0, 0.3, 0.5, 1)
    assert curve.integral() == close(integrate.quad(lambda t: 1 - (1 - t * t) ** 2, 0, 1)[0])
