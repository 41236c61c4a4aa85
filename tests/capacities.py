"""Random small nests of series, parallel and flow gates."""

import mdd
from models import weights

AMOUNTS = (0, 0, 1, 2, 3, 5, 0.5, 2.1, 7.25)


def parts(rng, most=5, amounts=AMOUNTS, falling=False):
    made = []
    for index in range(rng.randint(2, most)):
        radix = rng.randint(2, 3)
        outputs = rng.choices(amounts, k=radix)
        if falling or rng.random() < 0.8:
            outputs.sort(reverse=True)
        if index and rng.random() < 0.25:
            outputs = None
        made.append(mdd.Component(f"c{index}", weights(rng, radix), performance=outputs))
    return made


def nest(rng, leaves, flows=True):
    """With shared components and gates, gates as switches, and flows within flows."""
    pool = list(leaves)
    if len(switches := [own for own in leaves if not own.performance]) > 1:
        pool += [mdd.maximum(*switches[:2]), mdd.minimum(*switches[-2:])]
    made = []
    for _ in range(rng.randint(1, 4)):
        kind = rng.choice([mdd.series, mdd.parallel, mdd.parallel] + [mdd.max_flow] * 2 * flows)
        if kind is mdd.max_flow:
            links = [(*rng.sample("sabt", 2), rng.choice(pool)) for _ in range(rng.randint(1, 4))]
            links += [("s", rng.choice("ab"), rng.choice(pool)), ("a", "t", rng.choice(pool))]
            nodes = {own: rng.choice(pool) for own in "sat" if rng.random() < 0.2}
            made.append(kind(links, "s", "t", directed=rng.random() < 0.5, nodes=nodes))
        else:
            made.append(kind(*made[-1:], *rng.choices(pool, k=rng.randint(1, 3))))
        pool.append(made[-1])
    return mdd.parallel(made[-1], leaves[0])


def shortfall(rng, supply):
    demands = rng.sample([0, 0.5, 1, 2, 2.6, 3, 5, 7.25, 9, 100], rng.choice([1, 1, 2, 3]))
    if rng.random() < 0.2:
        load = mdd.Component("load", weights(rng, 3), performance=[1, 2.5, 6])
        return mdd.shortfall(supply, demand=load)
    if rng.random() < 0.2:
        return mdd.threshold(supply, limits=demands, weights=[0.5])
    return mdd.shortfall(supply, demand=demands)
