import itertools
import math

from hypothesis import given

import mdd
import models
import oracle
from oracle import close


def attack_defence_tree(rng, proposed):
    steps = [
        mdd.Event(f"s{i}", rng.uniform(0.1, 0.9), cost=rng.randint(1, 20))
        for i in range(rng.randint(2, 5))
    ]
    defences = [
        mdd.Countermeasure(
            f"d{i}", rng.choice([1.0, rng.random()]), cost=rng.randint(1, 9), proposed=proposed()
        )
        for i in range(3)
    ]

    def attack(depth):
        node = (
            rng.choice(steps)
            if depth == 0
            else rng.choice([mdd.minimum, mdd.maximum])(*(attack(depth - 1) for _ in range(2)))
        )
        if rng.random() < 0.3:
            defence = rng.choice(defences)
            node = mdd.countered(
                node, mdd.countered(defence, rng.choice(steps)) if rng.random() < 0.4 else defence
            )
        return node

    return attack(2) | mdd.countered(attack(1), defences[0])


@given(models.rngs)
def test_scenarios_match_enumeration(rng):
    top = attack_defence_tree(rng, lambda: rng.random() < 0.2)
    parts = {part.name: part for part in oracle.leaves(top)}
    standing = {name: int(name[0] == "d" and not part.proposed) for name, part in parts.items()}
    movable = [
        name for name in parts if name[0] == "s" or (standing[name] and parts[name].effect < 1)
    ]
    minimal = []
    for size in range(len(movable) + 1):
        for moved in itertools.combinations(movable, size):
            if oracle.level(top, standing | {n: 1 - standing[n] for n in moved}) and not any(
                m <= set(moved) for m in minimal
            ):
                minimal.append(set(moved))
    chances = [
        math.prod(oracle.chances(parts[name])[1 - standing[name]] for name in moved)
        for moved in minimal
    ]
    costs = [sum(parts[name].cost for name in moved if name[0] == "s") for moved in minimal]
    result = mdd.System(top).scenarios(limit=1000)
    assert sorted(sorted([*s.steps, *s.evaded]) for s in result.most_likely) == sorted(
        map(sorted, minimal)
    )
    assert [s.probability for s in result.most_likely] == close(sorted(chances, reverse=True))
    assert [s.cost for s in mdd.System(top).scenarios(limit=3).cheapest] == sorted(costs)[:3]


@given(models.rngs)
def test_the_ranking_and_the_best_set_match_enumeration(rng):
    top = attack_defence_tree(rng, lambda: rng.random() < 0.7)
    if rng.random() < 0.3:  # a defence that does harm of its own
        top |= rng.choice([part for part in oracle.leaves(top) if part.name[0] == "d"]) & mdd.Event(
            "mishap", 0.4
        )
    defences = [part for part in oracle.leaves(top) if part.name[0] == "d"]
    system = mdd.System(top, scale=[mdd.Level("safe"), mdd.Level("lost", impact=1000)])

    def risk(in_force):
        rows = {d.name: (1 - d.effect, d.effect) if d in in_force else (1, 0) for d in defences}
        return 1000 * oracle.probability(top, lambda states: oracle.level(top, states), rows=rows)

    standing = {defence for defence in defences if not defence.proposed}
    assert float(system.expected_loss()) == close(risk(standing))
    removed = {worth.name: worth.risk_removed for worth in system.defences().ranking}
    assert removed == oracle.near(
        {d.name: risk(standing - {d}) - risk(standing | {d}) for d in defences}
    )
    assert list(removed.values()) == sorted(removed.values(), reverse=True)
    candidates, budget = [d for d in defences if d.proposed] or defences, rng.randint(0, 18)
    base = standing.difference(candidates)
    sets = [
        s
        for n in range(4)
        for s in itertools.combinations(candidates, n)
        if sum(d.cost for d in s) <= budget
    ]
    plan = system.best_defences(budget)
    assert plan.risk == close(min(risk(base.union(s)) for s in sets)) and plan.cost <= budget
    assert plan.risk == close(risk(base | {d for d in defences if d.name in plan.chosen}))


def test_a_step_that_two_branches_share_is_paid_once():
    a, b, c = (mdd.Event(name, 0.5, cost=cost) for name, cost in zip("abc", (10, 6, 6)))
    cheapest = mdd.System((a | b) & (a | c)).scenarios().cheapest[0]
    assert (cheapest.steps, cheapest.cost, cheapest.probability) == ({"a": 1}, 10, 0.5)


def test_a_countermeasure_can_feed_a_table_or_a_sum():
    step = mdd.Event("step", 0.5, level=2, cost=1)
    for effect, count in ((1.0, 0), (0.9, 1)):
        guard = mdd.Countermeasure("guard", effect, level=2)
        for top in (
            mdd.truth_table([step, guard], [[0, 0], [1, 0]]),
            mdd.threshold(step, guard, weights=[1, -1], limits=2),
        ):
            assert mdd.System(top).scenarios().count == count
