"""Generated threat trees, for the choice of defences and of an attacker's steps."""

import random

import mdd

SHAPES = ("or of ands", "and of ors", "deep")
REACHES = ("one", "gate", "near", "few scattered", "scattered")
CHANCES = {"rare": (1e-3, 3e-2), "likely": (0.1, 0.9)}
IMPACTS = (0, 1e4, 2e5, 3e6)
NEAR = 12  # threats in a row, among which a countermeasure finds those that it counters


def outline(rng, shape, count):
    """The gates, inputs first, each as (whether it is an OR, its inputs). The threats are the
    numbers below `count`, in the order of the tree, and the gates follow."""
    gates, row = [], list(range(count))

    def grouped(row, is_or, least, most):
        above = []
        while row:
            size = rng.randint(least, most)
            inputs, row = row[:size], row[size:]
            gates.append((is_or(), inputs))
            above.append(count + len(gates) - 1)
        return above

    if shape == "deep":
        while len(row) > 1:
            row = grouped(row, lambda: rng.random() < 0.55, 2, 4)
    elif shape == "or of ands":
        gates.append((True, grouped(row, lambda: False, 2, 4)))
    else:
        gates.append((False, grouped(row, lambda: True, 5, 25)))
    return gates


def targets(rng, reach, count, gates):
    if reach == "one":
        return [rng.randrange(count)]
    if reach == "gate":
        return [rng.randrange(count, count + len(gates) - 1)]
    if reach == "near":
        start = rng.randrange(count - NEAR)
        return rng.sample(range(start, start + NEAR), rng.randint(2, 8))
    return rng.sample(range(count), rng.randint(*((1, 3) if reach == "few scattered" else (2, 8))))


def defended(shape, reach, chances, graded, seed, threats=300, candidates=40):
    """A system, and what all its countermeasures cost. If `graded`, risk is an expected loss."""
    rng = random.Random(seed)
    gates, against, total = outline(rng, shape, threats), {}, 0
    for number in range(candidates):
        effect, cost = round(rng.uniform(0.3, 1), 2), rng.randint(10, 100) * 100
        defence = mdd.Countermeasure(f"d{number}", effect, cost=cost, proposed=True)
        total += cost
        for target in targets(rng, reach, threats, gates):
            against.setdefault(target, []).append(defence)
    nodes = []

    def add(node):
        defences = against.get(len(nodes))
        nodes.append(mdd.countered(node, *defences) if defences else node)

    for number in range(threats):
        level = rng.choice([1, 2, 3, 3]) if graded else 1
        add(mdd.Event(f"t{number}", rng.uniform(*CHANCES[chances]), level=level))
    for is_or, inputs in gates:
        add((mdd.maximum if is_or else mdd.minimum)(*(nodes[own] for own in inputs)))
    scale = [mdd.Level(f"loss {k}", impact=impact) for k, impact in enumerate(IMPACTS)]
    return mdd.System(nodes[-1], scale=scale if graded else None), total


def attacked(shape, chances, steps, shared, seed, decimals=0):
    """A system in which `shared` of the places hold a step that is elsewhere too, and what all
    its steps cost."""
    rng = random.Random(seed)
    nodes = [
        mdd.Event(
            f"s{number}", rng.uniform(*CHANCES[chances]), cost=round(rng.uniform(1, 100), decimals)
        )
        for number in range(steps)
    ]
    total = sum(step.cost for step in nodes)
    for step in rng.choices(nodes, k=shared):
        nodes.insert(rng.randrange(len(nodes)), step)
    for is_or, inputs in outline(rng, shape, len(nodes)):
        nodes.append((mdd.maximum if is_or else mdd.minimum)(*(nodes[own] for own in inputs)))
    return mdd.System(nodes[-1]), total
