"""Every component whose failure alone brings the top about."""

from __future__ import annotations

from typing import Any

from mdd.analysis.result import Table
from mdd.analysis.sets.singles import single_failures
from mdd.errors import Error
from mdd.model.component import Component, Countermeasure
from mdd.model.node import Node
from mdd.report.html import Part
from mdd.report.node_text import EventValues
from mdd.report.notation import Span
from mdd.report.sections import Section, grid
from mdd.report.words import counted
from mdd.system import System

_TITLE = "Single points of failure"


def single_points(system: System, at: dict[str, Any]) -> Part | str:
    """Or why they are left out. They are the minimal cut sets of order 1."""
    query = system._query
    listed = single_failures(query, query.level(at["level"]))
    if listed is None:
        try:
            listed = [dict(own.events) for own in system.cut_sets(max_order=1, **at)]
        except Error as error:
            return f"The single points of failure are left out: {error.cause}."
    kind = "estimate" if query.caveats else "exact"
    if listed == [{}]:
        return Part(kind, Section(_TITLE, f"{system.name} holds with no failure at all"))
    values = EventValues(system._hours(at["time"]), {})
    rows = [
        _row(query.model.find(name), level, values) for own in listed for name, level in own.items()
    ]
    rows.sort(key=lambda row: (-(row[2].upper if row[2] else 0.0), row[0]))
    headline = (
        f"{counted(len(rows), 'single points')} of failure"
        if rows
        else "No single point of failure"
    )
    defended = any(isinstance(own, Countermeasure) for own in query.leaves)
    lines = ["Here no countermeasure is taken to work."] * defended
    table = grid(Table(("component", "from level", "probability", "description"), rows))
    return Part(kind, Section(_TITLE, headline, lines, [table]))


def _row(node: Node, level: int, values: EventValues) -> tuple[str, int | None, Span | None, str]:
    chance = values.reaching(node, level) if isinstance(node, Component) else None
    return str(node.name), level if len(node.possible_levels) > 2 else None, chance, node.label
