"""The list of what differs in the two models, as far as the tops rest on it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

from mdd.analysis.comparison.formulas import Formulas, Values
from mdd.analysis.comparison.result import Change
from mdd.analysis.comparison.versions import Version, has_same_numbers
from mdd.model.component import Component
from mdd.model.conditional import Conditional
from mdd.model.node import Constant, Gate, Node
from mdd.model.quantity import Quantity, subexpressions
from mdd.model.weights import depends_on_time, has_point_values, lacks_values, point_rows

_SYMMETRIC = ("min", "max", "atleast")
_INPUTS_NAMED = 6  # of those that a gate gained or lost

Leaf = Component | Conditional


def changed_values(old: Version, new: Version) -> Iterator[Change]:
    quantities = [_quantities(old), _quantities(new)]
    formulas = Formulas([*quantities[0], *quantities[1]])
    before, after = _chances(old), _chances(new)
    for name in sorted(old.components.keys() | new.components.keys()):
        if name not in old.components:
            yield Change(new.components[name].name, "added", None, after[name])
        elif name not in new.components:
            yield Change(old.components[name].name, "removed", before[name], None)
        else:
            first, second = old.components[name], new.components[name]
            yield from _component(first, second, before[name], after[name], formulas)
    first_named, second_named = (
        {str(e.name): e.arguments for e in subexpressions(own) if e.operation == "parameter"}
        for own in quantities
    )
    for name in sorted(first_named.keys() & second_named.keys()):
        yield from _formula(name, "parameter", first_named[name], second_named[name], formulas)
    if old.query.initiator is not None and new.query.initiator is not None:
        name = new.query.initiator
        yield from _formula(name, "frequency", _frequency(old), _frequency(new), formulas)
    yield from _settings(old, new)


def _rows(leaf: Leaf) -> Sequence[Component]:
    return leaf.rows if isinstance(leaf, Conditional) else (leaf,)


def _frequency(version: Version) -> list[Quantity]:
    query = version.query
    return [own.frequency for own in query.model.initiators if own.name == query.initiator]


def _quantities(version: Version) -> list[Quantity | None]:
    rows = [row for leaf in version.components.values() for row in _rows(leaf)]
    values = [value for row in rows for value in row.probabilities]
    return [*values, *(getattr(row, "effect", None) for row in rows), *_frequency(version)]


def _chances(version: Version) -> dict[str, Any]:
    """An event's probability, or those of all states and rows; None without single values."""
    rows = [row for leaf in version.components.values() for row in _rows(leaf)]
    valued = [row for row in rows if not lacks_values(row) and has_point_values(row)]
    known = dict(zip(valued, point_rows(valued, version.time)))
    chances: dict[str, Any] = dict.fromkeys(version.components)
    for name, leaf in version.components.items():
        if all(row in known for row in _rows(leaf)):
            shown = [known[row][1:] if len(row.levels) == 2 else known[row] for row in _rows(leaf)]
            flat = tuple(p for row in shown for p in row)
            chances[name] = flat[0] if len(flat) == 1 else flat
    return chances


def _component(
    old: Leaf, new: Leaf, before: Any, after: Any, formulas: Formulas
) -> Iterator[Change]:
    name, rows = new.name, (_rows(old), _rows(new))
    same = len(rows[0]) == len(rows[1]) and all(map(has_same_numbers, *rows))
    if before != after and not same:
        yield Change(name, "probability", before, after)
    first, second = ([value for row in own for value in row.probabilities] for own in rows)
    if not all(value is None or isinstance(value, float) for value in (*first, *second)):
        yield from _formula(name, "formula", first, second, formulas)
    if getattr(old, "proposed", False) or getattr(new, "proposed", False):
        effects = [getattr(own, "effect", None) for own in (old, new)]
        yield from _formula(name, "effect", effects[:1], effects[1:], formulas)
    yield from _differing(name, _properties(old), _properties(new))


def _properties(leaf: Leaf) -> dict[str, Any]:
    row = _rows(leaf)[0]
    parents = sorted(parent.name or "(a gate)" for parent in leaf.inputs)
    masses = tuple(f"{list(states)}: {mass}" for states, mass in sorted(row.masses or ()))
    return {
        **dict(row.measures),
        "cost": row.cost,
        "levels": row.levels,
        "performance": row.performance,
        "masses": masses or None,
        "ranges": tuple(f"[{a}, {b})" for a, b in getattr(row, "ranges", ())) or None,
        "parents": tuple(parents) or None,
        "proposed": getattr(row, "proposed", False),
    }


def _differing(name: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[Change]:
    for what in {**old, **new}:
        if old.get(what) != new.get(what):
            yield Change(name, what, old.get(what), new.get(what))


def _formula(name: str, what: str, old: Values, new: Values, known: Formulas) -> Iterator[Change]:
    if known.differ(old, new):
        plain = all(len(own) == 1 and isinstance(own[0], float | None) for own in (old, new))
        yield Change(name, what, *((old[0], new[0]) if plain else map(known.text, (old, new))))


def _settings(old: Version, new: Version) -> Iterator[Change]:
    if old.time != new.time and any(depends_on_time(own.query.leaves) for own in (old, new)):
        yield Change("", "mission time", old.time, new.time)
    for group in sorted(map(sorted, old.groups ^ new.groups)):
        had = frozenset(group) in old.groups
        yield Change(", ".join(group), "exclusive", had, not had)
    scales = [tuple(map(own.query.level_name, range(own.query.highest + 1))) for own in (old, new)]
    if scales[0] != scales[1]:
        yield Change("", "scale", scales[0], scales[1])
    steps = [{step.name: step for step in own.query.scale or ()} for own in (old, new)]
    for name in (name for name in steps[0] if name in steps[1]):
        first, second = (
            {"impact": own[name].impact, "performance": own[name].performance} for own in steps
        )
        yield from _differing(name, first, second)
    measures = [own.query.model.measure_by_name for own in (old, new)]
    for name in sorted(measures[0].keys() & measures[1].keys()):
        if measures[0][name]._definition != measures[1][name]._definition:
            told = [tuple(p for p in own[name]._definition if p is not None) for own in measures]
            yield Change(name, "measure", told[0], told[1])


def changed_gates(old: Version, new: Version) -> Iterator[Change]:
    """Where to look for a change of logic: the gates and house events of one name that differ."""
    forms: dict[Hashable, int] = {}
    (before, first), (after, second) = _named_forms(old, forms), _named_forms(new, forms)
    for name in sorted(first.keys() & second.keys()):
        one, other = first[name], second[name]
        if before[one] != after[other]:
            what = "house event" if isinstance(other, Constant) else "gate"
            yield Change(name, what, _beside(one, other), _beside(other, one))


def _named_forms(
    version: Version, forms: dict[Hashable, int]
) -> tuple[dict[Node, int], dict[str, Node]]:
    """A number for the form of each gate, down to the inputs that have names."""
    numbers: dict[Node, int] = {}
    for node in version.query.nodes:
        form: Hashable = getattr(node, "level", None)
        if isinstance(node, Gate):
            inputs = [own.name or numbers[own] for own in node.inputs]
            counted = frozenset(Counter(inputs).items())
            limits = getattr(node.detail, "limits", None), getattr(node.detail, "weights", None)
            form = node.operation, node.k, limits
            form = form, counted if node.operation in _SYMMETRIC else tuple(inputs)
        numbers[node] = forms.setdefault(form, len(forms))
    return numbers, {n.name: n for n in numbers if n.name and isinstance(n, Gate | Constant)}


def _beside(node: Node, other: Node) -> str:
    """Its kind, and the inputs that the other lacks."""
    if not isinstance(node, Gate):
        return f"level {getattr(node, 'level', 0)}"
    kind = node.kind.symbol(node, node.highest > 1).text or node.operation.upper()
    theirs = {own.name for own in other.inputs}
    names = sorted({own.name or "(a gate)" for own in node.inputs if own.name not in theirs})
    if len(names) > _INPUTS_NAMED:
        names[_INPUTS_NAMED:] = [f"{len(names) - _INPUTS_NAMED} more"]
    return f"{kind} with {', '.join(names)}" if names else kind
