"""Variable elimination, forwards and backwards, against enumeration and against diagrams."""

import pickle
import random

import numpy as np
import pytest
from hypothesis import given
from routes import without_diagrams

import mdd
import models
import oracle
from mdd.solvers.elimination import plan, tables
from oracle import close, near


def eliminating():
    return without_diagrams(pruning=False)


@given(models.rngs)
def test_a_product_of_tables_equals_einsum(monkeypatch, rng):
    monkeypatch.setattr(tables, "_LEAST_INDICES", rng.choice([0, 99]))
    monkeypatch.setattr(tables, "_LEAST_REUSE", 1)
    monkeypatch.setattr(tables, "_CACHED_INDICES", rng.choice([5, 12]))
    ours, theirs = (rng.sample(range(14), rng.randint(0, 12)) for _ in range(2))
    kept = [i for i in {*ours, *theirs} if (i in ours) != (i in theirs) or rng.random() < 0.5]
    for indices in (ours, theirs, kept):
        indices.sort() if rng.random() < 0.7 else rng.shuffle(indices)
    numbers = np.random.default_rng(rng.getrandbits(32))
    first, second = (numbers.random((2,) * len(own)) for own in (ours, theirs))
    found = tables.product(
        tables.Table(ours, first.reshape(-1)), tables.Table(theirs, second.reshape(-1)), kept
    )
    expected = np.einsum(first, ours[::-1], second, theirs[::-1], kept[::-1])
    np.testing.assert_allclose(found.entries, expected.reshape(-1), rtol=1e-12)


@given(models.rngs)
def test_probabilities_match_enumeration_however_sliced(monkeypatch, rng):
    monkeypatch.setattr(plan, "_MOST_INDICES", rng.choice([4, 23]))
    leaves = models.events(rng, 8)
    top = models.gates(rng, [*leaves, mdd.at_least(2, *leaves, *leaves[:2])], most=12)
    top = rng.choice([top, top, models.system(rng, models.MONOTONE)])
    with eliminating():
        result = mdd.System(top).probabilities()
    assert result.kind == "exact"
    assert list(result) == close(oracle.distribution(top, len(result)))


def numbers(result):
    keys = ("probability", "birnbaum", "criticality", "diagnosis", "given_true", "given_false")
    rows = sorted(result, key=lambda own: own.event)
    states = [state.top_given_state for own in rows for state in own.states]
    return [value or 0 for value in [getattr(own, key) for own in rows for key in keys] + states]


@given(models.rngs)
def test_importance_equals_that_of_the_diagram(monkeypatch, rng):
    monkeypatch.setattr(plan, "_MOST_INDICES", rng.choice([4, 23]))
    top = rng.choice([models.tree(rng), models.system(rng, models.MONOTONE)])
    level, evidence = rng.randint(1, top.highest or 1), {}
    if rng.random() < 0.3:
        first, second, *_ = oracle.leaves(top)
        evidence = {first | second: (first | second).possible_levels[-1]}

    def measured():
        return mdd.System(top).given(evidence).importance(level=level)

    expected = measured()
    with eliminating():
        found = measured()
    assert (found.kind, found.probability) == ("exact", close(expected.probability))
    assert numbers(found) == near(numbers(expected))


def aging(seed):
    rng = random.Random(seed)
    rates = [mdd.lognormal(rng.uniform(1e-4, 1e-3), 3) for _ in range(7)]
    leaves = [mdd.Event(f"e{index}", mdd.exponential(rate)) for index, rate in enumerate(rates)]
    return mdd.maximum(*(mdd.minimum(*rng.sample(leaves, 2)) for _ in range(9)))


@pytest.mark.parametrize("seed", range(3))
def test_curves_and_trials_equal_those_of_the_diagram(seed):
    def answers(tree):
        curve = tree.curve([0, 10, 100, 1000, 5000])
        trials = tree.simulate(trials=37, seed=1, importance=True, time=100)
        return [
            *curve.probabilities,
            curve.mttf,
            curve.mean_unavailability,
            trials.mean,
            trials.std,
        ]

    expected = answers(mdd.FaultTree(aging(seed)))
    with eliminating():
        tree = mdd.FaultTree(aging(seed))
        assert answers(tree) == close(expected, 1e-8)
        assert tree.probability().method == "elimination"
        assert pickle.loads(pickle.dumps(tree)).probability().value == close(
            float(tree.probability())
        )


def test_a_birnbaum_measure_that_rounding_hides_is_noted():
    a, b, c, x = (mdd.Event(name, 0.3) for name in "abcx")
    rare, y = mdd.Event("rare", 1e-20), mdd.Event("y", 1e-20)
    top = mdd.maximum(
        a & b, b & c, a & c, mdd.minimum(x, rare, a), mdd.minimum(x, y, b), mdd.minimum(y, rare, c)
    )
    with eliminating():
        result = mdd.FaultTree(top).importance()
    assert result["a"].birnbaum == close(0.42)
    assert 0 <= result["x"].birnbaum < 1e-19
    assert any("rounding leaves Birnbaum's measure" in note for note in result.notes)
