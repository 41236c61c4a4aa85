"""A model's nodes as terms of a logic graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from mdd.compiler.graph import MAX, MIN, SUM, TABLE, Graph
from mdd.errors import Error
from mdd.model.component import Component
from mdd.model.conditional import Conditional
from mdd.model.model import Exclusive
from mdd.model.node import Constant, Gate, Node
from mdd.recursion import post_order


class Lowering:
    """Turns nodes into terms over independent variables, which it lists in `components`.

    Exclusive events become states of one hidden variable, and a conditional component a
    choice among hidden ones. A component in `fixed` becomes a constant at that state.
    """

    def __init__(
        self, exclusive: Iterable[Exclusive] = (), fixed: Mapping[Component, int] | None = None
    ) -> None:
        self.graph = Graph()
        self.components: list[Component] = []
        self.hidden: dict[Component, Exclusive | Conditional] = {}
        self.fixed = fixed or {}
        self.terms: dict[Node, int] = {}
        self._states: dict[Component, int] = {}
        self._groups: dict[Component, tuple[Component, int]] = {}
        for group in exclusive:
            variable = group.variable()
            self.hidden[variable] = group
            self._groups |= {member: (variable, 1 + i) for i, member in enumerate(group.members)}

    def term(self, root: Node) -> int:
        terms = self.terms
        for node in post_order([root], lambda node: () if node in terms else node.inputs):
            if node not in terms:
                terms[node] = self._lower(node, [terms[below] for below in node.inputs])
        return terms[root]

    def state(self, component: Component) -> int:
        """The term whose value is the component's state."""
        if component not in self._states:
            if component in self.fixed:
                term = self.graph.constant(self.fixed[component])
            elif component in self._groups:
                variable, state = self._groups[component]
                term = self.graph.equals(self.state(variable), state)
            else:
                term = self.graph.variable(len(self.components), len(component.levels))
                self.components.append(component)
            self._states[component] = term
        return self._states[component]

    def _lower(self, node: Node, inputs: list[int]) -> int:
        if isinstance(node, Gate):
            return self._gate(node, inputs)
        if isinstance(node, Component):
            state = self.state(node)
            return state if node.levels == (0, 1) else self.graph.mapped(state, node.levels)
        if isinstance(node, Conditional):
            self.hidden |= dict.fromkeys(node.rows, node)
            choices = [self.term(row) for row in node.rows]
            for parent, term, axis in reversed(list(zip(node.inputs, inputs, node.axes))):
                selector, count = self._rank(parent, term, axis), len(axis)
                choices = [
                    self.graph.case(selector, choices[start : start + count])
                    for start in range(0, len(choices), count)
                ]
            return choices[0]
        assert isinstance(node, Constant)
        return self.graph.constant(node.level)

    def _rank(self, node: Node, term: int, axis: Sequence[int]) -> int:
        """The place of the node's level on an axis of a table."""
        places = {level: place for place, level in enumerate(axis)}
        if not places.keys() >= set(node.possible_levels):
            raise Error(f"a table has no rows for some levels that {node!r} now takes", node.source)
        return self.graph.mapped(term, [places.get(level, 0) for level in range(node.highest + 1)])

    def _addend(self, node: Node, term: int, by_state: bool) -> int:
        if not by_state:
            return term
        # What stands in for a component is always binary.
        return self.state(node) if isinstance(node, Component) else self.graph.reaches(term, 1)

    def _gate(self, gate: Gate, inputs: list[int]) -> int:
        graph = self.graph
        match gate.operation:
            case "min":
                return graph.extremum(MIN, inputs)
            case "max":
                return graph.extremum(MAX, inputs)
            case "atleast":
                return graph.at_least(gate.k, inputs) if gate.k else graph.constant(gate.highest)
            case "not":
                return graph.mirrored(inputs[0], gate.highest)
            case "xor":
                return self._parity(inputs, gate.highest)
            case "ite":
                return graph.case(graph.reaches(inputs[0], 1), [inputs[2], inputs[1]])
            case "table":
                ranks = tuple(map(self._rank, gate.inputs, inputs, gate.axes))
                return graph.add(TABLE, ranks, gate.detail, gate.highest)
        values = tuple(map(self._addend, gate.inputs, inputs, gate.detail.by_state))
        return graph.add(SUM, values, gate.detail, gate.highest)

    def _parity(self, inputs: Sequence[int], highest: int) -> int:
        graph, result = self.graph, inputs[0]
        for term in inputs[1:]:
            one = graph.extremum(MIN, [result, graph.mirrored(term, highest)])
            other = graph.extremum(MIN, [graph.mirrored(result, highest), term])
            result = graph.extremum(MAX, [one, other])
        return result
