"""Pruned products of families, and lower bounds on the cost of a circuit, against enumeration."""

import itertools

import pytest
from hypothesis import given

import mdd
import models
from mdd.errors import OutOfMemory, OutOfSteps
from mdd.kernel.landmarks import Landmarks
from mdd.kernel.products import UNLIMITED, Products
from mdd.kernel.store import Store


def family(products, vectors):
    result = products.store.constant(0)
    for vector in vectors:
        one = products.store.constant(1)
        for position, state in enumerate(vector):
            one = products.product(one, products.single(position, state), UNLIMITED)
        result = products.union(result, one)
    return result


@given(models.rngs)
def test_a_product_has_the_minimal_joins_within_the_allowance(rng):
    radices = [rng.randint(2, 4) for _ in range(5)]
    costs = [[0, *sorted(rng.choices(range(4), k=radix - 1))] for radix in radices]
    first, second = (
        [[rng.choice([0, rng.randrange(r)]) for r in radices] for _ in range(rng.randint(0, 6))]
        for _ in range(2)
    )
    products = Products(Store(radices), costs)
    joins = {tuple(map(max, a, b)) for a in first for b in second}
    minimal = [a for a in joins if not any(b != a and all(map(int.__le__, b, a)) for b in joins)]
    for allowance in (rng.randint(0, 8), UNLIMITED):
        kept = [own for own in minimal if sum(map(list.__getitem__, costs, own)) <= allowance]
        found = products.product(family(products, first), family(products, second), allowance)
        assert found is family(products, kept)


@pytest.mark.parametrize("error", [OutOfSteps, OutOfMemory])
def test_a_product_that_is_stopped_can_be_taken_again(error):
    products = Products(Store([2] * 24), [[0, 1]] * 24)
    first, second = (
        family(
            products, ([at in own for at in range(24)] for own in itertools.combinations(part, 3))
        )
        for part in (range(0, 24, 2), range(1, 24, 2))
    )
    store = products.store
    store.collect()
    store.shrink()
    store.allow(store.steps + 100) if error is OutOfSteps else store.set_limit(store.byte_count)
    with pytest.raises(error):
        products.product(first, second, 6)
    store.allow(None)
    store.set_limit(1 << 30)
    assert products.product(first, second, 5) is store.constant(0)
    assert products.product(first, second, 6) is products.product(second, first, UNLIMITED)


@given(models.rngs)
def test_no_solution_costs_less_than_the_bound(rng):
    leaves = rng.randint(2, 7)
    needs, inputs = [0] * leaves, [()] * leaves
    for _ in range(rng.randint(1, 6)):
        inputs.append(rng.choices(range(len(inputs)), k=rng.choice([2, 3, 4, 15])))
        needs.append(rng.randint(1, len(inputs[-1])))
    costs = [rng.randint(0, 9) for _ in needs]
    free = rng.sample(range(leaves), rng.randint(0, 1))

    def holds(chosen):
        values = list(chosen)
        for need, below in zip(needs[leaves:], inputs[leaves:]):
            values.append(sum(values[node] for node in below) >= need)
        return values[-1]

    least = min(
        sum(costs[leaf] for leaf in range(leaves) if chosen[leaf] and leaf not in free)
        for chosen in itertools.product((0, 1), repeat=leaves)
        if holds(chosen)
    )
    bound = Landmarks(needs, inputs, costs).least(needs[-1], inputs[-1], free, 1000, 10**6)
    assert min(least, 1) <= bound <= least


def test_a_vote_pays_for_as_many_inputs_as_it_needs():
    bounds = Landmarks([0] * 15 + [8], [()] * 15 + [range(15)], [1] * 16)
    assert bounds.least(1, [15], [], 100, 10**6) == 8


def test_malformed_arguments_are_refused():
    products, bounds = Products(Store([2]), [[0, 1]]), Landmarks([0], [()], [1])
    for call in (
        lambda: Products(Store([2]), [[0, 1, 2]]),
        lambda: Products(Store([2, 2]), [[0, 1]]),
        lambda: Products(Store([2, 3]), [[0, 1], [0, 0, 0]], [1]),
        lambda: products.single(1, 1),
        lambda: products.union(products.single(0, 1), Store([2]).constant(1)),
        lambda: Landmarks([1], [(0,)], [0]),
        lambda: bounds.least(1, [1], [], 1, 1),
        lambda: bounds.least(2, [0], [], 1, 1),
    ):
        with pytest.raises(mdd.Error):
            call()
