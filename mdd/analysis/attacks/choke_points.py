"""Where attacks can be stopped, by the structure alone."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from attrs import frozen

from mdd.analysis.importance.measures import defined, structural_importance
from mdd.analysis.result import Result, Table, table_of
from mdd.analysis.sets.families import Family, Literal
from mdd.analysis.threats.attack_sets import AttackSets
from mdd.budget import Budget
from mdd.kernel import apply, families
from mdd.kernel.counting import by_order
from mdd.kernel.flat import flatten
from mdd.model.steps import steps_among
from mdd.query import Query


class StepShare(NamedTuple):
    """How much of the attacks rests on one step.

    Attributes
    ----------
    step : str
        Its name.
    attacks : int
        How many attacks have it.
    share : float
        That, out of all attacks.
    structural : float or None
        Its structural importance, as in `Measures`.
    """

    step: str
    attacks: int
    share: float
    structural: float | None


@frozen(kw_only=True)
class ChokePoints(Result):
    """The steps in most attacks, and the sets that stop them all; from `System.choke_points`.

    Attributes
    ----------
    level : int
        That the attacks reach.
    count : int
        How many attacks there are.
    steps : tuple of StepShare
        Each step, with those in most attacks first.
    blocking_count : int
        How many minimal sets of steps there are whose blocking stops every attack.
    blocking : tuple of tuple of str
        The smallest of those sets.

    Examples
    --------
    >>> a, b, c = map(mdd.Event, "abc")
    >>> result = mdd.System(a & (b | c)).choke_points()
    >>> result.steps[0], result.blocking
    (StepShare(step='a', attacks=2, share=1.0, structural=0.75), (('a',), ('b', 'c')))
    """

    level: int
    count: int
    steps: tuple[StepShare, ...]
    blocking_count: int
    blocking: tuple[tuple[str, ...], ...]

    def table(self) -> Table:
        """Give a row for each step.

        Returns
        -------
        Table

        Examples
        --------
        >>> mdd.System(mdd.Event("a")).choke_points().table().rows
        [['a', 1, 1.0, 1.0]]
        """
        return table_of(self.steps, *StepShare._fields)


def choke_points(query: Query, level: int, time: float, budget: Budget, limit: int) -> ChokePoints:
    query.refuse_joint_evidence("attacks")
    sets = AttackSets(query, level, time, budget)
    count, having = sets.sets.count, _attacks_by_step(sets.family, budget)
    structural = structural_importance(query, level, budget)
    shares = [
        StepShare(
            name, having[name], having[name] / (count or 1), defined(structural.get(name, 0.0))
        )
        for name in (step.name for step in steps_among(query.visible))
    ]
    blocking = _blocking_sets(sets, budget)
    smallest = (
        tuple(sorted(own.name for own in steps))
        for _, steps in zip(range(limit), blocking.ranked(lambda _: 1.0))
    )
    notes = (
        ["Blocking does not count on countermeasures that can fail."]
        if sets.used & sets.defences.keys()
        else []
    )
    return ChokePoints(
        top=query.name,
        caveats=(*query.caveats, *sets.hidden_attacks()),
        notes=query.notes(*notes),
        level=level,
        count=count,
        steps=tuple(sorted(shares, key=lambda s: (-s.attacks, -(s.structural or 0.0), s.step))),
        blocking_count=sum(by_order(blocking.array).values()),
        blocking=tuple(sorted(smallest, key=lambda own: (len(own), own))),
    )


def _attacks_by_step(family: Family, budget: Budget) -> Counter[str]:
    """The paths to an edge, times those from it."""
    flat, nodes = family.array, family.array.nodes()
    below = [0] * flat.inner + [int(value > 0) for value in flat.values]
    for node in reversed(range(flat.inner)):
        below[node] = sum(below[child] for child in nodes[node][1])
    budget.check()
    above, found = [1] + [0] * (flat.size - 1), Counter[str]()
    for node, (layer, children) in enumerate(nodes):
        name = family.literals[flat.positions[layer]][0].name
        found[name] += above[node] * (below[node] - below[children[0]])
        for child in children:
            above[child] += above[node]
    return found


def _blocking_sets(sets: AttackSets, budget: Budget) -> Family:
    """The minimal sets that meet every attack: the path sets of "some attack is open"."""
    family = sets.family
    store = family.store(budget)
    closure = flatten(store, families.upward(store, family.array))
    store = budget.store([2] * len(family.literals))
    rules = []
    for position, radix in zip(closure.positions, closure.radices):
        can_fail = family.literals[position][0].name in sets.defences
        is_open = store.constant(1) if can_fail else store.literal(position, (0, 1))
        rules.append([is_open] * (radix - 1))
    terminals = [store.constant(int(not value)) for value in closure.values]
    stopped = flatten(store, apply.rebuild(store, closure, rules, terminals))
    store = budget.store([2] * len(family.literals))
    minimal = families.minimal(store, stopped, [True] * stopped.depth, True, None)
    literals = [[Literal(own.name, 0, 1.0) for own in row[:1]] for row in family.literals]
    return Family(flatten(store, minimal), literals)
