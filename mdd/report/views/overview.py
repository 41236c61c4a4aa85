"""Summaries and sizes."""

from __future__ import annotations

from typing import Any

from mdd.analysis.overview.census import Census
from mdd.analysis.overview.summary import Summary
from mdd.analysis.overview.whole_diagram import DiagramSize
from mdd.analysis.result import Result
from mdd.report.sections import Section
from mdd.report.views import as_table, keys, keys_of, parts_of, section_of
from mdd.report.views.importance import measure_keys
from mdd.report.words import counted


@parts_of.register
def _summary_parts(result: Summary, limit: int | None) -> list[tuple[Result, int | None]]:
    """Scenarios say all that cut sets would, and choke points all that importance would."""
    pairs = [(result.scenarios, result.cut_sets), (result.choke_points, result.importance)]
    replaced = {id(part) for other, part in pairs if other is not None}
    return [(part, result.limit) for part in result.parts if id(part) not in replaced]


@keys_of.register
def _summary_keys(result: Summary, limit: int | None) -> dict[str, Any]:
    own: dict[str, Any] = {}
    for leading in (result.probability, result.cut_sets):
        if leading is not None:
            own |= keys(leading, result.limit)
    if result.importance is not None:
        own["importance"] = measure_keys(result.importance)[: result.limit]
    for part in result.expectations:
        own[part.of.replace(" ", "_")] = (
            {"lower": part.lower, "upper": part.upper} if part.value is None else part.value
        )
    nested = {
        "performance": result.performance,
        "adequacy": result.adequacy,
        "choke_points": result.choke_points,
        "scenarios": result.scenarios,
        "defences": result.defences,
        "best_defences": result.plan,
    }
    return own | {key: part for key, part in nested.items() if part is not None}


@section_of.register
def _census(result: Census, limit: int | None) -> Section:
    sizes = (counted(getattr(result, what), what) for what in ("components", "gates", "levels"))
    return Section("Size", f"{result.top} is valid: {', '.join(sizes)}")


@section_of.register
def _diagram_size(result: DiagramSize, limit: int | None) -> Section:
    return as_table("The diagram", result, limit)
