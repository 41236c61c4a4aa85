"""The value of an expression, at many times or for many trials at once."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from mdd.errors import Error
from mdd.model import deviates, laws
from mdd.model.laws import Values
from mdd.model.quantity import DEVIATES, Expression, Fuzzy, Interval, Quantity, vague_parts
from mdd.recursion import post_order


def _folded(operation: Any) -> Callable[..., Values]:
    return lambda *values: reduce(operation, values)


def _switch(*values: Values) -> Values:
    result = values[-1]
    for condition, value in reversed(list(zip(values[:-1:2], values[1::2]))):
        result = np.where(condition != 0, value, result)
    return result


OPERATIONS: dict[str, Callable[..., Values]] = {
    **{name: getattr(np, name) for name in ("abs", "cos", "cosh", "exp", "log", "log10", "sin")},
    **{name: getattr(np, name) for name in ("sinh", "tan", "tanh", "sqrt", "ceil", "floor")},
    "parameter": lambda value: value,
    "neg": np.negative,
    "add": _folded(np.add),
    "sub": _folded(np.subtract),
    "mul": _folded(np.multiply),
    "div": _folded(np.divide),
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "mod": np.fmod,
    "pow": np.power,
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "mean": lambda *values: sum(values) / len(values),
    "not": np.logical_not,
    "and": lambda *values: reduce(np.logical_and, values, np.True_),
    "or": lambda *values: reduce(np.logical_or, values, np.False_),
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
    "ite": _switch,
    "switch": _switch,
    "exponential": lambda *values: -np.expm1(-laws.hazard("exponential", *values)),
    "weibull": lambda *values: -np.expm1(-laws.hazard("weibull", *values)),
    "repairable": laws.repairable,
    "periodic-test": laws.periodic_test,
}


def _requirements(operation: str, values: list[Values]) -> Iterator[tuple[Values, str]]:
    """What a law or a deviate demands of its arguments."""
    if operation in ("exponential", "repairable", "periodic-test"):
        for value in values:
            yield value >= 0, "rates and times cannot be negative"
    if operation == "repairable":
        yield values[2] <= 1, "the probability on demand cannot exceed 1"
    if operation == "periodic-test":
        interval, _, duration = laws.test_schedule(*values)
        yield interval > duration, "the interval must be longer than the test"
        for index in (5, 8, 9) if len(values) == 11 else ():
            yield values[index] <= 1, "a probability cannot exceed 1"
    if operation in ("weibull", "gamma", "beta"):
        yield (values[0] > 0) & (values[1] > 0), "its two parameters must be positive"
    if operation == "lognormal":
        yield values[0] >= 0, "the mean cannot be negative"
        yield values[1] >= 1, "the error factor cannot be below 1"
        yield (values[2] > 0.5) & (values[2] < 1), "the confidence must lie between 0.5 and 1"
    if operation == "normal":
        yield values[1] >= 0, "the deviation cannot be negative"
    if operation == "uniform":
        yield values[0] <= values[1], "lower is above upper"
    if operation in ("histogram", "steps"):
        for lower, upper in itertools.pairwise([values[0], *values[1::2]]):
            yield lower < upper, "the edges must rise"
    if operation == "histogram":
        for weight in values[2::2]:
            yield weight >= 0, "a weight cannot be negative"
        yield sum(values[2::2]) > 0, "some weight must be positive"


def point(value: Interval | Fuzzy) -> float:
    nominal = (value.cut(1) if isinstance(value, Fuzzy) else value).nominal
    if nominal is None:
        raise Error("it has an interval, where one number is needed; use bounds, or add a value")
    return nominal


Draw = Callable[[Expression, list[Values]], Values]


class Evaluator:
    """Evaluates each expression once. Deviates take their mean unless `draw` gives them."""

    def __init__(self, time: Values, draw: Draw | None = None) -> None:
        self.time = time
        self.draw = draw
        self.known: dict[Expression, Values] = {}

    def __call__(self, value: Quantity) -> Values:
        if isinstance(value, float):
            return np.float64(value)
        if not isinstance(value, Expression):
            return np.float64(point(value))
        if value not in self.known:
            for expression in post_order([value], self._unknown_arguments):
                arguments = [self(argument) for argument in expression.arguments]
                self.known[expression] = self._apply(expression, arguments)
        return self.known[value]

    def complement(self, value: Quantity) -> Values:
        """1 - value, without cancellation where the value is a law that nears 1."""
        if isinstance(value, Expression) and value.operation in ("exponential", "weibull"):
            with np.errstate(all="ignore"):
                return np.exp(-laws.hazard(value.operation, *map(self, value.arguments)))
        return 1.0 - self(value)

    def corners(self, value: Quantity, alpha: float) -> list[Quantity]:
        """The quantity with its intervals at each choice of ends; among them are its extremes."""
        if not vague_parts(value):
            return [value]
        if isinstance(value, Expression):
            choices = [self.corners(argument, alpha) for argument in value.arguments]
            return [
                Expression(value.operation, corner, source=value.source)
                for corner in itertools.product(*choices)
            ]
        interval = value.cut(alpha) if isinstance(value, Fuzzy) else value
        assert isinstance(interval, Interval)
        return [interval.lower, interval.upper]

    def _unknown_arguments(self, expression: Expression) -> list[Expression]:
        return [
            argument
            for argument in expression.arguments
            if isinstance(argument, Expression) and argument not in self.known
        ]

    def _apply(self, expression: Expression, arguments: list[Values]) -> Values:
        operation = expression.operation
        if operation == "time":
            return np.asarray(self.time, float)
        # A draw may stray out of a law's domain; its result is then clipped and counted.
        if self.draw is None or operation in DEVIATES:
            for holds, demand in _requirements(operation, arguments):
                if not np.all(holds):
                    raise Error(f"{operation}: {demand}", expression.source)
        # An unused branch of a conditional may divide by zero. What is used is checked later.
        with np.errstate(all="ignore"):
            if operation in DEVIATES:
                return (self.draw or deviates.mean)(expression, arguments)
            if operation == "sub" and (exponent := self._exponent(expression)) is not None:
                return -np.expm1(exponent)
            result = np.asarray(OPERATIONS[operation](*arguments), float)
            if operation in _SWALLOW_NAN:
                for argument in arguments[:-1:2] if OPERATIONS[operation] is _switch else arguments:
                    result = np.where(np.isnan(argument), np.nan, result)
            return result

    def _exponent(self, difference: Expression) -> Values | None:
        """x, if the expression is 1 - exp(x)."""
        match difference.arguments:
            case (1.0, Expression(operation="exp", arguments=(exponent,))):
                return self(exponent)
        return None


_SWALLOW_NAN = frozenset(
    {"not", "and", "or", "eq", "df", "lt", "gt", "leq", "geq", "ite", "switch"}
)
