"""Comparisons, arithmetic, renaming, and-exists, counting and picking, against truth tables."""

import itertools
import operator

import pytest
from hypothesis import given
from spaces import Space

import mdd
from models import rngs

COMPARISONS = operator.ge, operator.gt, operator.le, operator.lt


@given(rngs)
def test_comparisons_and_arithmetic_go_point_by_point(rng):
    space = Space(rng)
    (f, a), (g, b), k = space.random(), space.random(), rng.randint(0, 4)
    for operation in (rng.choice(COMPARISONS), operator.mul):
        space.check(operation(f, g), lambda p, own=operation: own(a(p), b(p)))
        space.check(operation(f, k), lambda p, own=operation: own(a(p), k))
        space.check(operation(k, f), lambda p, own=operation: own(k, a(p)))
    space.check(f.exactly(k), lambda p: a(p) == k)
    space.check(f.exactly(g), lambda p: a(p) == b(p))
    space.check(3 - f, lambda p: 3 - a(p))
    space.check((f | g) - g, lambda p: max(a(p) - b(p), 0))
    negative = {f"{a(p)} - {b(p)} occurs" for p in space.points if a(p) < b(p)}
    if negative:
        with pytest.raises(mdd.Error, match="|".join(negative)):
            f - g
    else:
        space.check(f - g, lambda p: a(p) - b(p))


def test_a_value_never_wraps():
    a = mdd.Manager().variable("a")
    assert (a * (2**31 - 1)).values == (0, 2**31 - 1)
    assert ((a * 2**30) * (~a * 2**30)) == 0
    with pytest.raises(mdd.Error, match=r"65536 \* 65536 occurs"):
        (a * 65536) * (a * 65536)
    with pytest.raises(mdd.Error, match="0 - 1 occurs"):
        a - 1
    with pytest.raises(mdd.Error, match="brackets"):
        assert 0 < a < 2


@given(rngs)
def test_and_exists_is_the_best_of_the_worse(rng):
    space = Space(rng)
    (f, a), (g, b) = space.random(), space.random()
    for _ in range(3):  # one cache serves all sets of variables
        names = rng.sample(list(space.radices), rng.randint(0, len(space.radices)))
        kept, best = [name for name in space.radices if name not in names], {}
        for p in space.points:
            key = tuple(map(p.get, kept))
            best[key] = max(best.get(key, 0), min(a(p), b(p)))
        product = f.and_exists(g, names)
        assert [product.evaluate(p) for p in space.points] == [
            best[tuple(map(p.get, kept))] for p in space.points
        ]
        assert product == (f & g).exists(names)


def test_and_exists_does_not_build_the_conjunction():
    manager, count = mdd.Manager(max_memory="2M"), 18
    xs, ys = ([manager.variable(f"{own}{i}") for i in range(count)] for own in "xy")
    pairs = [x.exactly(y) for x, y in zip(xs, ys)]
    f, g = mdd.minimum(*pairs[::2]), mdd.minimum(*pairs[1::2])
    assert f.and_exists(g, manager.order) == 1
    with pytest.raises(mdd.ResourceError):
        f & g
    with pytest.raises(mdd.ResourceError):
        f.and_exists(g, f"y{count - 1}")
    assert f.and_exists(g, manager.order) == 1


@given(rngs)
def test_rename_reads_other_variables(rng):
    space = Space(rng)
    f, a = space.random()
    alike = {x: [y for y, r in space.radices.items() if r == space.radices[x]] for x in f.support}
    names = {name: rng.choice(others) for name, others in alike.items()}
    space.check(f.rename(names), lambda p: a(p | {old: p[new] for old, new in names.items()}))
    for name, radix in reversed(space.radices.items()):
        space.manager.variable(f"{name}'", radix)
    primed = f.rename({name: f"{name}'" for name in space.radices})
    assert all(primed.evaluate({f"{x}'": p[x] for x in p}) == a(p) for p in space.points)
    assert primed.rename({f"{name}'": name for name in space.radices}) == f


@given(rngs)
def test_count_and_pick_over_chosen_variables(rng):
    space = Space(rng)
    f, a = space.random()
    space.manager.reorder(rng.sample(list(space.radices), len(space.radices)))
    over = [name for name in space.manager.order if name in f.support or rng.random() < 0.5]
    rows = itertools.product(*(range(space.radices[name]) for name in over))
    points = [dict(zip(over, row)) for row in rows]
    values = [a(space.points[0] | p) for p in points]
    for value in (None, 0, 1, 2, 3):
        wanted = [p for p, own in zip(points, values) if own == value or (own and value is None)]
        assert f.count(value, over=over) == len(wanted)
        assert f.pick(value, over=over) == (wanted[0] if wanted else None)
        assert f.pick(value) == ({x: wanted[0][x] for x in f.support} if wanted else None)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda f: f.count(over="a"), "depends on 'z'"),
        (lambda f: f.pick(over=["z"]), "depends on 'a'"),
        (lambda f: f.pick("a"), "not a whole number"),
        (lambda f: f.count(["a", "z"]), "not a whole number"),
        (lambda f: f.rename({"a": "z"}), "'a' has radix 2, but 'z' has 3"),
        (lambda f: f.rename({"a": "b"}), "no variable 'b'"),
        (lambda f: f.and_exists(f, "b"), "no variable 'b'"),
        (lambda f: f >= mdd.Manager().variable("a"), "different managers"),
        (lambda f: f >= 0.5, "not a whole number"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    manager = mdd.Manager()
    with pytest.raises(mdd.Error, match=cause):
        call(manager.variable("a") + manager.variable("z", 3))
