"""Structure functions beyond logic: truth tables, Python functions, and sums of performance."""

from __future__ import annotations

import itertools
import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from mdd.checks import HIGHEST_LEVEL, blaming, listed, number, whole
from mdd.errors import Error
from mdd.model.component import Component
from mdd.model.node import Gate, Node, checked_inputs

if TYPE_CHECKING:
    from fractions import Fraction

MOST_ROWS = 1 << 24


class Sum(NamedTuple):
    """A sum gate in whole numbers, scaled so that no rounding decides a comparison."""

    terms: tuple[tuple[int, ...], ...]  # by input, then by its level or its state
    by_state: tuple[bool, ...]  # which of the two, for each input
    cuts: tuple[int, ...] | None  # the level counts the cuts reached; None: it is the sum itself
    kind: str  # with the next two, what the user wrote
    weights: tuple[float, ...]
    limits: tuple[float, ...]

    def level(self, total: int) -> int:
        return total if self.cuts is None else bisect_right(self.cuts, total)


def table_shape(inputs: Sequence[Node]) -> tuple[int, ...]:
    shape = tuple(len(node.possible_levels) for node in inputs)
    if math.prod(shape) > MOST_ROWS or len(shape) > 32:
        raise Error(f"a truth table may have {MOST_ROWS:,} rows at most; use gates or sums")
    return shape


def truth_table(inputs: Sequence[Node], table: Any, *, name: str | None = None) -> Gate:
    """A gate from an array of levels, with one axis per input, along that input's levels."""
    import numpy as np

    with blaming(name, None):
        nodes = checked_inputs(listed(inputs, "inputs"))
        shape = table_shape(nodes)
        try:
            given = np.array(table)
            cells = np.nan_to_num(given.astype(float), nan=-1.0)
        except (TypeError, ValueError):
            raise Error("a truth table must be a rectangular array of levels") from None
        if cells.shape not in (shape, (math.prod(shape),)):
            raise Error(f"the truth table has shape {cells.shape}, but its inputs need {shape}")
        if np.any((cells < 0) | (cells > HIGHEST_LEVEL) | (cells != np.floor(cells))):
            raise Error(f"a truth table's entries must be whole numbers in 0..{HIGHEST_LEVEL}")
    levels = cells.astype(np.uint32).reshape(shape)
    levels.flags.writeable = False
    highest = max(1, int(levels.max()))
    axes = tuple(node.possible_levels for node in nodes)
    return Gate(
        operation="table", inputs=nodes, detail=levels, axes=axes, highest=highest, name=name
    )


def from_function(
    function: Callable[..., int], inputs: Sequence[Node], *, name: str | None = None
) -> Gate:
    """A gate from a function of the inputs' levels, which is called on every combination."""
    nodes = checked_inputs(listed(inputs, "inputs"))
    table_shape(nodes)
    rows = itertools.product(*(node.possible_levels for node in nodes))
    return truth_table(nodes, [function(*row) for row in rows], name=name)


def _exact(value: float) -> Fraction:
    """The decimal that the user wrote, so that 0.1 + 0.2 reaches 0.3."""
    from fractions import Fraction

    return Fraction(repr(value))


def _contributions(node: Node) -> Sequence[float]:
    if isinstance(node, Component):
        return node.performance or node.levels
    return range(node.highest + 1)


def sum_gate(
    kind: str, inputs: Iterable[Node], weights: Any, limits: Any, name: str | None
) -> Gate:
    with blaming(name, None):
        nodes = checked_inputs(inputs)
        given = (1,) * len(nodes) if weights is None else listed(weights, "weights")
        factors = tuple(number(weight, "a weight") for weight in given)
        if len(factors) != len(nodes):
            raise Error(f"{len(nodes)} inputs have {len(factors)} weights")
        marks = tuple(
            number(limit, "a limit")
            for limit in (limits if isinstance(limits, Iterable) else [limits])
        )
        if kind != "sum" and not marks:
            raise Error("it needs at least one limit")
        exact = [
            [_exact(factor) * _exact(value) for value in _contributions(node)]
            for factor, node in zip(factors, nodes)
        ]
        bounds = [_exact(mark) for mark in marks]
        scale = math.lcm(*(value.denominator for value in itertools.chain(bounds, *exact)))
        sign = -1 if kind == "shortfall" else 1
        terms = tuple(tuple(int(sign * scale * value) for value in row) for row in exact)
        # Falling short of d is the negated sum reaching 1 - d.
        cuts = tuple(sorted(int(sign * scale * bound) + (sign < 0) for bound in bounds))
        highest = len(cuts)
        if kind == "sum":
            if scale != 1 or sum(map(min, terms)) < 0:
                raise Error("a total is a level, so it must be whole and not negative; use limits")
            highest = whole(max(1, sum(map(max, terms))), "the greatest total")
    by_state = tuple(isinstance(node, Component) for node in nodes)
    detail = Sum(terms, by_state, None if kind == "sum" else cuts, kind, factors, marks)
    return Gate(operation="sum", inputs=nodes, detail=detail, highest=highest, name=name)


def total(*inputs: Node, weights: Sequence[float] | None = None, name: str | None = None) -> Gate:
    """The weighted sum of the inputs' performance (their level, if they have none), as a level."""
    return sum_gate("sum", inputs, weights, (), name)


def threshold(
    *inputs: Node,
    limits: float | Sequence[float],
    weights: Sequence[float] | None = None,
    name: str | None = None,
) -> Gate:
    """The number of limits that the weighted sum reaches."""
    return sum_gate("threshold", inputs, weights, limits, name)


def shortfall(
    *inputs: Node,
    demand: float | Sequence[float],
    weights: Sequence[float] | None = None,
    name: str | None = None,
) -> Gate:
    """The number of demands that the weighted sum of performance fails to meet."""
    return sum_gate("shortfall", inputs, weights, demand, name)
