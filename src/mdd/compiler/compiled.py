"""A compiled model: one decision array for each module, over independent variables."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from mdd.budget import Budget
from mdd.compiler.builder import Builder, finish
from mdd.compiler.graph import DUAL, Kind
from mdd.compiler.lowering import Lowering
from mdd.compiler.modules import split
from mdd.compiler.race import Built, race
from mdd.compiler.shape import Shape
from mdd.compiler.simplify import simplify
from mdd.kernel.flat import DecisionArray, flatten
from mdd.kernel.sweep import Sweep
from mdd.model.component import Component
from mdd.model.conditional import Conditional
from mdd.model.node import Node


class Module(NamedTuple):
    """Its states, as a variable of its parent, are the terminals of its array."""

    array: DecisionArray
    variables: tuple[int, ...]  # by position
    trends: tuple[int, ...]  # by position: what the gates' signs allow
    gate: Kind | None  # MIN or MAX, if it is just that of binary variables

    @property
    def used(self) -> list[int]:
        """The variable of each layer."""
        return [self.variables[position] for position in self.array.positions]


class Compiled:
    """Variables are numbered: first the components, then the modules, the top last."""

    def __init__(self, lowering: Lowering, modules: Sequence[Module]) -> None:
        self.components: tuple[Component, ...] = tuple(lowering.components)
        self.hidden = dict(lowering.hidden)
        self.modules = tuple(modules)
        self.radices = [len(component.levels) for component in self.components]
        self.radices += [len(module.array.values) for module in modules]
        self.rows = [0, *itertools.accumulate(self.radices)]  # each variable's first weight

    @property
    def values(self) -> tuple[int, ...]:
        """The values that the top can take."""
        return self.modules[-1].array.values

    @property
    def numbered(self) -> list[tuple[int, Module]]:
        return list(enumerate(self.modules, len(self.components)))

    @cached_property
    def sweep(self) -> Sweep:
        variables = [list(module.variables) for module in self.modules]
        # Components that were simplified away count as variables that the top ignores.
        variables[-1] += sorted(set(range(len(self.components))).difference(*variables))
        return Sweep(
            self.rows[len(self.components)],
            [module.array for module in self.modules],
            [[(self.rows[v], self.radices[v]) for v in listed] for listed in variables],
        )

    @cached_property
    def order(self) -> list[int]:
        """The components that matter, with each module's in the place of that module."""
        order, pending = [], [len(self.radices) - 1]
        while pending:
            variable = pending.pop()
            if variable < len(self.components):
                order.append(variable)
            else:
                pending += reversed(self.modules[variable - len(self.components)].used)
        return order

    def name_of(self, component: Component) -> str:
        """Its name; that of a hidden row says which row it is."""
        owner = self.hidden.get(component)
        if not isinstance(owner, Conditional):
            return component.name
        parents = next(key for key, row in owner.table.items() if row is component)
        return f"{owner.name} given {', '.join(map(str, parents))}"

    def span(self, variable: int) -> slice:
        """The variable's rows in a sweep's table."""
        return slice(self.rows[variable], self.rows[variable + 1])


def compile_term(
    lowering: Lowering,
    root: int,
    budget: Budget,
    *,
    binary_modules: bool = False,
    order: Sequence[Node] | None = None,
    patience: int | None = None,
) -> Compiled:
    """A given `order` of the components makes one module of everything."""
    known: dict[tuple[Any, ...], tuple[Built, tuple[int, ...], Kind | None]] = {}
    modules: list[Module] = []
    most_states = 0 if order is not None else 2 if binary_modules else None
    values = [tuple(range(len(component.levels))) for component in lowering.components]
    for shape, variables in shapes(lowering, root, most_states, values):
        key = shape.key()
        if key not in known:
            budget.check()
            if order is None:
                built = race(shape, budget, patience)
            else:
                built = _in_order(shape, [lowering.components[v] for v in variables], order, budget)
            trends = shape.trends()
            known[key] = built, tuple(trends[leaf] for leaf in built.order), _lone_gate(shape)
        (array, leaves), signs, gate = known[key]
        modules.append(Module(array, tuple([variables[leaf] for leaf in leaves]), signs, gate))
        values.append(array.values)
    return Compiled(lowering, modules)


def shapes(
    lowering: Lowering, root: int, most_states: int | None, values: Sequence[Sequence[int]]
) -> Iterator[tuple[Shape, list[int]]]:
    """Each module, with the variable of each leaf. `values` has those of each variable; the
    caller adds a module's before asking for the next."""
    graph, root = simplify(lowering.graph, root)
    numbers: dict[int, int] = {}
    sizes: dict[int, int] = {}
    for number, piece in enumerate(split(graph, root, most_states), len(lowering.components)):
        if len(piece.gates) == 1:
            # With the largest part last, writing out a chain of modules copies only small ones.
            piece.leaves.sort(key=lambda leaf: sizes.get(leaf, 1))
        variables = [numbers.get(leaf, graph.details[leaf]) for leaf in piece.leaves]
        yield Shape(graph, piece, [values[variable] for variable in variables]), variables
        numbers[piece.root] = number
        sizes[piece.root] = sum([sizes.get(leaf, 1) for leaf in piece.leaves])


def _lone_gate(shape: Shape) -> Kind | None:
    kind = shape.kinds[-1]
    binary = all(values == (0, 1) for values in shape.values)
    return kind if len(shape.gates) == 1 and kind in DUAL and binary else None


def _in_order(
    shape: Shape, components: Sequence[Component], order: Sequence[Node], budget: Budget
) -> Built:
    places = {node.name: place for place, node in enumerate(order)}
    leaves = sorted(
        range(shape.leaves), key=lambda leaf: places.get(components[leaf].name, len(order))
    )
    builder = Builder(shape, leaves, budget)
    return Built(flatten(builder.store, finish(builder.build())), leaves)
