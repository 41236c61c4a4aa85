"""The best attacks where the elapsed time counts, which follows the gates and not the diagram.

Each module keeps the attacks on it that few others beat. Between modules nothing is dropped, as a
shared step can change both what an attack costs and how long it takes.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdd.analysis.attacks.columns import Column
from mdd.analysis.attacks.wishes import Wishes
from mdd.analysis.sets.families import Literal
from mdd.analysis.threats.attack_sets import AttackSets, Steps
from mdd.errors import ResourceError
from mdd.model.component import Component, Countermeasure
from mdd.model.goals import Goal, Needs, needs_of
from mdd.model.measures import ELAPSED
from mdd.model.node import Constant, Node, walk
from mdd.recursion import Recursion, each, unwind

_MOST_UNPRUNED = 20_000  # attacks on a gate that is no module
_MOST_PAIRS = 20_000_000
_CHUNK = 512
_JOIN = {"add": np.add, "absorb": np.add, "greatest": np.maximum, "least": np.minimum}


class _Options(NamedTuple):
    """With a row of weights for each, unless it is not known how they add up."""

    sets: list[frozenset[Literal]]
    rows: Any = None


class ByModules:
    """`timed` gives the weight of the elapsed time of some steps that meet a goal."""

    def __init__(
        self,
        sets: AttackSets,
        wishes: Wishes,
        columns: Sequence[Column],
        count: int,
        timed: Callable[[Goal, Steps], float],
    ) -> None:
        self._sets, self._barred, self._columns, self._timed = sets, wishes.barred, columns, timed
        self._count = 1 if wishes.is_front else count
        self._literals = {row[0].name: row for row in sets.family.literals if row}
        self._known: dict[Goal, _Options] = {}
        self._uses = Counter(below for node in sets.query.nodes for below in node.inputs)
        self._modules = _modules(sets.query.nodes)

    def best(self) -> list[Steps]:
        if self._sets.query.dependent:
            raise _too_many("its steps depend on each other")
        top = Goal(self._sets.query.top, self._sets.level, True)
        return [list(own) for own in unwind(self._options(top)).sets]

    def _options(self, goal: Goal) -> Recursion[_Options]:
        if goal not in self._known:
            self._sets.budget.check()
            needs = needs_of(goal)
            found = self._of_leaf(goal) if needs is None else (yield self._of_gate(needs))
            if goal.node not in self._modules:
                found = _Options(found.sets)
            elif found.rows is None:
                found = self._weighed(goal, _minimal(found.sets))
            self._known[goal] = found
        return self._known[goal]

    def _of_leaf(self, goal: Goal) -> _Options:
        node, level, reached = goal
        if isinstance(node, Constant) or node in self._sets.query.evidence:
            own = node.level if isinstance(node, Constant) else self._sets.query.evidence[node]
            return _Options([frozenset()] * ((own >= level) == reached))
        if not isinstance(node, Component) or isinstance(node, Countermeasure) == reached:
            raise _too_many("it has a gate other than AND, OR and votes, or is not monotone")
        literals = () if node.name in self._barred else self._literals.get(node.name, ())
        if isinstance(node, Countermeasure):
            absent = node.probabilities[1] == 0.0
            return _Options([frozenset()] if absent else [frozenset([own]) for own in literals])
        if node.levels[0] >= level:
            return _Options([frozenset()])
        return _Options([frozenset([own]) for own in literals if own.level >= level][:1])

    def _of_gate(self, needs: Needs) -> Recursion[_Options]:
        """By the count of parts that are met so far."""
        goals = [own for own in needs.parts if isinstance(own, Goal)]
        if len(goals) < len(needs.parts):
            raise _too_many("it is not monotone")
        parts = yield from each(map(self._options, goals))
        private = [
            part.rows is not None and self._is_private(own.node) for own, part in zip(goals, parts)
        ]
        free = sum(frozenset() in part.sets for part in parts)
        if free >= needs.count:
            return _Options([frozenset()])
        # Where some parts are met for nothing, more than those that are needed are not minimal.
        wanted, is_pure = needs.count - free, all(private)
        nothing = self._weighed(None, [frozenset()]) if is_pure else _Options([frozenset()])
        met = [nothing, *[_Options([], nothing.rows[:0] if is_pure else None)] * wanted]
        left = [part for part in parts if frozenset() not in part.sets]
        for place, part in enumerate(left):
            least = max(1, wanted - (len(left) - place - 1))
            for count in range(min(place + 1, wanted), least - 1, -1):
                met[count] = self._extended(met[count], met[count - 1], part, needs.in_order)
        return met[wanted]

    def _is_private(self, node: Node) -> bool:
        return self._uses[node] == 1 or isinstance(node, Constant)

    def _extended(
        self, old: _Options, first: _Options, second: _Options, in_order: bool
    ) -> _Options:
        """The old ones, and each of the first with each of the second."""
        pairs = len(first.sets) * len(second.sets)
        if len(old.sets) + pairs > (_MOST_UNPRUNED if old.rows is None else _MOST_PAIRS):
            raise _too_many("shared steps tie too many of them together")
        if old.rows is None:
            unions = (a | b for a, b in itertools.product(first.sets, second.sets))
            return _Options(list(dict.fromkeys([*old.sets, *unions])))
        rows = np.empty((pairs, len(self._columns)))
        for place, column in enumerate(self._columns):
            join = _JOIN["add" if in_order and column.name == ELAPSED else column.mode]
            rows[:, place] = join.outer(first.rows[:, place], second.rows[:, place]).ravel()
        rows = np.concatenate([old.rows, rows])
        kept, sets = self._unbeaten(rows), []
        for place in kept.tolist():
            one, other = divmod(place - len(old.sets), len(second.sets) or 1)
            sets.append(
                old.sets[place] if place < len(old.sets) else first.sets[one] | second.sets[other]
            )
        return _Options(sets, rows[kept])

    def _weighed(self, goal: Goal | None, sets: Sequence[frozenset[Literal]]) -> _Options:
        def weight(column: Column, steps: Steps) -> float:
            if column.name == ELAPSED:
                return self._timed(goal, steps) if goal and steps else 0.0
            return float(_JOIN[column.mode].reduce([0.0, *map(column.weight, steps)]))

        rows = np.array([[weight(own, list(steps)) for own in self._columns] for steps in sets])
        rows = rows.reshape(len(sets), len(self._columns))
        kept = self._unbeaten(rows)
        return _Options([sets[place] for place in kept], rows[kept])

    def _unbeaten(self, rows: Any) -> Any:
        """The places of those than which too few are at least as good in every column."""
        order, kept = np.lexsort(rows.T[::-1]), np.empty(0, int)
        for start in range(0, len(order), _CHUNK):
            self._sets.budget.check()
            chunk = order[start : start + _CHUNK]
            beaten = _at_least_as_good(rows[kept], rows[chunk]).sum(axis=0)
            chunk, beaten = chunk[beaten < self._count], beaten[beaten < self._count]
            beaten += np.triu(_at_least_as_good(rows[chunk], rows[chunk]), 1).sum(axis=0)
            kept = np.append(kept, chunk[beaten < self._count])
        return kept


def _at_least_as_good(first: Any, second: Any) -> Any:
    found = np.ones((len(first), len(second)), bool)
    for one, other in zip(first.T, second.T):
        found &= one[:, None] <= other
    return found


def _minimal(sets: Sequence[frozenset[Literal]]) -> list[frozenset[Literal]]:
    """A step that is needed at two levels is needed at the higher."""
    highest = ({own.name: own for own in sorted(steps)} for steps in sets)
    kept: list[frozenset[Literal]] = []
    by_step: dict[str, list[dict[str, Literal]]] = {}  # those kept, each under one of its steps
    for steps in sorted(highest, key=lambda own: (len(own), sum(s.level for s in own.values()))):
        if not steps:
            return [frozenset()]
        rivals = (other for name in steps for other in by_step.get(name, ()))
        if not any(
            all(n in steps and steps[n].level >= s.level for n, s in own.items()) for own in rivals
        ):
            kept.append(frozenset(steps.values()))
            by_step.setdefault(min(steps, key=lambda n: len(by_step.get(n, ()))), []).append(steps)
    return kept


def _modules(nodes: Sequence[Node]) -> set[Node]:
    """Those under which nothing is used from outside."""
    uses = Counter(below for node in nodes for below in node.inputs)
    shared = {node for node, count in uses.items() if count > 1 and not isinstance(node, Constant)}
    users: dict[Node, set[Node]] = {node: set() for node in shared}
    for node in nodes:
        for below in shared.intersection(node.inputs):
            users[below].add(node)
    watched = shared.union(*users.values())
    under: dict[Node, set[Node]] = {}
    for node in nodes:
        under[node] = (watched & {node}).union(*(under[below] for below in node.inputs))
    # A shared gate may be wanted at two levels, and one attack on it must then serve for both.
    graded = set(walk(own for own in shared if own.inputs and own.highest > 1))
    return {
        node
        for node in nodes
        if node not in graded
        and all(users[own] <= under[node] for own in under[node] & shared if own is not node)
    }


def _too_many(why: str) -> ResourceError:
    return ResourceError(
        f"the attacks are too many to be timed one by one, and {why}; ask for `time`, the sum, or "
        "for one gate"
    )
