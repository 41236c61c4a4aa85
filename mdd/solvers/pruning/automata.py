"""Whether an automaton reaches a level, as an array of bounded size: exactly, or erring to one
side wherever its less probable states were not followed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mdd.budget import Budget
from mdd.compiler.automata import UNKNOWN, Beam, Values, array_of
from mdd.errors import OutOfMemory, OutOfSteps
from mdd.kernel.flat import DecisionArray
from mdd.model.gate_kinds.automaton import Automaton

_LEAST_WIDTH = 4
_STEPS_PER_EDGE = 4  # a builder whose states cost more gets a beam that is narrower
_NARROWING = 4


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
        self._price = sum(map(len, values))  # in edges, of each state in the beam
        self._last = 0, DecisionArray((), (), (), (), (UNKNOWN,))  # both sides are cut from it

    def array(self, towards: int, most_edges: int, budget: Budget) -> tuple[DecisionArray, bool]:
        """With a layer per input, and whether it is exact. If not, it errs `towards` 0 or 1."""
        width, (last_width, flat) = max(most_edges // self._price, _LEAST_WIDTH), self._last
        if width > last_width and UNKNOWN in flat.values:
            beam, steps = Beam(width, self._chances), most_edges * _STEPS_PER_EDGE
            try:
                flat = array_of(self._automaton, self._values, budget, steps, beam)
                flat = _without_constants(flat)
                self._last = width, flat
            except (OutOfSteps, OutOfMemory):  # the last array still holds
                self._price *= _NARROWING
        truth = [
            towards if value == UNKNOWN else int((value >= self._level) == self._reached)
            for value in flat.values
        ]
        if len(set(truth)) == 1:
            return DecisionArray((), (), (), (), truth[:1]), UNKNOWN not in flat.values
        return flat.with_values(truth), UNKNOWN not in flat.values


def _without_constants(flat: DecisionArray) -> DecisionArray:
    """A layer whose nodes have one edge stands for no variable, and is passed through."""
    if 1 not in flat.radices:
        return flat
    import numpy as np

    is_kept = np.repeat(
        [*(radix > 1 for radix in flat.radices), True], [*flat.widths, len(flat.values)]
    )
    numbers, edges = np.cumsum(is_kept) - 1, np.frombuffer(flat.edges, np.uint32)
    first, kept, layers = flat.inner, list[tuple[int, int, int]](), list[Any]()
    for layer in reversed(list(zip(flat.positions, flat.radices, flat.widths))):
        _, radix, width = layer
        first, children, edges = (
            first - width,
            numbers[edges[-radix * width :]],
            edges[: -radix * width],
        )
        if radix == 1:
            numbers[first : first + width] = children
        else:
            kept.insert(0, layer)
            layers.insert(0, children)
    if not kept:
        return DecisionArray((), (), (), (), [flat.values[numbers[0]]])
    positions, radices, widths = zip(*kept)
    return DecisionArray(positions, radices, widths, np.concatenate(layers).tolist(), flat.values)
