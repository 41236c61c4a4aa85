"""Random small models, with shared events and gates."""

import itertools
import random

from hypothesis import strategies

import mdd

rngs = strategies.integers(0, 2**32).map(random.Random)

MONOTONE = ("min", "max", "min", "max", "atleast")
BOOLEAN = (*MONOTONE, "min", "max", "not", "not", "xor", "ite")
EVERY = (*BOOLEAN, "table", "sum")


def weights(rng, count):
    raw = [rng.random() + 0.05 for _ in range(count)]
    return [value / sum(raw) for value in raw]


def events(rng, most=7, value=None):
    value = value or (lambda: rng.choice([0.1, 0.01, rng.random(), rng.random()]))
    return [mdd.Event(f"e{index}", value()) for index in range(rng.randint(2, most))]


def components(rng, most=5, highest=3, distinct=False):
    made = []
    for index in range(rng.randint(2, most)):
        radix = rng.randint(2, highest + 1)
        pick = (
            rng.sample if distinct or rng.random() < 0.7 else lambda pool, k: rng.choices(pool, k=k)
        )
        made.append(
            mdd.Component(f"c{index}", weights(rng, radix), levels=pick(range(highest + 1), radix))
        )
    return made


def gates(rng, leaves, kinds=BOOLEAN, most=9):
    """The top of random gates over the leaves; every gate is used."""
    pool, unused = list(leaves), list(leaves)
    for index in range(rng.randint(2, most)):

        def pick():
            fresh = unused and rng.random() < 0.6
            node = rng.choice(unused if fresh else pool)
            if node in unused:
                unused.remove(node)
            return node

        kind = rng.choice(kinds)
        count = {"not": 1, "ite": 3, "table": 2}.get(kind) or rng.randint(2, 4)
        made = _gate(rng, kind, [pick() for _ in range(count)])
        pool.append(made.named(f"g{index}") if rng.random() < 0.7 else made)
        unused.append(pool[-1])
    return rng.choice([mdd.maximum, mdd.minimum, mdd.maximum])(*unused, name="top")


def _gate(rng, kind, inputs):
    match kind:
        case "min":
            return mdd.minimum(*inputs)
        case "max":
            return mdd.maximum(*inputs, *[mdd.constant(rng.randint(0, 1))] * (rng.random() < 0.05))
        case "atleast":
            return mdd.at_least(rng.randint(1, len(inputs)), *inputs)
        case "not":
            return ~inputs[0]
        case "xor":
            return inputs[0] ^ mdd.maximum(*inputs[1:])
        case "ite":
            return mdd.ite(*inputs)
        case "table":
            return mdd.from_function(lambda *_: rng.randint(0, 2), inputs)
    factors = [rng.choice([1, 2, 0.1, 0.2, -1]) for _ in inputs]
    limits = [rng.choice([0.3, 1, 2, 3.5]) for _ in range(2)]
    if rng.random() < 0.3:
        return mdd.total(*inputs[:2])
    if rng.random() < 0.5:
        return mdd.threshold(*inputs, limits=limits, weights=factors)
    return mdd.shortfall(*inputs, demand=limits, weights=factors)


def tree(rng, kinds=BOOLEAN, most=7):
    return gates(rng, events(rng, most), kinds)


def system(rng, kinds=EVERY, most=5):
    return gates(rng, components(rng, most), kinds, 6)


def dependent(rng):
    """A top and its exclusive groups; some components depend on others."""
    plain = events(rng, 4, lambda: rng.uniform(0.05, 0.3))
    pool = [*plain, *components(rng, 2, 2, distinct=True)]
    for index in range(rng.randint(0, 2)):
        parents = rng.sample([*pool, pool[0] | pool[1]], rng.randint(1, 2))
        keys = itertools.product(*(parent.possible_levels for parent in parents))
        radix = rng.randint(2, 3)
        pool.append(
            mdd.Conditional(
                f"d{index}",
                parents,
                {key: weights(rng, radix) for key in keys},
                levels=sorted(rng.sample(range(3), radix)),
            )
        )
    groups = [rng.sample(plain, rng.randint(2, min(3, len(plain))))] * (rng.random() < 0.7)
    return gates(rng, pool, EVERY, 4), groups


def tangle(rng, count=60, gate_count=120, p=0.02):
    """A large monotone tree whose events are shared far and wide."""
    leaves = [mdd.Event(f"e{index}", p) for index in range(count)]
    clauses = [mdd.minimum(*rng.sample(leaves, rng.randint(2, 3))) for _ in range(gate_count)]
    return mdd.maximum(*clauses, name="top")
