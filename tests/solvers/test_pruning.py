"""Pruned diagrams enclose the truth, however roughly they are pruned."""

import itertools
import math
import random

import pytest
from hypothesis import given
from routes import roughly, without_diagrams

import mdd
import models
import oracle
from mdd.solvers import choice
from mdd.solvers.pruning import circuit, passes
from oracle import close


def encloses(lower, value, upper):
    slack = 1e-13 * abs(value) + 1e-15 if math.isfinite(value) else 0
    return lower - slack <= value <= upper + slack


def any_system(rng):
    if rng.random() < 0.3:
        return models.dependent(rng)
    return rng.choice([models.tree, models.system, models.system])(rng), ()


@given(models.rngs)
def test_rough_bounds_enclose_every_level_and_state(monkeypatch, rng):
    monkeypatch.setattr(circuit, "_SUM_EDGES", rng.choice([8, 4000]))
    monkeypatch.setattr(passes, "_BYTES_PER_SUM_EDGE", rng.choice([100, 1 << 28]))
    top, groups = any_system(rng)
    system, level = mdd.System(top, exclusive=groups), rng.randint(0, top.highest)
    holds = lambda _: True  # noqa: E731
    if rng.random() < 0.3 and top.inputs:
        gate = top.inputs[0]
        seen = gate.possible_levels[-1]
        system, holds = system.given({gate: seen}), lambda s: oracle.level(gate, s) == seen
    expected = oracle.distribution(top, len(system.scale), groups, holds)
    with roughly(rng):
        if expected is None:
            return
        result = system.probability(level=level)
    assert encloses(result.lower, sum(expected[level:]), result.upper)
    assert all(encloses(own.lower, p, own.upper) for own, p in zip(result.states, expected))


@given(models.rngs)
def test_pruning_alone_reaches_nine_digits(rng):
    top, groups = any_system(rng)
    with without_diagrams(elimination=False):
        result = mdd.System(top, exclusive=groups).probability()
    assert float(result) == close(oracle.distribution(top, len(result), groups)[-1], 1e-9)


@given(models.rngs)
def test_bounds_on_importance_enclose_the_measures(rng):
    flagged = models.gates(rng, models.events(rng, 7, lambda: rng.choice([0, 1, 0.1, 0.3, 0.01])))
    plain = models.tree(rng, models.MONOTONE)
    top, groups = rng.choice([models.tree(rng), plain, models.system(rng), flagged]), ()
    if top is plain and rng.random() < 0.5:
        groups = [[own for own in oracle.leaves(top) if oracle.chances(own)[1] < 0.2]]
        groups = groups if len(groups[0]) > 1 else ()
    exact = mdd.System(top, exclusive=groups).importance()
    with roughly(rng):
        found = mdd.System(top, exclusive=groups).importance()
    lower, upper = found.lower or found, found.upper or found
    for own in exact:
        low, high = lower[own.event], upper[own.event]
        for records in [(low, own, high), *zip(low.states, own.states, high.states)]:
            for ends in zip(*records):
                if all(isinstance(end, float) for end in ends):
                    assert encloses(*ends), (own.event, records)


@given(models.rngs)
def test_intervals_are_bounded_without_a_diagram(rng):
    def tree():
        own = random.Random(seed)
        leaves = models.events(own, 7, lambda: mdd.Interval(*sorted([own.random(), own.random()])))
        return mdd.FaultTree(models.gates(own, leaves, models.MONOTONE))

    seed = rng.getrandbits(32)
    exact = tree().bounds()
    with without_diagrams(elimination=False):
        found = tree().probability()
    assert (found.lower, found.upper) == close((exact.lower, exact.upper), 1e-9)


@given(models.rngs)
def test_level_by_level_matches_enumeration(monkeypatch, rng):
    monkeypatch.setattr(choice, "_has_wide_vote", lambda _: True)
    top = models.system(rng)
    result = mdd.System(top).probabilities()
    assert list(result) == close(oracle.distribution(top, len(result)))


def test_bounds_tighten_with_memory_across_modules():
    first, second = models.tangle(random.Random(1), 40, 75), models.tangle(random.Random(2), 40, 75)
    renamed = {e: mdd.Event(f"other {e.name}", 0.02) for e in oracle.leaves(second)}
    top = first & ~mdd.maximum(*(mdd.minimum(*map(renamed.get, c.inputs)) for c in second.inputs))
    exact, gaps = float(mdd.FaultTree(top).probability()), []
    for memory in ("40K", "80K", "160K"):
        with without_diagrams(elimination=False):
            result = mdd.FaultTree(top).with_limits(max_memory=memory).probability()
        assert result.lower < exact < result.upper
        gaps.append(result.upper - result.lower)
    assert gaps[0] > gaps[1] > gaps[2]


def test_both_states_of_a_nearly_certain_top_keep_their_digits():
    def tree():
        return mdd.FaultTree(~models.tangle(random.Random(2), 30, 50, p=1e-7))

    exact = list(tree().probability())
    with without_diagrams(elimination=False):
        result = tree().probability()
    assert result.kind == "bound" and exact[0] < 1e-12 and list(result) == close(exact, 1e-9)


def test_wide_bounds_get_an_estimate_and_refuse_a_point_value():
    top = models.tangle(random.Random(1), 40, 70, p=0.05)
    exact = float(mdd.FaultTree(top).probability())
    with without_diagrams(elimination=False, loss=1e-3):
        result = mdd.FaultTree(top).probability()
    assert result.kind == "bound" and 1.01 * result.lower < result.upper
    assert abs(result.estimate - exact) < 4 * result.standard_error < (exact - result.lower) / 4
    with pytest.raises(mdd.Error, match="only bounds"):
        float(result)


@given(models.rngs)
def test_estimates_hold_for_every_kind_of_gate(monkeypatch, rng):
    monkeypatch.setattr("mdd.solvers.pruning.sampling._ROUNDS", 3)
    top = models.system(rng)
    with without_diagrams(elimination=False, loss=0.5):
        result = mdd.System(top).probability()
    exact = oracle.distribution(top, len(result))[-1]
    if result.estimate is not None:
        assert abs(result.estimate - exact) < 5 * result.standard_error
    assert encloses(result.lower, exact, result.upper)


def test_a_precision_stops_sooner_and_a_later_call_goes_on():
    top = models.tangle(random.Random(1), 40, 70)
    exact = float(mdd.FaultTree(top).probability())
    with without_diagrams(elimination=False):
        tree = mdd.FaultTree(top)
        rough = tree.probability(precision=0.1)
        kept = tree.with_limits(timeout=0).probability()
        fine = tree.probability()
    assert rough.value is None and rough.lower < exact < rough.upper <= 1.1 * rough.lower
    assert (kept.lower, kept.upper) == (rough.lower, rough.upper)
    assert float(fine) == close(exact, 1e-9)


def test_a_sum_of_real_capacities_is_bounded_by_rounding():
    rng = random.Random(3)
    sizes = [rng.uniform(10, 100) for _ in range(30)]
    units = [mdd.Component(f"u{n}", [0.9, 0.1], performance=[c, 0]) for n, c in enumerate(sizes)]
    demand = 0.75 * sum(sizes)
    result = mdd.System(mdd.shortfall(*units, demand=demand)).probability(precision=0.02)

    def outages(half):
        for states in itertools.product((0, 1), repeat=len(half)):
            yield sum(itertools.compress(half, states)), 0.1 ** sum(states) * 0.9 ** states.count(0)

    # Meeting in the middle: walk one half's sums upwards, and the other's downwards.
    others, beyond, exact = sorted(outages(sizes[15:])), 0.0, 0.0
    for lost, chance in sorted(outages(sizes[:15])):
        while others and lost + others[-1][0] > sum(sizes) - demand:
            beyond += others.pop()[1]
        exact += chance * beyond
    assert result.lower < exact < result.upper <= 1.02 * result.lower


def test_an_or_of_rare_gates_is_never_above_their_sum():
    top = models.tangle(random.Random(1), 40, 70, p=1e-3)
    total = sum(1e-3 ** len(gate.inputs) for gate in top.inputs)
    with without_diagrams(elimination=False, loss=0.01):
        result = mdd.FaultTree(top).probability()
    assert float(mdd.FaultTree(top).probability()) < result.upper < 1.2 * total


@given(models.rngs)
def test_a_wide_vote_is_pruned_as_a_sum(monkeypatch, rng):
    monkeypatch.setattr(circuit, "_MOST_COUNTERS", 0)
    leaves = models.events(rng, 8)
    voters = [rng.choice([own, own, ~own]) for own in rng.choices(leaves, k=9)]
    top = mdd.at_least(rng.randint(2, 8), *voters) ^ (leaves[0] & leaves[1])
    with without_diagrams(elimination=False):
        result = mdd.FaultTree(top).probability()
    assert float(result) == close(oracle.distribution(top, 2)[1], 1e-9)


def test_only_figures_that_have_nine_digits_are_said_to():
    z = mdd.Component("z", [0.99, 0.01], levels=[0, 2])
    with without_diagrams(elimination=False, loss=0.1):
        result = mdd.System(mdd.maximum(models.tangle(random.Random(1), 30, 50), z)).probability()
    assert float(result) == close(0.01) and result.states[0].probability is None
    assert "those for level 2 or above" in result.notes[-1]


@pytest.mark.parametrize("repaired", [False, True])
def test_a_verdict_from_bounds_is_safe(repaired):
    def tree():
        rng = random.Random(1)
        law = mdd.repairable(1e-7, 0.1) if repaired else mdd.exponential(1e-7)
        leaves = [mdd.Event(f"e{index}", law) for index in range(20)]
        return mdd.FaultTree(mdd.maximum(*(mdd.minimum(*rng.sample(leaves, 2)) for _ in range(30))))

    exact = tree().assess("minor")
    with without_diagrams(elimination=False, loss=1e-4):
        found = tree().assess("minor")
    assert exact.met and found.met != repaired
    assert repaired or exact.rate_while_up <= found.rate_while_up < 1.1 * exact.rate_while_up
