"""The detail of a SUM term."""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

from mdd.model.capacity.outputs import Outputs

Addends = tuple[tuple[int, ...], ...]


class Sum(NamedTuple):
    """A sum gate in whole numbers, scaled so that no rounding decides a comparison."""

    terms: Addends  # by input, then by its level or its state
    by_state: tuple[bool, ...]  # which of the two, for each input
    cuts: tuple[int, ...] | None  # the level counts the cuts reached; None: it is the sum itself
    kind: str  # with the next two, what the user wrote
    weights: tuple[float, ...]
    limits: tuple[float, ...]
    outputs: tuple[Outputs | None, ...] = ()  # in place of the terms, over gates with a performance

    def level(self, total: int) -> int:
        return total if self.cuts is None else bisect_right(self.cuts, total)
