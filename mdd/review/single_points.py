"""Every component whose failure alone brings the top about."""

from __future__ import annotations

from typing import Any

from mdd.analysis.overview.summary import Summary
from mdd.analysis.result import Table
from mdd.errors import Error
from mdd.model.component import Countermeasure
from mdd.report.html import Part
from mdd.report.sections import Section, grid
from mdd.report.words import counted
from mdd.system import System

_TITLE = "Single points of failure"


def single_points(system: System, summary: Summary, at: dict[str, Any]) -> Part | str:
    """Or why they are left out. They are the minimal cut sets of order 1."""
    known = summary.cut_sets
    try:
        if known is not None and known.left_out is None and not {0, 1} & known.by_order.keys():
            listed = []
        else:
            known = system.cut_sets(max_order=1, **at)
            listed = known.most_probable(known.count)
    except Error as error:
        return f"The single points of failure are left out: {error.cause}."
    kind, query = "estimate" if known.caveats else "exact", system._query
    if any(not own.events for own in listed):
        return Part(kind, Section(_TITLE, f"{system.name} holds with no failure at all"))
    rows = [
        (known.spell(own), own.probability, query.model.find(*own.events).label) for own in listed
    ]
    headline = f"No single failure brings {system.name} about"
    if rows:
        headline = f"{counted(len(rows), 'components')} can bring {system.name} about alone"
    defended = any(isinstance(own, Countermeasure) for own in query.leaves)
    lines = ["That is, if no countermeasure works."] * defended
    table = grid(Table(("component", "probability", "description"), rows))
    return Part(kind, Section(_TITLE, headline, lines, [table]))
