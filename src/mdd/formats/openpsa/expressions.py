"""The stochastic layer of Open-PSA: parameters, operations, laws and deviates."""

from __future__ import annotations

import math

from mdd.errors import Error, suggestion
from mdd.formats.definitions import Definitions
from mdd.formats.openpsa.grammar import OPERATIONS, REFUSED_EXPRESSIONS, UNITS
from mdd.formats.openpsa.scopes import Definition, Names, Scope, body
from mdd.formats.text import Reading, parse_truth, parse_whole
from mdd.formats.xml import FAULTY, Element
from mdd.model.component import DEFAULT_MISSION
from mdd.model.quantity import LAWS, TIME, Expression, Quantity, formula, parameter
from mdd.recursion import Recursion, each

_TO_HOURS = {"years": 8760.0, "years-1": 1 / 8760.0, "fit": 1e-9}
_Z95 = 1.6448536269514722

# Which arguments of a law are rates (r) and which are times (t).
_DIMENSIONS = {
    ("exponential", 2): "rt",
    ("repairable", 4): "rr-t",
    ("weibull", 4): "t-tt",
    ("periodic-test", 4): "rttt",
    ("periodic-test", 5): "rrttt",
    ("periodic-test", 11): "rrrtt-t---t",
}


class Expressions:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.names = Names()
        self.parameters: Definitions[Quantity] = Definitions(reading, self._parameter, 0.5)
        self.units: dict[Quantity, str] = {TIME: "hours"}

    def content(self, holder: Element, scope: Scope) -> Recursion[Quantity]:
        element = body(holder)
        if element is None:
            if FAULTY not in holder.attributes:
                raise Error(f"<{holder.tag}> has no value", holder.source)
            return 0.5
        return (yield from self.read(element, scope))

    def read(self, element: Element, scope: Scope) -> Recursion[Quantity]:
        if FAULTY not in element.attributes:
            with self.reading.at(element.source):
                return (yield from self._read(element, scope))
        return 0.5

    def _read(self, element: Element, scope: Scope) -> Recursion[Quantity]:
        tag = element.tag
        if tag == "float":
            return element.number("value")
        if tag == "int":
            return float(parse_whole(element["value"], "'value' of <int>"))
        if tag in ("bool", "constant"):
            return float(parse_truth(element["value"], f"'value' of <{tag}>"))
        if tag in REFUSED_EXPRESSIONS.split():
            raise Error(f"<{tag}> is not supported")
        if tag == "system-mission-time":
            return self._time(element)
        if tag == "parameter":
            name = self.names.resolve(element["name"], scope)
            value: Quantity = yield self.parameters.use(name, element.source)
            unit = _unit(element)
            if unit and isinstance(value, Expression) and self.units.get(value) != unit:
                raise Error(f"'{name}' is used in {unit}, but not defined with that unit")
            return value
        arguments = yield from each(self.read(child, scope) for child in _arguments(element))
        return self._operation(element, arguments)

    def _parameter(self, name: str, definition: Definition) -> Recursion[Quantity]:
        element, scope = definition
        value = yield self.content(element, scope)
        named = parameter(name, value, source=element.source)
        unit, inherited = _unit(element), self.units.get(value)
        if unit and inherited and unit != inherited and {unit, inherited} & set(_TO_HOURS):
            raise Error(f"'{name}' is in {unit}, but its value is in {inherited}")
        if known := unit or inherited:
            self.units[named] = known
        return named

    def _time(self, element: Element) -> Quantity:
        unit = _unit(element)
        if unit in (None, "hours"):
            return TIME
        if unit != "years":
            raise Error(f"the mission time is in hours or years, not in {unit}")
        years = formula("div", TIME, _TO_HOURS["years"])
        self.units[years] = "years"
        return years

    def _operation(self, element: Element, arguments: list[Quantity]) -> Quantity:
        operation, source = element.tag.lower().removesuffix("-deviate"), element.source
        match operation, arguments:
            case "pi", _:
                return math.pi
            case (("glm" | "exponential"), [on_demand, rate, repair_rate, time]):
                operation, arguments = "repairable", [rate, repair_rate, on_demand, time]
            case "weibull", [scale, shape, time]:
                arguments = [scale, shape, 0.0, time]
            case "lognormal", [mu, sigma]:
                mean = formula("exp", formula("add", mu, formula("mul", sigma, sigma, 0.5)))
                arguments = [mean, formula("exp", formula("mul", sigma, _Z95)), 0.95]
            case "histogram", _:
                return self._histogram(element, arguments)
            case "periodic-test", [*others, bad_restart, _] if len(others) == 9 and bad_restart:
                self.reading.warn(
                    "a bad restart can follow a test or a repair, as in the standard; in SCRAM "
                    "it follows only a repair",
                    source,
                )
        if operation in LAWS:
            arguments = self._in_hours(_DIMENSIONS[operation, len(arguments)], arguments, element)
        result = formula(operation, *arguments, source=source)
        if operation not in LAWS:
            self._pass_unit(result, element)
        return result

    def _in_hours(self, dimensions: str, arguments: list[Quantity], law: Element) -> list[Quantity]:
        """Laws are hourly. Convert where every unit is known, and refuse where one is not."""
        timed = [(kind, value) for kind, value in zip(dimensions, arguments) if kind != "-"]
        for kind, value in timed:
            unit = self.units.get(value, "float")
            if unit in (("hours", "years") if kind == "r" else ("hours-1", "years-1", "fit")):
                raise Error(f"<{law.tag}> wants a {'rate' if kind == 'r' else 'time'}, not {unit}")
        units = {self.units.get(value) for _, value in timed if value != 0.0}
        if units & {"years", "years-1"} and units - {"hours", "hours-1", *_TO_HOURS}:
            raise Error(f"<{law.tag}> mixes years with a number of no unit; give each a unit")
        if foreign := sorted(unit for unit in _TO_HOURS if unit in units):
            self.reading.warn(
                f"{' and '.join(foreign)} converted to hours for <{law.tag}>", law.source
            )
        return [
            formula("mul", value, _TO_HOURS[self.units[value]])
            if kind != "-" and self.units.get(value) in _TO_HOURS
            else value
            for kind, value in zip(dimensions, arguments)
        ]

    def _pass_unit(self, result: Expression, element: Element) -> None:
        foreign = [self.units[a] for a in result.arguments if self.units.get(a) in _TO_HOURS]
        if foreign and result.operation in ("lognormal", "normal", "uniform"):
            self.units[result] = foreign[0]
        elif foreign:
            message = f"a value in {foreign[0]} enters <{element.tag}> as written, unconverted"
            self.reading.warn(message, element.source)

    def _histogram(self, element: Element, arguments: list[Quantity]) -> Quantity:
        """The standard gives each bin a value; SCRAM gives it a weight. Say which was read."""
        from mdd.model.evaluation import Evaluator

        evaluate = Evaluator(DEFAULT_MISSION)
        valued = evaluate(arguments[-2]) >= 1 and sum(map(evaluate, arguments[2::2])) < 1 - 1e-6
        chosen = formula("steps" if valued else "histogram", *arguments, source=element.source)
        reading = "values, as in the standard" if valued else "weights, as in SCRAM"
        message = (
            f"the second numbers of these bins are read as {reading}; mean {evaluate(chosen):.6g}"
        )
        self.reading.warn(message, element.source)
        return chosen


def _unit(element: Element) -> str | None:
    unit = element.get("unit")
    if unit is not None and unit not in UNITS:
        raise Error(f"there is no unit '{unit}'{suggestion(unit, UNITS)}", element.source)
    return unit


def _arguments(element: Element) -> list[Element]:
    """An operation's arguments in a row, with cases and bins opened."""
    children = element.children
    if element.tag in ("switch", "histogram"):
        lone, pairs = (
            (children[-1:], children[:-1])
            if element.tag == "switch"
            else (children[:1], children[1:])
        )
        if (
            not lone
            or lone[0].tag in ("case", "bin")
            or any(pair.tag not in ("case", "bin") or len(pair.children) != 2 for pair in pairs)
            or not (pairs or element.tag == "switch")
        ):
            raise Error(
                "a switch is cases and a default; a histogram is a start and bins, each a pair"
            )
        inner = [child for pair in pairs for child in pair.children]
        return inner + lone if element.tag == "switch" else lone + inner
    counts = OPERATIONS[element.tag]
    if len(children) not in counts:
        wanted = " or ".join(map(str, counts)) if isinstance(counts, tuple) else "one or more"
        raise Error(f"<{element.tag}> takes {wanted} arguments, not {len(children)}")
    return children
