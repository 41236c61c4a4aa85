"""Every operation against a table of the function's values."""

import itertools
import math
import operator

import pytest
from hypothesis import given
from spaces import Space

import mdd
from models import rngs, weights
from oracle import close


@given(rngs)
def test_operations_match_their_definitions(rng):
    space = Space(rng)
    (f, a), (g, b), (h, c) = space.random(), space.random(), space.random()
    top = max(1, *f.values)
    space.check(f, a)
    space.check(mdd.maximum(f, g, 1), lambda p: max(a(p), b(p), 1))
    space.check(mdd.minimum(f, g, h), lambda p: min(a(p), b(p), c(p)))
    space.check(f + g, lambda p: a(p) + b(p))
    space.check((f + g).apply(operator.sub, g), a)
    space.check(~f, lambda p: top - a(p))
    space.check(f.complement(5), lambda p: 5 - a(p))
    space.check((f & 1) ^ (g & 1), lambda p: bool(a(p)) != bool(b(p)))
    space.check(mdd.ite(f, g, h), lambda p: b(p) if a(p) else c(p))
    space.check(f.case([g, h, 7, f]), lambda p: [b(p), c(p), 7, 3][a(p)])
    for k in (1, 2, 3, 4):
        space.check(
            mdd.at_least(k, f, g, h, f), lambda p, k=k: sorted([a(p), b(p), c(p), a(p)])[-k]
        )


@given(rngs)
def test_restrict_compose_and_quantify(rng):
    space = Space(rng)
    f, a = space.random()
    names = rng.sample(list(space.radices), rng.randint(1, min(2, len(space.radices))))
    states = {name: rng.randrange(space.radices[name]) for name in names}
    space.check(f.restrict(states), lambda p: a(p | states))
    parts = {name: space.random(2) for name in names}
    capped = {name: part & (space.radices[name] - 1) for name, (part, _) in parts.items()}
    space.check(
        f.compose(capped),
        lambda p: a(p | {n: min(at(p), space.radices[n] - 1) for n, (_, at) in parts.items()}),
    )
    choices = [
        dict(zip(names, s)) for s in itertools.product(*(range(space.radices[n]) for n in names))
    ]
    space.check(f.exists(names), lambda p: max(a(p | choice) for choice in choices))
    space.check(f.forall(names), lambda p: min(a(p | choice) for choice in choices))


@given(rngs)
def test_counts_paths_and_probabilities(rng):
    space = Space(rng)
    f, a = space.random()
    rows = {name: weights(rng, radix) for name, radix in space.radices.items()}
    for name, row in rows.items():
        space.manager.annotate(name, row)
    assert f.count() == sum(a(p) > 0 for p in space.points)
    for value in range(4):
        points = [p for p in space.points if a(p) == value]
        assert f.count(value) == len(points)
        covered = [
            p for path, _ in f.paths(value) for p in space.points if path.items() <= p.items()
        ]
        assert sorted(map(str, covered)) == sorted(map(str, points))
        expected = sum(math.prod(rows[name][state] for name, state in p.items()) for p in points)
        assert f.probabilities().get(value, 0.0) == close(expected)


@given(rngs)
def test_equal_functions_are_equal_and_reduced(rng):
    space = Space(rng)
    f, a = space.random()
    rebuilt = space.manager.constant(0)
    for point in space.points:
        tests = [space.variables[name].map(state.__eq__) for name, state in point.items()]
        rebuilt |= mdd.minimum(*tests).ite(a(point), 0)
    space.manager.collect()
    assert rebuilt == f and hash(rebuilt) == hash(f)
    table, nodes = [tuple(a(p) for p in space.points)], 0
    for radix in space.radices.values():
        parts = [
            [t[len(t) // radix * s : len(t) // radix * (s + 1)] for s in range(radix)]
            for t in table
        ]
        nodes += sum(len(set(own)) > 1 for own in parts)
        table = list({part for own in parts for part in own})
    assert f.size == nodes


@given(rngs)
def test_reordering_changes_no_function(rng):
    space = Space(rng)
    pairs = [space.random() for _ in range(3)]
    keyed = dict(pairs)
    order = rng.sample(list(space.radices), len(space.radices))
    space.manager.reorder(order)
    assert list(space.manager.order) == order
    for _ in range(2):
        for f, a in keyed.items():
            space.check(f, a)
        (f, a), (g, b) = pairs[:2]
        space.check(f | g, lambda p, a=a, b=b: max(a(p), b(p)))
        assert (f | g) & f in keyed
        space.manager.sift()


def pairs_apart(manager, count, radix=2):
    xs, ys = ([manager.variable(f"{letter}{i}", radix) for i in range(count)] for letter in "xy")
    return mdd.maximum(*(x & y for x, y in zip(xs, ys)))


def test_sifting_finds_the_interleaved_order():
    f = pairs_apart(mdd.Manager(), 12)
    assert (f.size, f.count()) == (2**13 - 2, 4**12 - 3**12)
    f.manager.sift()
    assert (f.size, f.count()) == (24, 4**12 - 3**12)


def test_an_order_may_make_the_diagram_far_larger():
    manager = mdd.Manager()
    f = mdd.maximum(*(manager.variable(f"x{i}") & manager.variable(f"y{i}") for i in range(18)))
    manager.reorder([f"x{i}" for i in range(18)])
    assert f.size == 2**19 - 2


@pytest.mark.parametrize("radix", [2, 3])
def test_automatic_sifting_keeps_a_bad_order_small(radix):
    f = pairs_apart(mdd.Manager(auto_sift=True, max_memory="20M"), 26, radix)
    assert f.count(0) == (2 * radix - 1) ** 26
    assert f.size < 20_000


def test_counts_are_unbounded_and_paths_are_lazy():
    manager = mdd.Manager()
    parity = manager.constant(0)
    for variable in reversed([manager.variable(f"x{i}") for i in range(300)]):
        parity ^= variable
    assert parity.count() == 2**299
    path, value = next(parity.paths(1))
    assert (sum(path.values()) % 2, value) == (1, 1)


@pytest.mark.parametrize("flag", [False, True])
@pytest.mark.parametrize(
    "use",
    [
        lambda a, x: x & a,
        lambda a, x: a | x,
        lambda a, x: a ^ x,
        lambda a, x: x + a,
        lambda a, x: a.apply(max, x),
        lambda a, x: a.ite(x, a),
        lambda a, x: a.case([a, x]),
        lambda a, x: a.compose({"a": x}),
        lambda a, x: mdd.ite(a, a, x),
        lambda a, x: mdd.maximum(x, a),
        lambda a, x: mdd.minimum(a, x),
        lambda a, x: mdd.at_least(1, x, a),
    ],
)
def test_a_bool_operand_is_a_constant_with_a_warning(use, flag):
    a = mdd.Manager().variable("a")
    with pytest.warns(mdd.ModelWarning, match=r"z\.exactly\(1\)") as caught:
        result = use(a, flag)
    assert result == use(a, int(flag))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_a_bool_is_no_condition_but_is_a_state_or_a_value():
    manager = mdd.Manager()
    a, z = manager.variable("a"), manager.variable("z", 3)
    for condition in (z == 1, z != 1):
        with pytest.raises(mdd.Error, match="the condition is not a diagram"):
            mdd.ite(condition, a, z)
    assert a.restrict({"a": True}) == manager.constant(True) == a.evaluate({"a": True}) == 1
    assert z.map(lambda state: state == 1) == z.apply(operator.eq, 1) == z.case([0, 1, 0])
