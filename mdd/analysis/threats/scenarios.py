"""Attack scenarios: the minimal sets of steps that reach a level, by likelihood and by cost."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from attrs import field, frozen

from mdd.analysis.result import Result, Table
from mdd.analysis.sets.cut_sets import CUTS, CutSet, CutSets
from mdd.analysis.sets.families import Literal, neg_log_probability
from mdd.analysis.sets.finding import cut_sets
from mdd.analysis.sets.monotonicity import trends_by_name
from mdd.analysis.threats.cheapest import as_meant, by_cost
from mdd.analysis.threats.prerequisites import StepProbabilities, with_prerequisites
from mdd.budget import Budget
from mdd.compiler.shape import FALLS
from mdd.errors import ResourceError
from mdd.model.component import Countermeasure
from mdd.model.conditional import Conditional
from mdd.model.node import Constant, Node, changed, gate
from mdd.model.weights import lacks_values
from mdd.query import Query

_MOST_PASSED_OVER = 20_000  # in search of the likeliest, where only a bound gives the order
_SAME_PROBABILITY = 1e-12  # relative; a bound and a value may differ by rounding alone
_NAMES_SHOWN = 3  # in a caveat, which must fit in a headline

Steps = Sequence[Literal]


class Scenario(NamedTuple):
    """One attack: a minimal cut set of steps, and of the failures of countermeasures.

    A step that serves several branches is paid for, and must succeed, once.

    Attributes
    ----------
    steps : mapping of str to int
        The attacker's steps, each with the level that it must reach.
    evaded : tuple of str
        The countermeasures in force that must fail as well.
    probability : float or None
        That all of this happens. None if some value is unknown or an interval.
    cost : float or None
        The sum over the steps. Infinite if one cannot be bought; else None if one is unknown.
    description : str
        The steps in words.

    Examples
    --------
    >>> phish, tokens = mdd.Event("phish", 0.5, cost=60), mdd.Countermeasure("tokens", 0.75)
    >>> attack = mdd.System(mdd.countered(phish, tokens)).scenarios().most_likely[0]
    >>> attack.steps, attack.evaded, attack.probability, attack.cost
    ({'phish': 1}, ('tokens',), 0.125, 60.0)
    """

    steps: Mapping[str, int]
    evaded: tuple[str, ...]
    probability: float | None
    cost: float | None
    description: str


@frozen(kw_only=True)
class Scenarios(Result):
    """The most likely and the cheapest attacks, as `System.scenarios` finds them.

    Attributes
    ----------
    level : int
        The attacks bring the system to this level or above.
    count : int
        How many there are in all, listed or not.
    most_likely : tuple of Scenario
        The likeliest first. Without probabilities, the shortest first.
    cheapest : tuple of Scenario
        The cheapest first, and the likeliest among equals. Those with a step of unknown or
        infinite cost are left out, so without costs it is empty.

    Examples
    --------
    >>> phish, copy = mdd.Event("phish", 0.5, cost=60), mdd.Event("copy", 0.5, cost=5)
    >>> theft = mdd.System((phish & copy) | mdd.Event("bribe", 0.375, cost=900))
    >>> attacks = theft.scenarios()
    >>> attacks.count, attacks.most_likely[0].description, attacks.cheapest[0].cost
    (2, 'bribe', 65.0)
    """

    level: int
    count: int
    most_likely: tuple[Scenario, ...]
    cheapest: tuple[Scenario, ...]
    _by_probability: bool = field(default=True, repr=False)

    def table(self) -> Table:
        """Give both lists as columns and rows.

        Returns
        -------
        Table
            Its columns are `ranking` (which list), `probability`, `cost`, `steps` and `evaded`.

        Examples
        --------
        >>> phish, copy = mdd.Event("phish", 0.5, cost=60), mdd.Event("copy", 0.5, cost=5)
        >>> theft = mdd.System((phish & copy) | mdd.Event("bribe", 0.375, cost=900))
        >>> [row[:3] for row in theft.scenarios(limit=1).table().rows]
        [('most likely', 0.375, 900.0), ('cheapest', 0.25, 65.0)]
        """
        rows = [
            (ranking, s.probability, s.cost, s.description, ", ".join(s.evaded))
            for ranking, listed in (("most likely", self.most_likely), ("cheapest", self.cheapest))
            for s in listed
        ]
        return Table(("ranking", "probability", "cost", "steps", "evaded"), rows)


def scenarios(query: Query, level: int, time: float, budget: Budget, limit: int) -> Scenarios:
    query.refuse_joint_evidence("scenarios")
    attacks = _Attacks(query, level, time, budget)
    most_likely, cheapest = attacks.most_likely(limit), attacks.cheapest(limit)
    notes, caveats = attacks.remarks()
    return Scenarios(
        top=query.name,
        caveats=(*query.caveats, *caveats),
        notes=query.notes(*notes),
        level=level,
        count=attacks.sets.count,
        most_likely=most_likely,
        cheapest=cheapest,
        by_probability=attacks.valued,
    )


def _as_failure(countermeasure: Countermeasure, fallible: bool) -> Node:
    """A countermeasure is the negation of its failing, which is then one more step. Where its
    effect is unknown, the failing counts as certain: no attack is ranked too low. With
    `fallible`, a perfect one can be evaded too."""
    effect, highest = countermeasure.probabilities[1], countermeasure.highest
    if effect == 0.0 or (effect == 1.0 and not fallible):
        return Constant(
            name=countermeasure.name, level=0 if effect == 0.0 else highest, highest=highest
        )
    chances = (0.0 if effect is None else effect, None)
    return gate("not", [changed(countermeasure, probabilities=chances, cost=0.0)])


def _members(sets: CutSets) -> set[str]:
    family = sets._family
    return {own.name for position in family.array.positions for own in family.literals[position]}


def _some(names: Collection[str]) -> str:
    shown = ", ".join(f"'{name}'" for name in sorted(names)[:_NAMES_SHOWN])
    return f"{shown} and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else shown


class _Attacks:
    """The ZDD of a system's minimal attacks, and what is needed to rank them."""

    def __init__(self, query: Query, level: int, time: float, budget: Budget) -> None:
        self.query, self.level, self.time, self.budget = query, level, time, budget
        self.defences = {
            node.name: node
            for node in query.visible
            if isinstance(node, Countermeasure) and node not in query.grouped
        }
        self.defended = self._with_failures(fallible=False)
        self.sets = self._minimal(self.defended)
        self.used = _members(self.sets)
        self.valued = self.defended.has_point_values and not any(
            map(lacks_values, self.defended.leaves)
        )
        self.probabilities = StepProbabilities(self.defended, self.used, time, budget)
        unknown = {name for name, defence in self.defences.items() if lacks_values(defence)}
        self.unknown_effects = unknown & (self.used | self.probabilities.ancestors)
        self.unvalued = unknown | {
            name for name, below in self.probabilities.rests_on.items() if below & unknown
        }
        given = {n.name: n.cost for n in query.visible if not isinstance(n, Countermeasure)}
        self.priced = any(cost is not None for cost in given.values())
        # A conditional step without a cost of its own is paid for through its parents.
        self.free = {n.name for n in query.visible if isinstance(n, Conditional) and n.cost is None}
        self.unpriced = [n for n, cost in given.items() if cost is None and n not in self.free]
        self.unbuyable = [name for name, cost in given.items() if cost == math.inf]
        self.costs = {
            name: as_meant(given.get(name) or 0.0)
            for name in self.used.difference(self.unpriced, self.unbuyable)
        }
        self.cut_short = False

    def _with_failures(self, fallible: bool) -> Query:
        return self.query.replacing(
            {defence: _as_failure(defence, fallible) for defence in self.defences.values()}
        )

    def _minimal(self, defended: Query) -> CutSets:
        stepwise = with_prerequisites(defended, self.time)
        return cut_sets(stepwise, CUTS, self.level, self.time, self.budget)

    def most_likely(self, limit: int) -> tuple[Scenario, ...]:
        found = self._first(self.sets._family.ranked(self._neg_log_bound), lambda _: 0, limit)
        return tuple(map(self._scenario, found))

    def cheapest(self, limit: int) -> tuple[Scenario, ...]:
        if not self.priced:
            return ()
        ranked = by_cost(self.sets._family, self.costs, self._neg_log_bound, self.budget)
        return tuple(map(self._scenario, self._first(ranked, self._price, limit)))

    def _neg_log_bound(self, literal: Literal) -> float:
        if not self.valued:
            return 1.0
        return neg_log_probability(literal._replace(probability=self.probabilities.bound(literal)))

    def _price(self, steps: Steps) -> Fraction:
        return sum((self.costs[step.name] for step in steps), Fraction())

    def _first(
        self, ranked: Iterable[Steps], price: Callable[[Steps], Fraction | int], limit: int
    ) -> list[Steps]:
        """By price, then by probability. They come by price and a bound on the probability, so
        the list is settled once no later bound beats its last entry."""
        best: list[tuple[Fraction | int, float, int, list[Literal]]] = []
        for seen, steps in enumerate(ranked if limit else ()):
            self.budget.check()
            if len(best) == limit:
                if not (self.valued and self.probabilities.tables):
                    break
                upper_bound = math.prod(map(self.probabilities.bound, steps)) * (
                    1 - _SAME_PROBABILITY
                )
                if (price(steps), -upper_bound) >= best[-1][:2]:
                    break
                if seen > limit + _MOST_PASSED_OVER:
                    self.cut_short = True
                    break
            chance = self.probabilities(steps) if self.valued else 0.0
            bisect.insort(best, (price(steps), -chance, len(steps), sorted(steps)))
            del best[limit:]
        return [entry[-1] for entry in best]

    def _scenario(self, steps: Steps) -> Scenario:
        names = [step.name for step in steps]
        taken = {step.name: step.level for step in steps if step.name not in self.defences}
        cost = None
        if any(name in self.unbuyable for name in taken):
            cost = math.inf
        elif self.priced and all(name in self.costs for name in taken):
            cost = float(self._price(steps))
        return Scenario(
            taken,
            tuple(name for name in names if name in self.defences),
            self.probabilities(steps) if self.valued and self.unvalued.isdisjoint(names) else None,
            cost,
            self.sets.spell(CutSet(taken, None)) if taken else "(no step)",
        )

    def remarks(self) -> tuple[list[str], list[str]]:
        """Notes and caveats, on the lists that were made."""
        notes, caveats = [], []
        if perfect := self._perfect_defences():
            verb = "is" if len(perfect) == 1 else "are"
            caveats.append(f"{_some(perfect)} {verb} taken to be perfect, which hides attacks")
        if self.cut_short:
            caveats.append("the search for the likeliest was cut short")
        if not self.valued:
            notes.append("Some events have no single probability, so the smallest sets come first.")
        else:
            if self.unknown_effects:
                caveats.append(
                    f"they are ranked as if {_some(self.unknown_effects)}, of unknown effect, "
                    "always failed"
                )
            if spoilers := self._spoilers():
                caveats.append(
                    f"their probabilities leave out that {_some(spoilers)} can spoil them"
                )
                notes.append(
                    "A scenario's probability leaves out that these can spoil it: "
                    f"{', '.join(spoilers)}."
                )
        return notes + self._notes_on_costs(), caveats

    def _notes_on_costs(self) -> list[str]:
        if not self.priced:
            return []
        notes = []
        on_costs = {
            "The cheapest are among those without a step of unknown cost": self.unpriced,
            "These steps cannot be bought, so no scenario with one is among the cheapest": (
                self.unbuyable
            ),
            "These conditional steps have no cost of their own, and add none": sorted(self.free),
        }
        for text, names in on_costs.items():
            if listed := [name for name in names if name in self.used]:
                notes.append(f"{text}: {', '.join(listed)}.")
        return notes

    def _perfect_defences(self) -> set[str]:
        """The perfect defences that would be in some scenario, if they could fail."""
        perfect = {name for name, own in self.defences.items() if own.probabilities[1] == 1.0}
        if not perfect:
            return perfect
        try:
            return perfect & _members(self._minimal(self._with_failures(fallible=True)))
        except ResourceError:
            return perfect

    def _spoilers(self) -> list[str]:
        """What can undo an attack whose steps have all succeeded."""
        if not self.sets:
            return []
        trends = trends_by_name(self.defended, self.level, self.budget)
        return [name for name, trend in trends.items() if trend & FALLS]
