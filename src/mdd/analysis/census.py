"""A model's size, after a check of its values that builds no diagram."""

from __future__ import annotations

from attrs import frozen

from mdd.analysis.problem import Problem
from mdd.analysis.result import Result, Table
from mdd.analysis.weights import has_point_values, lacks_values, point_rows, require_values
from mdd.model.component import Countermeasure
from mdd.model.node import Gate


@frozen(kw_only=True)
class Census(Result):
    components: int
    gates: int
    levels: int

    def table(self) -> Table:
        return Table(
            ("components", "gates", "levels"), [(self.components, self.gates, self.levels)]
        )


def census(problem: Problem, time: float) -> Census:
    valued = [leaf for leaf in problem.leaves if not lacks_values(leaf)]
    if valued and not any(isinstance(leaf, Countermeasure) for leaf in problem.leaves):
        require_values(problem.leaves)
    point_rows([leaf for leaf in valued if has_point_values(leaf)], time)
    missing = len(problem.leaves) - len(valued)
    return Census(
        top=problem.name,
        notes=problem.notes(
            *[f"{missing:,} of its components have no probability."] * bool(missing)
        ),
        components=len(problem.visible),
        gates=sum(isinstance(node, Gate) for node in problem.nodes),
        levels=problem.highest + 1,
    )
