"""A model as a tree. Each node is a box with its symbol below; a gate that was drawn
elsewhere, or is folded away, gets the transfer triangle."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from mdd.checks import whole
from mdd.model.component import Component, Countermeasure
from mdd.model.conditional import Conditional
from mdd.model.gates import is_countered
from mdd.model.markov import Markov
from mdd.model.node import Constant, Gate, Node
from mdd.model.quantity import Expression, Fuzzy, Interval, Quantity
from mdd.report.dot import ACCENT, WASH, graph, quoted, wrapped
from mdd.report.words import figure

SYMBOL_STYLE = "node [fontsize=8, fixedsize=true, width=0.5, height=0.5];"
"""`drawing` finds this line, and puts the standard symbols in place of Graphviz's shapes."""

# Unless a depth is asked for, the picture is kept to what can be read on a page.
_MOST_ENDS = 20  # boxes with nothing under them: they set the picture's width
_MOST_ENDS_IF_MARKED = 60
_MOST_INPUTS = 12
_MOST_DEPTH = 12
_MOST_INPUTS_IF_ASKED = 200  # even then, a gate with thousands of inputs is of no use drawn whole

_SHAPES = {
    "and": "house",
    "or": "triangle",
    "vote": "triangle",
    "xor": "triangle",
    "not": "invtriangle",
    "event": "circle",
    "house": "pentagon",
    "transfer": "trapezium",
    "other": "hexagon",
}


class _Row(NamedTuple):
    """One place in the drawn tree."""

    node: Node | int  # or the number of inputs that are not shown
    parent: int | None  # its row
    depth: int


def tree_dot(top: Node, depth: int | None, marked: Collection[Node] = ()) -> str:
    """`marked` nodes stand out, and are shown even where others must be folded away."""
    asked = depth is not None
    deepest = whole(depth, "the depth") if asked else _MOST_DEPTH
    most_inputs = _MOST_INPUTS_IF_ASKED if asked else _MOST_INPUTS
    rows = [_Row(top, None, 0)]
    opened: dict[Node, int] = {}  # the row under which each gate's inputs are drawn
    ends, folded = 1, False
    for index, (node, _, own_depth) in enumerate(rows):
        if isinstance(node, int) or not node.inputs or node in opened:
            continue
        children: list[Node | int] = list(_shown_inputs(node))
        if len(children) > most_inputs:
            first = sorted(children, key=lambda own: own not in marked)[: _MOST_INPUTS - 1]
            shown = [own for own in children if own in first]
            children, folded = [*shown, len(children) - len(shown)], True
        most_ends = _MOST_ENDS_IF_MARKED if node in marked else _MOST_ENDS
        too_wide = not asked and ends + len(children) - 1 > most_ends
        if own_depth >= deepest or too_wide:
            folded = True
            continue
        opened[node], ends = index, ends + len(children) - 1
        rows += [_Row(child, index, own_depth + 1) for child in children]
    caption = ""
    if folded:
        caption = f"Folded to depth {rows[-1].depth}: a triangle marked + hides a gate's inputs."
    statements = _statements(rows, opened, marked, graded=top.highest > 1)
    return graph(statements, caption, nodesep=0.14, ranksep=0.2, ordering="out")


def _shown_inputs(node: Node) -> tuple[Node, ...]:
    return (node.inputs[2], node.inputs[0]) if is_countered(node) else node.inputs


def _statements(
    rows: list[_Row], opened: dict[Node, int], marked: Collection[Node], graded: bool
) -> Iterator[str]:
    symbols = []
    yield "edge [dir=none];"
    yield (
        f'node [shape=box, style=filled, fillcolor="{WASH}", fontsize=10, height=0.3, '
        'margin="0.07,0.04"];'
    )
    for index, (node, parent, _) in enumerate(rows):
        lines = [f"and {node:,} more"] if isinstance(node, int) else _box(node)
        head = f"b{index}" if lines else f"s{index}"
        if lines:
            fill = ', fillcolor="#dff0e3"' if isinstance(node, Countermeasure) else ""
            if node in marked:
                fill += f', color="{ACCENT}", fontcolor="{ACCENT}", penwidth=2.2'
            yield f"b{index} [label={quoted(*lines)}, group={index}{fill}];"
        if not isinstance(node, int):
            kind, text = _symbol(node, graded)
            if node.inputs and opened.get(node) != index:
                kind, text = "transfer", "" if node in opened else "+"
            symbols.append(
                f's{index} [class="{kind}", shape={_SHAPES[kind]}, label={quoted(text)}, '
                f"group={index}];"
            )
        if parent is not None:
            symbols.append(f"s{parent} -> {head} [minlen={1 if lines else 2}];")
        if lines and not isinstance(node, int):
            symbols.append(f"b{index} -> s{index} [weight=100];")  # keeps a symbol under its box
    yield 'node [style=""];'
    yield SYMBOL_STYLE
    yield from sorted(symbols, key=lambda statement: " -> " in statement.partition("[")[0])


def _box(node: Node) -> list[str]:
    lines = wrapped(node.name or "", lines=3) + wrapped(node.label, lines=3)
    if isinstance(node, Countermeasure):
        effect = f"effect {_value(node.effect) or '?'}"
        lines.append(f"proposed, {effect}" if node.proposed else effect)
    elif isinstance(node, Markov):
        lines.append(f"Markov, {len(node.levels)} states")
    elif isinstance(node, Component):
        lines += wrapped(" / ".join(filter(None, map(_value, node.probabilities[1:]))), 22, 2)
    elif isinstance(node, Constant) and not lines:
        lines.append(f"level {node.level}")
    return lines


def _value(value: Quantity | None) -> str:
    if isinstance(value, Interval):
        return f"[{figure(value.lower, 3)}, {figure(value.upper, 3)}]"
    if isinstance(value, Expression):
        if value.operation in ("mul", "div", "add", "sub"):
            return "formula"
        return value.name or value.operation
    if isinstance(value, Fuzzy):
        return "fuzzy"
    return "" if value is None else figure(value, 3)


def _symbol(node: Node, graded: bool) -> tuple[str, str]:
    if isinstance(node, Conditional):
        return "other", "given"
    if not isinstance(node, Gate):
        return ("house", str(node.level)) if isinstance(node, Constant) else ("event", "")
    if is_countered(node):
        return "other", "unless"
    return node.kind.symbol(node, graded)
