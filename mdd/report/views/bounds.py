"""Bounds from vague data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mdd.analysis.bounds import Bounds
from mdd.analysis.bounds.fuzzy import FuzzyBounds
from mdd.analysis.bounds.narrowing import Narrowing
from mdd.analysis.bounds.nested import NestedBounds
from mdd.analysis.result import Table
from mdd.report.sections import Section, grid
from mdd.report.views import as_table, event, row_of, section_of
from mdd.report.words import between, figure

_CORNERS_LISTED = 30  # if no limit is given
_ASSUMING = {
    "independence": "for independent components",
    "sources": "as belief and plausibility, for independent sources",
    "nothing": "under any dependence",
    "naive": "by naive interval arithmetic",
}


@section_of.register
def _bounds(result: Bounds, limit: int | None) -> Section:
    lines = []
    if result.attained is not None and result.kind != "exact":
        lines.append(
            f"The best corners found reach {figure(result.attained[0])} and "
            f"{figure(result.attained[1])}."
        )

    def spelt(row: Sequence[float]) -> Any:
        return row[1] if len(row) == 2 else " ".join(map(figure, row))

    corners = [
        (
            name,
            (result.classes or {}).get(name),
            spelt(row),
            spelt((result.upper_corner or {})[name]),
        )
        for name, row in (result.lower_corner or {}).items()
    ]
    table = Table(("event", "class", "at the lower bound", "at the upper bound"), sorted(corners))
    span = between(result.lower, result.upper)
    headline = f"P({event(result.top, result.level)}) {span}, {_ASSUMING[result.assume]}"
    return Section("Bounds", headline, lines, [grid(table, "Corners", limit or _CORNERS_LISTED)])


@row_of.register
def _bounds_row(result: Bounds) -> dict[str, Any] | None:
    ends = {"lower": result.lower, "upper": result.upper}
    return {"level": result.level, "assuming": result.assume, **ends}


@section_of.register
def _narrowing(result: Narrowing, limit: int | None) -> Section:
    return as_table("Which interval to narrow", result, limit)


@section_of.register
def _nested_bounds(result: NestedBounds, limit: int | None) -> Section:
    return as_table("Bounds under each assumption", result, limit)


@section_of.register
def _fuzzy_bounds(result: FuzzyBounds, limit: int | None) -> Section:
    return as_table("Bounds at each alpha-cut", result, limit)
