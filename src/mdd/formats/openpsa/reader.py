"""Open-PSA fault trees to a model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mdd.checks import blaming
from mdd.errors import Error, Source
from mdd.formats import xml
from mdd.formats.definitions import Definitions, spare_nodes, warn_of_repeats
from mdd.formats.openpsa import grammar
from mdd.formats.openpsa.expressions import Expressions
from mdd.formats.openpsa.scopes import Definition, Names, Scope, body
from mdd.formats.text import Reading, clean, parse_number, parse_truth, parse_whole, some_of
from mdd.formats.xml import FAULTY, Element
from mdd.model import common_cause
from mdd.model.component import Countermeasure, Event
from mdd.model.gates import connective
from mdd.model.model import Level, Model
from mdd.model.node import Constant, Node, Reference, changed, gate
from mdd.model.quantity import Quantity
from mdd.recursion import Recursion, each, unwind

_EVENTS = frozenset(grammar.EVENTS.split())
_STAND_IN = Constant()


def read(roots: Sequence[Element], reading: Reading) -> Model:
    reader = _Reader(reading)
    for root in roots:
        root.tag = "opsa-mef"  # older files have <open-psa>
        xml.expand_includes(root, reading)
        xml.validate(root, grammar.RULES, reading)
        reader.declare(root)
    return reader.model(roots[0])


class _Reader:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.names = Names()
        self.events: Definitions[Node] = Definitions(reading, self._event, _STAND_IN)
        self.expressions = Expressions(reading)
        self.groups: list[Definition] = []
        self.causes: dict[str, list[Event]] = {}
        self.grouped: set[str] = set()
        self.omitted: list[tuple[str, Source]] = []
        self.labels: list[str] = []

    def declare(self, root: Element) -> None:
        pending = [Definition(root, Scope())]
        while pending:
            element, _ = definition = pending.pop()
            tag = element.tag
            if tag in grammar.OMITTED:
                what = f"{grammar.OMITTED[tag]} '{element.get('name') or ''}'"
                self.omitted.append((what, element.source))
            elif tag in grammar.REFUSED_DEFINITIONS.split():
                self.reading.fail(f"<{tag}> is refused: outside code is never run", element.source)
            elif tag == "label":
                self.labels.append(clean(element.text))
            elif tag != "attributes" and (tag in ("opsa-mef", "model-data") or element.get("name")):
                with self.reading.at(element.source):
                    pending += self._declare(definition)

    def _declare(self, definition: Definition) -> list[Definition]:
        """Record a definition; of a container, return the content, last first."""
        element, scope = definition
        if element.tag == "define-CCF-group":
            self.groups.append(definition)
        elif element.tag == "define-parameter":
            name = self.expressions.names.declare(element["name"], scope, scope.is_private(element))
            self.expressions.parameters.define(name, definition, element.source)
        elif element.tag in ("define-gate", "define-basic-event", "define-house-event"):
            name = self.names.declare(element["name"], scope, scope.is_private(element))
            self.events.define(name, definition, element.source)
        else:
            inner = scope.inside(element) if element.tag.startswith("define") else scope
            return [Definition(child, inner) for child in reversed(element.children)]
        return []

    def model(self, root: Element) -> Model:
        for group in self.groups:
            if FAULTY not in group.element.attributes:
                with self.reading.at(group.element.source), blaming(group.element["name"], None):
                    self._expand(*group)
        self.expressions.parameters.build_all()
        self.events.build_all()
        built = self.events.built
        tops = [built[name] for name in self.events.unused() if self._kind(name) == "gate"]
        spare = spare_nodes(tops, built.values(), self.reading, root.source)
        if unused := self.expressions.parameters.unused():
            source = self.expressions.parameters.written[unused[0]][1]
            self.reading.warn(f"parameters that no fault tree uses: {some_of(unused)}", source)
        for what, source in self.omitted:
            self.reading.warn(f"the {what} is left out; only fault trees are analyzed", source)
        notes = [
            f"Common-cause group '{element['name']}' ({element['model']}) is applied."
            for element, _ in self.groups
        ]
        if self.omitted:
            notes.append(f"Left out: {', '.join(what for what, _ in self.omitted)}.")
        own = dict(_about(root).get("attributes", ()))
        trees = root.all("define-fault-tree")
        return Model(
            tuple(tops),
            scale=tuple(Level(own[key]) for key in ("mdd-level-0", "mdd-level-1") if key in own)
            or None,
            spare=spare,
            name=own.get("mdd-title")
            or root.get("name")
            or (trees[0].get("name") if len(trees) == 1 else None),
            label="; ".join(self.labels),
            notes=tuple(notes),
            omitted=tuple(self.omitted),
        )

    def _kind(self, name: str) -> str:
        return str(self.events.written[name][0].element.tag.removeprefix("define-"))

    def _expand(self, group: Element, scope: Scope) -> None:
        """Declare a common-cause group's members, and make the events that fail them."""
        listed, distribution = group.one("members"), group.one("distribution")
        if listed is None or distribution is None:
            raise Error("a common-cause group needs <members> and <distribution>")
        members = [
            self._member(member, scope, scope.is_private(group)) for member in listed.children
        ]
        factors: dict[int, Quantity] = {}
        level = common_cause.first_size(group["model"], len(members))
        for holder in group.all("factors", "factor"):
            for factor in holder.children if holder.tag == "factors" else [holder]:
                level = parse_whole(factor.get("level") or str(level), "a factor's level")
                if level in factors:
                    raise Error(f"two factors are for level {level}", factor.source)
                factors[level] = unwind(self.expressions.content(factor, scope))
                level += 1
        total = unwind(self.expressions.content(distribution, scope))
        if not self.reading.errors:
            self.causes |= common_cause.causes(
                group["model"], members, total, factors, group.source
            )

    def _member(self, member: Element, scope: Scope, private: bool) -> str:
        name = self.names.resolve(member["name"], scope)
        if name in self.grouped:
            raise Error(f"'{name}' is a member of common-cause groups twice", member.source)
        if name not in self.events.written:
            name = self.names.declare(member["name"], scope, private)
            self.events.define(name, Definition(member, scope), member.source)
        elif self._kind(name) != "basic-event":
            raise Error(f"its member '{name}' is not a basic event", member.source)
        elif body(self.events.written[name][0].element) is not None:
            message = f"the probability of '{name}' is replaced by that of its common-cause group"
            self.reading.warn(message, member.source)
        self.grouped.add(name)
        return name

    def _event(self, name: str, definition: Definition) -> Recursion[Node]:
        element, scope = definition
        content, about = body(element), _about(element)
        name = about.pop("name", name)
        if name in self.causes:
            return gate("max", self.causes[name], name=name, source=element.source, **about)
        if content is None and FAULTY in element.attributes:
            return _STAND_IN
        if element.tag == "define-gate":
            if content is None:
                raise Error(f"the gate '{name}' has no formula")
            return (
                yield from self._formula(content, scope, name=name, source=element.source, **about)
            )
        if element.tag == "define-house-event":
            value = content is not None and parse_truth(
                content["value"], f"the house event '{name}'"
            )
            return Constant(name=name, level=int(value), source=element.source, **about)
        errors = len(self.reading.errors)
        probability = (
            None if content is None else (yield from self.expressions.read(content, scope))
        )
        if len(self.reading.errors) > errors:
            return _STAND_IN
        try:
            event = Event(name, probability, source=element.source)
        except Error as error:
            if error.source == element.source and content is not None:
                error.source = content.source
            raise
        return _with_own_attributes(changed(event, **about)) if about else event

    def _formula(self, element: Element, scope: Scope, **about: Any) -> Recursion[Node]:
        with self.reading.at(element.source):
            tag, about = element.tag, about or {"source": element.source}
            leaf = tag in _EVENTS or tag == "constant"
            inputs = yield from each(
                self._input(child, scope) for child in ([element] if leaf else element.children)
            )
            if FAULTY in element.attributes:
                return _STAND_IN
            if tag in ("xor", "iff", "atleast", "cardinality"):
                warn_of_repeats(f"<{tag}>", inputs, self.reading, element.source)
            keys = {"atleast": ["min"], "cardinality": ["min", "max"]}.get(tag, ())
            counts = [parse_whole(element[key], f"'{key}' of <{tag}>") for key in keys]
            return connective("or" if leaf else tag, inputs, counts, **about)
        return _STAND_IN

    def _input(self, element: Element, scope: Scope) -> Recursion[Node]:
        if element.tag not in _EVENTS and element.tag != "constant":
            return (yield from self._formula(element, scope))
        if FAULTY in element.attributes:
            return _STAND_IN
        if element.tag == "constant":
            return Constant(level=int(parse_truth(element["value"], "'value' of <constant>")))
        name = self.names.resolve(element["name"], scope)
        wanted = element.get("type") or element.tag
        if wanted != "event" and name in self.events.written and wanted != self._kind(name):
            self.reading.fail(f"'{name}' is a {self._kind(name)}, not a {wanted}", element.source)
        return (yield from self.events.use(name, element.source))


def _about(element: Element) -> dict[str, Any]:
    about: dict[str, Any] = {}
    for child in element.children:
        if child.tag == "label":
            about["label"] = clean(f"{about.get('label', '')} {child.text}")
        elif child.tag == "attributes":
            pairs = [(each.get("name") or "", each.get("value") or "") for each in child.children]
            about["attributes"] = (*about.get("attributes", ()), *pairs)
    if "attributes" in about:
        pairs = about["attributes"]
        if name := dict(pairs).get("mdd-name"):
            about["name"] = name
        cited = [value.partition(" ") for key, value in pairs if key.startswith("mdd-reference")]
        about["references"] = tuple(Reference(catalogue, entry) for catalogue, _, entry in cited)
        about["attributes"] = tuple(
            p for p in pairs if not p[0].startswith(("mdd-name", "mdd-reference"))
        )
    return about


def _with_own_attributes(event: Event) -> Event:
    """What Open-PSA has no element for, our writer keeps in attributes."""
    given = dict(event.attributes)
    if "mdd-cost" not in given and "mdd-countermeasure" not in given:
        return event
    kind = Countermeasure if "mdd-countermeasure" in given else Event
    cost = parse_number(given["mdd-cost"], "the cost") if "mdd-cost" in given else None
    made = kind(
        event.name, event.probabilities[1], cost=cost, label=event.label, source=event.source
    )
    others = tuple(pair for pair in event.attributes if not pair[0].startswith("mdd-"))
    return changed(made, references=event.references, attributes=others)
