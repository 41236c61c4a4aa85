"""A system's attacks as one ZDD: the minimal sets of steps, and of failures of countermeasures."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from mdd.analysis.sets.cut_sets import CUTS, CutSet, CutSets
from mdd.analysis.sets.families import Literal, neg_log_probability
from mdd.analysis.sets.finding import cut_sets
from mdd.analysis.sets.monotonicity import trends_by_name
from mdd.analysis.threats.prerequisites import StepProbabilities, with_prerequisites
from mdd.budget import Budget
from mdd.compiler.shape import FALLS
from mdd.errors import ResourceError
from mdd.model.component import Countermeasure
from mdd.model.node import Constant, Node, changed, gate
from mdd.model.weights import lacks_values
from mdd.query import Query

_NAMES_SHOWN = 3  # in a caveat, which must fit in a headline

Steps = Sequence[Literal]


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


def a_few(names: Collection[str]) -> str:
    shown = ", ".join(f"'{name}'" for name in sorted(names)[:_NAMES_SHOWN])
    return f"{shown} and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else shown


class AttackSets:
    """The ZDD of the attacks, and how likely each is."""

    def __init__(self, query: Query, level: int, time: float, budget: Budget) -> None:
        self.query, self.level, self.time, self.budget = query, level, time, budget
        self.defences = {
            node.name: node
            for node in query.visible
            if isinstance(node, Countermeasure) and node not in query.grouped
        }
        self.defended = self._with_failures(fallible=False)
        self.sets = self._minimal(self.defended)
        self.family = self.sets._family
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
        self.cut_short = False  # whether a search for the likeliest was

    def _with_failures(self, fallible: bool) -> Query:
        return self.query.replacing(
            {defence: _as_failure(defence, fallible) for defence in self.defences.values()}
        )

    def _minimal(self, defended: Query) -> CutSets:
        stepwise = with_prerequisites(defended, self.time)
        return cut_sets(stepwise, CUTS, self.level, self.time, self.budget)

    def neg_log_bound(self, literal: Literal) -> float:
        if not self.valued:
            return 1.0
        return neg_log_probability(literal._replace(probability=self.probabilities.bound(literal)))

    def probability(self, steps: Steps) -> float | None:
        known = self.valued and self.unvalued.isdisjoint(step.name for step in steps)
        return self.probabilities(steps) if known else None

    def spell(self, taken: Mapping[str, int]) -> str:
        return self.sets.spell(CutSet(taken, None)) if taken else "(no step)"

    def remarks(self) -> tuple[list[str], list[str]]:
        """Notes and caveats, on the lists that were made."""
        notes, caveats = [], self.hidden_attacks()
        if self.cut_short:
            caveats.append("the search for the likeliest was cut short")
        if not self.valued:
            notes.append("Some events have no single probability, so the smallest sets come first.")
        else:
            if self.unknown_effects:
                caveats.append(
                    f"they are ranked as if {a_few(self.unknown_effects)}, of unknown effect, "
                    "always failed"
                )
            if spoilers := self._spoilers():
                caveats.append(
                    f"their probabilities leave out that {a_few(spoilers)} can spoil them"
                )
                notes.append(
                    "A scenario's probability leaves out that these can spoil it: "
                    f"{', '.join(spoilers)}."
                )
        return notes, caveats

    def hidden_attacks(self) -> list[str]:
        """A caveat, if perfect countermeasures hide any."""
        perfect = self._perfect_defences()
        verb = "is" if len(perfect) == 1 else "are"
        return [f"{a_few(perfect)} {verb} taken to be perfect, which hides attacks"] * bool(perfect)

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
