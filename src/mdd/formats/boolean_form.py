"""A model as plain Boolean definitions: what the Open-PSA and Aralia writers have in common."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mdd.errors import Error, ManyErrors, ModelWarning
from mdd.formats.text import some_of
from mdd.model.component import Component, Countermeasure
from mdd.model.conditional import Conditional
from mdd.model.continuous import Continuous
from mdd.model.model import Model
from mdd.model.node import Constant, Gate, Node
from mdd.model.quantity import vague_parts


class Definition(NamedTuple):
    """`word` is event, true, false, same, not, and, or, xor (of two) or atleast (of more than
    k, for k above 1). No gate has an input twice. `node` is None for a helping gate."""

    name: str
    word: str
    inputs: tuple[str, ...] = ()
    k: int = 0
    node: Node | None = None


class Names:
    """Valid, distinct names for a format: a name that is valid already is kept."""

    def __init__(self, given: Sequence[str], make_valid: Callable[[str], str]) -> None:
        self.taken = {name for name in given if make_valid(name) == name}
        self.counters: dict[str, Iterator[int]] = {}
        self.new = {
            name: name if make_valid(name) == name else self.fresh(make_valid(name), True)
            for name in given
        }

    def fresh(self, stem: str, bare_first: bool = False) -> str:
        counter = self.counters.setdefault(stem, itertools.count(1))
        name = stem if bare_first else f"{stem}_{next(counter)}"
        while name in self.taken:
            name = f"{stem}_{next(counter)}"
        self.taken.add(name)
        return name


def refuse(target: str, found: Sequence[Error]) -> None:
    if found:
        raise ManyErrors(
            [Error(f"{target} cannot express {error.cause}", error.source) for error in found]
        )


def left_out(model: Model) -> list[Error]:
    return [Error(f"the {what}, which was not read", source) for what, source in model.omitted]


def beyond_boolean(model: Model) -> list[Error]:
    found = left_out(model)
    found += [
        Error(f"the exclusive group '{group.title}'", group.source) for group in model.exclusive
    ]
    scale = model.scale or ()
    if len(scale) > 2 or any(
        level.impact is not None or level.performance is not None for level in scale
    ):
        found.append(
            Error("a scale with more than two levels, impacts or performance", model.tops[0].source)
        )
    for node in model.nodes:
        if what := _trait(node):
            found.append(Error(f"{what} '{node.name}'" if node.name else what, node.source))
    return found


def _trait(node: Node) -> str | None:
    if isinstance(node, Conditional | Continuous):
        return f"the {type(node).__name__.lower()} component"
    if isinstance(node, Gate):
        return f"the {node.operation} gate" if node.operation in ("table", "sum") else None
    if not isinstance(node, Component):
        return "the multi-state constant" if node.highest > 1 else None
    if node.levels != (0, 1):
        return "the multi-state component"
    if isinstance(node, Countermeasure) and node.proposed:
        return "the proposed countermeasure"
    if any(map(vague_parts, node.probabilities)):
        return "the interval of"
    return "the named states or the performance of" if node.states or node.performance else None


def definitions(model: Model, make_valid: Callable[[str], str]) -> list[Definition]:
    """Inputs first."""
    names = Names(list(model.by_name), make_valid)
    if renamed := [old for old, new in names.new.items() if old != new]:
        warnings.warn(f"renamed to suit the format: {some_of(renamed)}", ModelWarning, stacklevel=2)
    written: dict[Node, str] = {}
    result: list[Definition] = []

    def helping(word: str, *inputs: str) -> str:
        result.append(Definition(names.fresh("gate"), word, inputs))
        return result[-1].name

    def distinct(inputs: Sequence[str]) -> list[str]:
        first = {name: place for place, name in reversed(list(enumerate(inputs)))}
        return [
            name if first[name] == place else helping("same", name)
            for place, name in enumerate(inputs)
        ]

    def plain(node: Gate) -> tuple[str, Sequence[str]]:
        inputs, operation = [written[below] for below in node.inputs], node.operation
        if operation == "ite":
            test, then, otherwise = distinct(inputs)
            return "or", [
                helping("and", test, then),
                helping("and", helping("not", test), otherwise),
            ]
        if operation == "xor":
            inputs = distinct(inputs)
            while len(inputs) > 2:
                inputs.append(helping("xor", inputs.pop(), inputs.pop()))
        elif operation == "atleast" and node.k == 0:
            return "or", list(dict.fromkeys([helping("true"), *inputs]))
        elif operation == "atleast" and 1 < node.k < len(inputs):
            return operation, distinct(inputs)
        elif operation != "not":
            operation = "or" if operation == "max" or node.k == 1 else "and"
            inputs = list(dict.fromkeys(inputs))
        return operation if len(inputs) > 1 or operation == "not" else "same", inputs

    for node in model.nodes:
        stem = "top" if node in model.tops else "gate"
        written[node] = name = (
            names.new[node.name] if node.name else names.fresh(stem, stem == "top")
        )
        if isinstance(node, Gate):
            word, inputs = plain(node)
            result.append(Definition(name, word, tuple(inputs), node.k, node))
        else:
            word = ("false", "true")[node.level] if isinstance(node, Constant) else "event"
            result.append(Definition(name, word, node=node))
    used = {name for definition in result for name in definition.inputs}
    for top in model.tops:
        if not isinstance(top, Gate) or written[top] in used:
            result.append(Definition(names.fresh("top", True), "same", (written[top],)))
    return result
