"""Whether an automaton reaches a level, as an array of bounded size: exactly, or erring to one
side wherever its less probable states were not followed."""

from __future__ import annotations

from collections.abc import Sequence

from mdd.budget import Budget
from mdd.compiler.automata import UNKNOWN, Beam, Values, array_of
from mdd.errors import OutOfMemory, OutOfSteps
from mdd.kernel.flat import DecisionArray
from mdd.model.gate_kinds.automaton import Automaton

_LEAST_WIDTH = 4


class AutomatonTest:
    """1 where it is at the level or above; or, unless `reached`, where it is below."""

    def __init__(
        self,
        automaton: Automaton,
        values: Values,
        chances: Sequence[Sequence[float]],
        level: int,
        reached: bool,
    ) -> None:
        self._automaton, self._values, self._chances = automaton, values, chances
        self._level, self._reached = level, reached
        self._edges = sum(map(len, values))  # of a diagram with one node in each layer
        self._last = 0, DecisionArray((), (), (), (), (UNKNOWN,))  # both sides are cut from it

    def array(self, towards: int, most_edges: int, budget: Budget) -> tuple[DecisionArray, bool]:
        """With a layer per input, and whether it is exact. If not, it errs `towards` 0 or 1."""
        width, (last_width, flat) = max(most_edges // self._edges, _LEAST_WIDTH), self._last
        if width != last_width and UNKNOWN in flat.values:
            try:
                beam = Beam(width, self._chances)
                flat = array_of(self._automaton, self._values, budget, most_edges, beam)
            except (OutOfSteps, OutOfMemory):
                pass  # the last array still holds
            self._last = width, flat
        truth = [
            towards if value == UNKNOWN else int((value >= self._level) == self._reached)
            for value in flat.values
        ]
        if len(set(truth)) == 1:
            return DecisionArray((), (), (), (), truth[:1]), UNKNOWN not in flat.values
        return flat.with_values(truth), UNKNOWN not in flat.values
