"""What the rest of the package asks of a kind of gate."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from mdd.graph import Graph
from mdd.model.gate_kinds.automaton import Automaton


class GateFields(Protocol):
    """A gate, as its kind sees it."""

    @property
    def inputs(self) -> Sequence[Any]: ...
    @property
    def highest(self) -> int: ...
    @property
    def k(self) -> int: ...
    @property
    def detail(self) -> Any: ...
    @property
    def axes(self) -> Sequence[Sequence[int]]: ...


class Terms(Protocol):
    """What the compiler offers to a gate that is being lowered."""

    graph: Graph

    def state(self, component: Any) -> int:
        """The term whose value is a component's state, rather than its level."""

    def rank(self, node: Any, term: int, axis: Sequence[int]) -> int:
        """The term whose value is the place of a node's level in a list of levels."""

    def automaton(self, automaton: Automaton, inputs: Sequence[int], highest: int) -> int:
        """The term that an automaton makes of these, which it may read in another order."""


class Symbol(NamedTuple):
    """How a gate is drawn: the shape is and, or, vote, xor, not or other."""

    shape: str
    text: str


class GateKind(ABC):
    """A new kind needs `name` and `lower`. A file format that does not know it refuses it."""

    name: str
    carries_performance = False  # if so, its `detail` is a `Capacity`
    has_own_operands = False

    def operands(self, gate: GateFields) -> Sequence[Any]:
        """If it `has_own_operands`: the nodes whose terms `lower` gets, in place of the inputs'."""
        return gate.inputs

    @abstractmethod
    def lower(self, gate: GateFields, inputs: Sequence[int], terms: Terms) -> int:
        """The gate's term in the logic graph, from those of its inputs."""

    def passed_on(self, gate: GateFields) -> Sequence[Any]:
        """The inputs from whose levels the gate's own is picked or mirrored."""
        return ()

    def possible_levels(self, gate: GateFields, passed: set[int]) -> set[int]:
        """From the levels of the inputs that it passes on; by default, all up to its highest."""
        return passed or set(range(gate.highest + 1))

    def symbol(self, gate: GateFields, multi_state: bool) -> Symbol:
        return Symbol("other", self.name)
