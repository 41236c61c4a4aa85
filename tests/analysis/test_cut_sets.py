import math

import pytest
from hypothesis import given

import mdd
import models
import oracle
from oracle import as_sets, close


def chance(top, vector, holds=lambda own, level: own >= level):
    parts = {component.name: component for component in oracle.leaves(top)}
    return math.prod(
        sum(
            p
            for p, own in zip(oracle.chances(parts[name]), parts[name].levels)
            if holds(own, level)
        )
        for name, level in vector.items()
    )


def check(sets, expected, chances):
    assert as_sets(sets) == as_sets(expected)
    assert sets.count == len(expected)
    assert sets.by_order == {n: sum(len(v) == n for v in expected) for n in map(len, expected)}
    assert [each.probability for each in sets] == close(sorted(chances, reverse=True))
    assert sets.rare_event() == close(sum(chances))
    assert sets.mcub() == oracle.near(1 - math.prod(1 - p for p in chances))


@given(models.rngs)
def test_cut_and_path_vectors_match_enumeration(rng):
    for top in (models.tree(rng), models.tree(rng, models.MONOTONE), models.system(rng, most=4)):
        system = mdd.System(top)
        level = rng.randint(1, min(3, len(system.scale) - 1))
        cuts, paths = (
            oracle.minimal_vectors(top, level),
            oracle.minimal_vectors(top, level, downward=True),
        )
        check(system.cut_sets(level=level), cuts, [chance(top, vector) for vector in cuts])
        check(
            system.path_sets(level=level),
            paths,
            [chance(top, v, lambda own, k: own <= k) for v in paths],
        )


@given(models.rngs)
def test_prime_implicants_match_enumeration(rng):
    top = models.tree(rng, most=6)
    primes = oracle.prime_implicants(top)
    check(
        mdd.FaultTree(top).prime_implicants(),
        primes,
        [chance(top, cube, int.__eq__) for cube in primes],
    )


@pytest.mark.parametrize("method", ["cut_sets", "path_sets", "prime_implicants"])
@given(models.rngs)
def test_limits_keep_just_the_sets_within_them(method, rng):
    top = (
        models.tree(rng, most=9)
        if method == "prime_implicants" or rng.random() < 0.6
        else models.system(rng)
    )
    find = getattr(mdd.System(top), method)
    everything = list(find())
    order = rng.choice([None, 0, 1, 2, 3])
    cutoff = rng.choice(
        [1e-3, 0.05, *(each.probability for each in everything), *[None] * (order is not None)]
    )
    kept = [
        s
        for s in everything
        if (order is None or len(s) <= order) and s.probability >= (cutoff or 0) * (1 - 1e-12)
    ]
    limited = find(max_order=order, cutoff=cutoff)
    assert as_sets(limited) == as_sets(kept)
    lost = [each.probability for each in everything if each not in kept]
    assert limited.left_out == (len(lost), close(sum(lost), 1e-8))
    assert (limited.kind == "exact") == (not lost)
    name = rng.choice(oracle.leaves(top)).name
    assert as_sets(find().containing(name)) == as_sets(
        each for each in everything if name in each.events
    )


@given(models.rngs)
def test_dependent_cut_sets_have_their_joint_probability(rng):
    top, groups = models.dependent(rng)
    parts = {component.name: component for component in oracle.leaves(top)}
    possible = [
        v
        for v in oracle.minimal_vectors(top, 1)
        if all(sum(m.name in v for m in g) <= 1 for g in groups)
    ]
    sets = list(mdd.System(top, exclusive=groups).cut_sets(level=1))
    assert as_sets(sets) == as_sets(possible)
    worlds = list(oracle.worlds(top, groups))
    joint = [
        sum(
            w
            for s, w in worlds
            if all(oracle.level(parts[n], s) >= k for n, k in each.events.items())
        )
        for each in sets
    ]
    assert [each.probability for each in sets] == close(joint)
    assert joint == close(sorted(joint, reverse=True))


def test_the_if_then_else_cases():
    a, b, c = (mdd.Event(name, 0.1) for name in "abc")
    tree = mdd.FaultTree(mdd.ite(a, b, c))
    assert as_sets(tree.prime_implicants()) == as_sets(
        [{"a": 1, "b": 1}, {"a": 0, "c": 1}, {"b": 1, "c": 1}]
    )
    assert as_sets(tree.cut_sets()) == as_sets([{"a": 1, "b": 1}, {"c": 1}])
    assert as_sets(mdd.FaultTree(mdd.ite(a, b & c, b)).cut_sets()) == [[("b", 1)]]


def test_tops_that_are_always_or_never_true():
    a = mdd.Event("a", 0.1)
    always, never = mdd.FaultTree(a | ~a), mdd.FaultTree(a & ~a)
    assert (float(always.probability()), always.cut_sets().by_order, always.path_sets().count) == (
        1,
        {0: 1},
        0,
    )
    assert (float(never.probability()), never.cut_sets().count, never.cut_sets().order) == (
        0,
        0,
        None,
    )


def test_astronomic_families_are_counted_and_ranked():
    trains = [[mdd.Event(f"e{i}.{j}", 0.1 ** (j + 1)) for j in range(3)] for i in range(100)]
    sets = mdd.FaultTree(mdd.minimum(*(mdd.maximum(*train) for train in trains))).cut_sets()
    assert sets.by_order == {100: 3**100}
    assert [each.probability for each in sets.most_probable(102)] == close(
        [1e-100, *[1e-101] * 100, 1e-102]
    )


@pytest.mark.parametrize(
    ("name", "orders", "rare"),
    [("hydraulic-yellow", {1: 4}, 4e-4), ("hydraulic-green", {1: 2, 2: 4}, 2e-4 + 4e-8)],
)
def test_the_hydraulic_systems(name, orders, rare):
    tree = mdd.load(mdd.example(name))
    result = tree.probability(approx="rare-event")
    assert tree.cut_sets().by_order == orders
    assert (result.value, result.kind) == (close(rare), "estimate")
    assert 0 <= tree.probability(approx="mcub").error + 1e-18 < result.error
    assert tree.assess("minor", time=1)
    assert not tree.assess("major", time=1).rate_met
    assert not tree.assess("catastrophic", time=1e9).order_met
    assert tree.assess("Our Own", table={"our own": (1, 5e-4)}, time=1)
