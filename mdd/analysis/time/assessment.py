"""Whether the top meets the safety requirement for its severity."""

from __future__ import annotations

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from attrs import evolve, frozen

from mdd.analysis.probability.states import Probability, probability
from mdd.analysis.result import Kind, Result, Table
from mdd.analysis.time.order import order_of
from mdd.budget import Budget
from mdd.checks import number, whole
from mdd.compiler.shape import RISES
from mdd.errors import Error, suggestion
from mdd.model.quantity import DEVIATES
from mdd.model.weights import expressions_of
from mdd.query import Query
from mdd.solvers.solver import PRUNED

_SMALL = 0.01  # up to here, P / T is within half a percent of the constant rate that gives P
_STEPS = 32  # in the lower bound on the hours without the top
_ON_THE_LIMIT = 1e-12  # a rate this close to its limit is on it: quadrature has no more digits


class Requirement(NamedTuple):
    """What a severity demands.

    Attributes
    ----------
    order : int
        The least order of the top: so many failures must be needed to bring it about.
    rate : float
        The greatest rate of the top, per hour.
    """

    order: int
    rate: float


ACCEPTABILITY: Mapping[str, Requirement] = MappingProxyType(
    {
        "catastrophic": Requirement(2, 1e-9),
        "hazardous": Requirement(1, 1e-7),
        "major": Requirement(1, 1e-5),
        "minor": Requirement(1, 1e-3),
    }
)


@frozen(kw_only=True)
class Assessment(Result):
    """The verdict of `System.assess`. It is true when the requirement is shown to be met.

    An estimate never is. For kind `bound`, both rates are upper bounds, so a pass is still certain.

    Attributes
    ----------
    severity : str
        As the table spells it.
    requirement : Requirement
        Its least `order` and its greatest `rate`.
    order : int or None
        The fewest failures that bring the top about; None if it cannot occur.
    mean_failure_rate : float
        The expected occurrences of the top, per hour of the mission.
    rate_while_up : float
        The same per hour in which the top does not hold. This is the rate that is judged.
    time : float
        The mission, in hours.

    Examples
    --------
    >>> tree = mdd.FaultTree(mdd.Event("pump", mdd.exponential(2e-6)))
    >>> verdict = tree.assess("major")
    >>> bool(verdict), f"{verdict.rate_while_up:.1e}"
    (True, '2.0e-06')
    """

    severity: str
    requirement: Requirement
    order: int | None
    mean_failure_rate: float
    rate_while_up: float
    time: float

    @property
    def order_met(self) -> bool:
        """Whether the order is shown to be at least that required.

        Examples
        --------
        >>> tree = mdd.FaultTree(mdd.Event("pump", mdd.exponential(2e-6)))
        >>> tree.assess("catastrophic").order_met
        False
        """
        return not self.caveats and (self.order is None or self.order >= self.requirement.order)

    @property
    def rate_met(self) -> bool:
        """Whether `rate_while_up` is shown to be within the limit.

        Examples
        --------
        >>> tree = mdd.FaultTree(mdd.Event("pump", mdd.exponential(2e-6)))
        >>> tree.assess("major").rate_met, tree.assess("hazardous").rate_met
        (True, False)
        """
        limit = self.requirement.rate * (1 + _ON_THE_LIMIT)
        return not self.caveats and self.rate_while_up <= limit

    @property
    def met(self) -> bool:
        """Whether both the order and the rate are met; the truth value of the result.

        Examples
        --------
        >>> tree = mdd.FaultTree(mdd.Event("pump", mdd.exponential(2e-6)))
        >>> tree.assess("minor").met
        True
        """
        return self.order_met and self.rate_met

    def __bool__(self) -> bool:
        return self.met

    def table(self) -> Table:
        """A row for the order and one for the rate, each beside its limit.

        Returns
        -------
        Table

        Examples
        --------
        >>> tree = mdd.FaultTree(mdd.Event("pump", mdd.exponential(2e-6)))
        >>> tree.assess("minor").table().rows[0]
        ('order', 1, 1, True)
        """
        rows = [
            ("order", self.order, self.requirement.order, self.order_met),
            ("mean failure rate", self.rate_while_up, self.requirement.rate, self.rate_met),
        ]
        return Table(("criterion", "value", "limit", "met"), rows)


def assess(
    query: Query,
    severity: str,
    table: Mapping[str, tuple[int, float]],
    level: int,
    time: float,
    budget: Budget,
) -> Assessment:
    severity, requirement = _requirement(severity, table)
    if time <= 0:
        raise Error("a mean failure rate needs a mission longer than 0 hours")
    order = order_of(query, level, time, budget)
    chance = probability(query, level, time, budget.share(_PROBABILITY_SHARE))
    notes, caveats = list(chance.notes), list(query.caveats)
    if query.vague:
        notes = list(query.notes("The data are intervals, so the rates are upper bounds."))
    if chance.time is None:
        notes.append(f"No probability depends on time; each is taken to be for all {time:g} hours.")
    if any(part.operation in DEVIATES for part in expressions_of(query.leaves)):
        notes.append("Uncertain parameters are at their means.")
    rates = _rates(query, level, time, budget, chance)
    if rates.doubt:
        caveats.append(f"P(T) / T may understate how often it occurs ({rates.doubt})")
    if len(query.model.phases) > 1 and chance.time is not None:
        caveats.append("a mean over the phases may understate how often it occurs")
    if query.initiator is not None:
        caveats.append("the figures are given the initiator; `mdd sequences` has the frequency")
    result = Assessment(
        top=query.name,
        kind=Kind.EXACT if rates.exact else Kind.BOUND,
        notes=tuple(notes),
        caveats=tuple(caveats),
        severity=severity,
        requirement=requirement,
        order=order,
        mean_failure_rate=rates.occurrences / time,
        rate_while_up=_per_hour(rates.occurrences, rates.up_time),
        time=time,
    )
    if result.met and query.has_point_values and expressions_of(query.leaves):
        return evolve(result, caveats=_doubts(query, level, result, chance, budget))
    return result


def _requirement(severity: str, table: Mapping[str, tuple[int, float]]) -> tuple[str, Requirement]:
    """With the severity as the table spells it."""
    by_folded = {name.casefold(): name for name in table}
    if str(severity).casefold() not in by_folded:
        hint = suggestion(str(severity), table) or f"; there are {', '.join(table)}"
        raise Error(f"there is no severity '{severity}'{hint}")
    severity = by_folded[severity.casefold()]
    order, rate = table[severity]
    return severity, Requirement(
        whole(order, "the least order"), number(rate, "the greatest rate", 0)
    )


def _doubts(
    query: Query, level: int, passed: Assessment, chance: Probability, budget: Budget
) -> tuple[str, ...]:
    """The conventions of the model under which a fairer figure would be over the limit."""
    from mdd.analysis.time.doubts import gain_by_shared_uncertainty, with_rates_split

    time, limit, found = passed.time, passed.requirement.rate * (1 + _ON_THE_LIMIT), []
    if (split := with_rates_split(query, time)) is not None:
        rates = _rates(split, level, time, budget, probability(split, level, time, budget))
        if (rate := _per_hour(rates.occurrences, rates.up_time)) > limit:
            found.append(
                "its common causes split a probability that is not small, and splitting the rate "
                f"gives {rate:.2g} per hour"
            )
    gain = gain_by_shared_uncertainty(query, level, time, chance.upper, budget)
    if (rate := gain * passed.rate_while_up) > limit:
        found.append(f"uncertain parameters that are shared may raise the mean rate to {rate:.2g}")
    return tuple(found)


_PROBABILITY_SHARE = 0.6  # of the time that is left: the rates and the doubts come after it


class _Rates(NamedTuple):
    """If not exact, the occurrences are an upper bound and the hours a lower one."""

    occurrences: float
    up_time: float
    exact: bool
    doubt: str = ""  # why they are not even that


def _per_hour(occurrences: float, hours: float) -> float:
    if hours > 0:
        return occurrences / hours
    return math.inf if occurrences else 0.0


def _rates(query: Query, level: int, time: float, budget: Budget, chance: Probability) -> _Rates:
    highest, exact = chance.upper, chance.lower == chance.upper and not query.vague
    if query.vague:
        highest = _upper(query, level, time, budget)
    if chance.time is None and not expressions_of(query.leaves):
        return _Rates(highest, _up_time_of_plain(highest, time), exact)
    from mdd.analysis.time.timeline import solver_over_time

    costly = chance.method == "elimination" and solver_over_time(query, level, budget).is_costly
    if chance.method == PRUNED or costly:
        return _rates_from_bounds(query, time, chance, highest)
    from mdd.analysis.time.occurrences import Unknown, ending_variables, expected_occurrences
    from mdd.analysis.time.timeline import over_mission, over_time

    if query.vague:
        if ending_variables(query, level, time, budget):
            return _Rates(highest, time, False, "the top can recur, and the data are intervals")
        if chance.time is None:
            return _Rates(highest, _up_time_of_plain(highest, time), False)
        # The top never ends, so at the end of each step it is at its most probable.
        steps = 1 if highest <= _SMALL else _STEPS
        ends = [_upper(query, level, time * k / steps, budget) for k in range(1, steps)]
        return _Rates(highest, time * (1 - math.fsum([*ends, highest]) / steps), False)
    try:
        count, exact = expected_occurrences(query, level, time, budget)
    except Unknown as reason:
        return _Rates(highest, time, False, str(reason))
    if chance.time is None:
        return _Rates(count, _up_time_of_plain(count, time), exact)
    up_time = over_mission(query, over_time(query, level, False, budget), time)
    if up_time is None:
        return _Rates(count, time, False, "the curve is too jagged")
    return _Rates(count, up_time, exact)


def _rates_from_bounds(query: Query, time: float, chance: Probability, highest: float) -> _Rates:
    """A top that never ends occurs at most once, and is at its most probable at the end."""
    from mdd.analysis.time.occurrences import can_end

    if not query.is_plainly_monotone or any(can_end(own, RISES, time) for own in query.leaves):
        return _Rates(highest, time, False, "the top may recur, and has no diagram")
    if chance.time is None:
        return _Rates(highest, _up_time_of_plain(highest, time), False)
    return _Rates(highest, time * (1 - highest), False)


def _upper(query: Query, level: int, time: float, budget: Budget) -> float:
    from mdd.analysis.bounds import bounds

    return bounds(query, "independence", level, time, budget).upper


def _up_time_of_plain(probability: float, time: float) -> float:
    """A plain probability does not say when the top occurs. A small one is spread over the whole
    mission, as is usual; a larger one is taken to come from a constant rate."""
    if probability <= _SMALL:
        return time
    return time * probability / -math.log1p(-probability) if probability < 1 else 0.0
