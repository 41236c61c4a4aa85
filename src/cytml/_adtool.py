"""ADTool's attack-defence trees to a model."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from mdd.checks import blaming, number
from mdd.errors import Error, Source, suggestion
from mdd.formats import xml
from mdd.formats.text import Reading, clean, parse_number, parse_truth
from mdd.formats.xml import Element, Rule, tags
from mdd.model.component import Countermeasure, Event
from mdd.model.gates import countered
from mdd.model.model import Level, Model
from mdd.model.node import Node, changed, gate

_TREE = Rule("", tags("node domain") | tags("ranking", "unread"))
_RULES = {
    "adtree": _TREE,
    "sandtree": _TREE,
    "node": Rule("refinement? switchRole?", tags("node parameter") | tags("label comment", "text")),
    "parameter": Rule("domainId category?", text=True),
    "domain": Rule(
        "id",
        tags("class tool name description", "text")
        | tags("op oo ap ao cp co precision proponentDefault opponentDefault", "unread"),
    ),
    "text": Rule(text=True),
    "unread": Rule("", None),
}
_REFINEMENTS = {"conjunctive": "min", "disjunctive": "max", "sequential": "min"}
_DOMAINS = {"ProbSucc": "probability", "MinCost": "cost"}

Action = tuple[str, bool]  # a label, and whether it is the defender's


def read(roots: Sequence[Element], reading: Reading) -> Model:
    if len(roots) > 1:
        raise Error("an ADTool model is one file", roots[1].source)
    xml.validate(roots[0], _RULES, reading)
    reading.stop_on_errors()
    top = roots[0].one("node")
    if top is None:
        raise Error("the tree has no node", roots[0].source)
    return _Tree(roots[0], top, reading).model()


def _text(element: Element, tag: str) -> str:
    child = element.one(tag)
    return clean(child.text) if child else ""


class _Tree:
    def __init__(self, root: Element, top: Element, reading: Reading) -> None:
        self.reading, self.top = reading, top
        self.domains = self._domains(root)
        self.defends = {top: False}
        self.elements = [top]  # parents first
        self.own: dict[Element, list[Element]] = {}
        self.notes: set[str] = set()
        for element in self.elements:
            self.own[element] = []
            for child in element.all("node"):
                with reading.at(child.source):
                    switches = parse_truth(child.get("switchRole") or "no", "'switchRole'")
                    self.defends[child] = self.defends[element] != switches
                    self.own[element] += [child] * (not switches)
                    self.elements.append(child)
            if not _text(element, "label") and not self.own[element]:
                reading.fail("a basic action needs a <label>", element.source)
        if parse_truth(top.get("switchRole") or "no", "'switchRole'"):
            reading.warn(
                "the root is the defender's; its side is treated as the attacker", top.source
            )
        reading.stop_on_errors()
        self.taken: set[str] = set()
        self.counters: dict[str, Iterator[int]] = {}

    def _domains(self, root: Element) -> dict[str, str | None]:
        domains: dict[str, str | None] = {}
        for element in root.all("domain"):
            kind = _text(element, "class").rpartition(".")[2]
            meaning = _DOMAINS.get(kind)
            if element["id"] in domains:
                self.reading.fail(f"the domain '{element['id']}' is defined twice", element.source)
            elif meaning is None or meaning in domains.values():
                meaning = None
                message = (
                    f"the domain '{element['id']}' ({kind}) is left out; one ProbSucc and one "
                    "MinCost are read"
                )
                self.reading.warn(message, element.source)
            domains[element["id"]] = meaning
        for element in root.all("ranking"):
            self.reading.warn("ADTool's own ranking is left out", element.source)
        return domains

    def _values(self, element: Element) -> Iterator[tuple[str, float, Source]]:
        """Values that ADTool derived from others are computed afresh, so they are passed over."""
        for parameter in element.all("parameter"):
            with self.reading.at(parameter.source), blaming(_text(element, "label"), None):
                domain, category = parameter["domainId"], parameter.get("category")
                if domain not in self.domains:
                    raise Error(
                        f"the domain '{domain}' is not defined{suggestion(domain, self.domains)}"
                    )
                if category not in (None, "basic", "derived", "default"):
                    raise Error(f"a category is basic, derived or default, not '{category}'")
                meaning = self.domains[domain]
                if meaning is None or category == "derived":
                    continue
                if self.own[element] or category == "default":
                    what = "a refined node" if self.own[element] else "ADTool's default"
                    self.reading.warn(
                        f"the {meaning} of '{_text(element, 'label')}' is not used: it is {what}",
                        parameter.source,
                    )
                elif meaning == "probability":
                    yield (
                        meaning,
                        number(
                            parse_number(parameter.text, "the probability"), "the probability", 0, 1
                        ),
                        parameter.source,
                    )
                elif parameter.text.lower() not in (
                    "infinity",
                    "inf",
                    "∞",
                    "1.7976931348623157e308",
                ):
                    yield (
                        meaning,
                        number(parse_number(parameter.text, "the cost"), "the cost", 0),
                        parameter.source,
                    )

    def _unique(self, wanted: str) -> str:
        name, counter = wanted, self.counters.setdefault(wanted, itertools.count(2))
        while name in self.taken:
            name = f"{wanted} ({next(counter)})"
        self.taken.add(name)
        return name

    def _actions(self) -> dict[Action, Node]:
        values: dict[Action, dict[str, float]] = {}
        first: dict[Action, Element] = {}
        for element in self.elements:
            action = _text(element, "label"), self.defends[element]
            if not self.own[element]:
                first.setdefault(action, element)
            for meaning, value, source in self._values(element):
                if values.setdefault(action, {}).setdefault(meaning, value) != value:
                    self.reading.fail(
                        f"'{action[0]}' is one action, but is given two values for its {meaning}",
                        source,
                    )
        actions: dict[Action, Node] = {}
        for action, element in sorted(first.items(), key=lambda item: item[0][1]):
            (label, defends), given = action, values.get(action, {})
            name = self._unique(f"{label} (defence)" if defends and label in self.taken else label)
            actions[action] = (Countermeasure if defends else Event)(
                name,
                given.get("probability"),
                cost=given.get("cost"),
                label=_text(element, "comment"),
                source=element.source,
            )
        return actions

    def model(self) -> Model:
        actions = self._actions()
        names = {
            e: self._unique(_text(e, "label"))
            for e in self.elements
            if self.own[e] and _text(e, "label")
        }
        built: dict[Element, Node] = {}
        for element in reversed(self.elements):
            refinement = element.get("refinement") or "disjunctive"
            if refinement not in _REFINEMENTS:
                hint = suggestion(refinement, _REFINEMENTS)
                self.reading.fail(f"there is no refinement '{refinement}'{hint}", element.source)
            elif len(self.own[element]) > 1 and element.get("refinement") is None:
                self.reading.fail("a node with several children needs a refinement", element.source)
            elif refinement == "sequential" and len(self.own[element]) > 1:
                self.reading.warn(
                    "a sequential AND is read as AND; its order plays no part", element.source
                )
                self.notes.add("Sequential AND is read as AND.")
            if self.own[element]:
                node: Node = gate(
                    _REFINEMENTS.get(refinement, "max"), map(built.pop, self.own[element])
                )
            else:
                node = actions[_text(element, "label"), self.defends[element]]
            if counters := [built.pop(child) for child in element.all("node") if child in built]:
                node = changed(countered(node, *counters), source=element.source)
            if self.own[element]:
                node = changed(
                    node,
                    name=names.get(element),
                    label=_text(element, "comment"),
                    source=element.source,
                )
            built[element] = node
        top = built[self.top]
        top = (
            top
            if top.name
            else changed(top, name=self._unique(f"{_text(self.top, 'label')} succeeds".strip()))
        )
        return Model((top,), (Level("fails"), Level("succeeds")), notes=tuple(self.notes))
