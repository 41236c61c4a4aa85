"""How often the top occurs and for how long it holds; PFD and PFH, with their integrity levels."""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple

import numpy as np
from attrs import frozen

from mdd.analysis.result import Kind, Result, Table
from mdd.analysis.time.doubts import Gain, gain_by_uncertainty, with_rates_split
from mdd.analysis.time.movers import UNAVAILABILITY, Unknown, has_repair
from mdd.analysis.time.occurrences import Recurrence
from mdd.analysis.time.rates import (
    bounded_rates,
    counted_rates,
    per_hour,
    probability_at_end,
    rate_caveats,
)
from mdd.analysis.time.timeline import over_mission, over_time
from mdd.budget import Budget
from mdd.errors import Error
from mdd.model.quantity import DEVIATES
from mdd.model.weights import depends_on_time, expressions_of, require_values
from mdd.query import Query

# IEC 61508: a figure must be below the first for SIL 1, below the second for SIL 2, and so on.
LOW_DEMAND = (1e-1, 1e-2, 1e-3, 1e-4)
HIGH_DEMAND = (1e-5, 1e-6, 1e-7, 1e-8)
_ON_THE_LIMIT = 1e-9  # a figure this close below a limit may be on it, but for rounding
_CANCELLING = 1e-3  # occurrences under this share of P(0) are counted, and not left by subtraction
_ALL_TIME = 1e40  # hours, within which a formula is probed for the steady state
_ONLY_BOUNDED = (
    "The top is not monotone, or tests start and end it on one date, and it could not be compared "
    "before and after each change; so the frequency is an upper bound."
)


@frozen(kw_only=True)
class Frequency(Result):
    """How often the top occurs, and for how much of the time it holds; from `System.frequency`.

    What is undefined or unknown is None. For kind `bound` the figures are upper bounds, so each
    SIL is still certain. An estimate has SIL 0.

    Attributes
    ----------
    level : int
        The event is that the top is at this level or above.
    time : float
        The mission, in hours; infinite for the steady state.
    occurrences : float or None
        How often the top is expected to begin within the mission. A top that holds at time 0 has
        not begun within it.
    frequency : float or None
        The occurrences per hour of the mission: the PFH of IEC 61508.
    mean_unavailability : float
        The expected share of the mission in which the top holds: the average PFD.
    sil_low_demand : int
        The safety integrity level, 0 to 4, that the PFD reaches.
    sil_high_demand : int
        The one that `rate_while_up` reaches. That is never below the PFH, and close to it unless
        the top is likely, or can hold at time 0.
    rate_while_up : float or None
        The figure that `System.assess` judges: the occurrences, with a top that holds at time 0
        counted as one, per hour in which the top does not hold.
    mean_up_time : float or None
        The hours without the top, per occurrence. It is not the mean time to the first failure.
    mean_down_time : float or None
        The hours with the top, per spell of it; None if nothing can end it.
    intensity : float or None
        The occurrences per hour at the end of the mission, apart from any on the date of a test.
    initial_probability : float or None
        That the top holds at time 0.

    Examples
    --------
    >>> pump = mdd.FaultTree(mdd.Event("pump", mdd.repairable(2e-6, 0.125)))
    >>> result = pump.frequency(time=float("inf"))
    >>> round(result.mean_up_time), round(result.mean_down_time), result.sil_high_demand
    (500000, 8, 1)
    """

    level: int
    time: float
    occurrences: float | None
    frequency: float | None
    mean_unavailability: float
    sil_low_demand: int
    sil_high_demand: int
    rate_while_up: float | None
    mean_up_time: float | None
    mean_down_time: float | None
    intensity: float | None
    initial_probability: float | None

    def table(self) -> Table:
        """Give the figures as one row.

        Returns
        -------
        Table

        Examples
        --------
        >>> pump = mdd.FaultTree(mdd.Event("pump", mdd.repairable(2e-6, 0.125)))
        >>> pump.frequency().table().columns[:3]
        ('occurrences', 'frequency', 'mean_unavailability')
        """
        columns = (
            *("occurrences", "frequency", "mean_unavailability"),
            *("sil_low_demand", "sil_high_demand", "rate_while_up"),
            *("mean_up_time", "mean_down_time", "intensity", "initial_probability"),
        )
        return Table(columns, [[getattr(self, column) for column in columns]])


class _Figures(NamedTuple):
    mean_unavailability: float
    occurrences: float | None = None
    frequency: float | None = None
    rate_while_up: float | None = None
    mean_up_time: float | None = None
    mean_down_time: float | None = None
    intensity: float | None = None
    initial_probability: float | None = None


class _Found(NamedTuple):
    figures: _Figures
    exact: bool = True
    notes: tuple[str, ...] = ()
    nominal: bool = False  # intervals were set aside


def frequency(query: Query, level: int, time: float, budget: Budget) -> Frequency:
    require_values(query.leaves)
    if time <= 0:
        raise Error("a frequency needs a mission longer than 0 hours")
    timed = depends_on_time(query.leaves)
    if timed:
        query.refuse_joint_evidence("a frequency")
    found = _find(query, level, time, budget)
    notes, caveats = list(found.notes), [*query.caveats, *rate_caveats(query, timed)]
    if not timed:
        notes.append("No probability depends on time, so the top holds from the start or never.")
    elif found.figures.mean_down_time is not None and has_repair(query):
        notes.append(UNAVAILABILITY)
    if (initially := found.figures.initial_probability) and time < math.inf:
        notes.append(
            f"With probability {initially:.3g} the top holds at time 0. That is no occurrence, but "
            "the rate while up counts it as one, and so do the SIL for high demand, `assess` and "
            "the mean failure rate of `curve`."
        )
    if query.fixed and timed:
        notes.append("What is given stays so for the whole mission.")
    if any(part.operation in DEVIATES for part in expressions_of(query.leaves)):
        notes.append("Uncertain parameters are at their means.")
    if found.nominal:
        caveats.append("intervals are at their nominal values")
    low = high = 0
    if caveats:
        notes.append("An estimate shows no SIL, so both are 0.")
    else:
        low, high = _integrity_levels(found.figures)
        fair, reasons = _fair_levels(query, level, time, found.figures, budget)
        if fair != (low, high):
            notes.append(f"A SIL is lower than its figure suggests, since {' and '.join(reasons)}.")
        low, high = fair
    return Frequency(
        top=query.name,
        kind=Kind.EXACT if found.exact else Kind.BOUND,
        notes=query.notes(*notes),
        caveats=tuple(caveats),
        level=level,
        time=time,
        sil_low_demand=low,
        sil_high_demand=high,
        **found.figures._asdict(),
    )


def _find(query: Query, level: int, time: float, budget: Budget) -> _Found:
    if time == math.inf:
        return _in_steady_state(Recurrence(query, level, _ALL_TIME, budget))
    return _over_mission(Recurrence(query, level, time, budget))


def _over_mission(process: Recurrence) -> _Found:
    query, level, time, budget = process.query, process.level, process.mission, process.budget
    rates = bounded_rates(
        query, level, time, budget, probability_at_end(query, level, time, budget)
    )
    if rates is not None and rates.exact:  # of plain probabilities, which need no diagram
        always, rate = rates.occurrences, per_hour(rates.occurrences, rates.up_time)
        figures = _Figures(always, 0.0, 0.0, rate, intensity=0.0, initial_probability=always)
        return _Found(figures)
    if rates is not None and not rates.doubt:
        most = rates.occurrences
        figures = _Figures(most, most, most / time, per_hour(most, rates.up_time))
        note = "The top never ends, so each figure is bounded by its greatest final probability."
        return _Found(figures, False, (note,))
    if rates is not None and not (query.vague and query.has_point_values):
        raise Error(f"the frequency of '{query.name}' is not known: {rates.doubt}")
    return _followed(process)


def _followed(process: Recurrence) -> _Found:
    query, level, time, budget = process.query, process.level, process.mission, process.budget
    rates = counted_rates(process)
    initially, nominal = process.probability(0.0), bool(query.vague)
    down_time: float | None = initially * time
    if depends_on_time(query.leaves):
        down_time = over_mission(query, over_time(query, level, True, budget), time)
    if down_time is None:
        raise Error(f"the curve of '{query.name}' is too jagged for its mean to be found")
    figures = _Figures(min(down_time / time, 1.0), initial_probability=initially)
    if rates.doubt:
        note = f"The frequency is not known, so no SIL is shown for it: {rates.doubt}."
        return _Found(figures, True, (note,), nominal)
    occurrences, intensity, exact = max(rates.occurrences - initially, 0.0), None, rates.exact
    with contextlib.suppress(Unknown):
        if not depends_on_time(query.leaves):
            occurrences = intensity = 0.0
        else:
            intensity = float(process.starts.intensity(np.array([time]))[0])
            if occurrences < _CANCELLING * initially:
                occurrences = process.starts.within(time)
            exact &= process.starts.exact
    figures = figures._replace(
        occurrences=occurrences,
        frequency=occurrences / time,
        rate_while_up=per_hour(rates.occurrences, rates.up_time),
        intensity=intensity,
    )
    if exact and depends_on_time(query.leaves):
        ends = bool(process.endings.movers) and rates.occurrences > 0
        figures = figures._replace(
            mean_up_time=_per_spell(rates.up_time, occurrences),
            mean_down_time=down_time / rates.occurrences if ends else None,
        )
    return _Found(figures, exact, () if exact else (_ONLY_BOUNDED,), nominal)


def _in_steady_state(process: Recurrence) -> _Found:
    """There the top ends as often as it starts."""
    down, up = process.probability(math.inf), process.probability(math.inf, holds=False)
    initially, nominal = process.probability(0.0), bool(process.query.vague)
    figures = _Figures(down, initial_probability=initially)
    try:
        endings = process.endings
        often = float(endings.intensity(np.array([math.inf]))[0])
    except Unknown as reason:
        note = f"The frequency is not known, so no SIL is shown for it: {reason}."
        return _Found(figures, True, (note,), nominal)
    figures = figures._replace(frequency=often, intensity=often)
    if often:
        figures = figures._replace(occurrences=math.inf, rate_while_up=per_hour(often, up))
        if not endings.exact:
            return _Found(figures, False, (_ONLY_BOUNDED,), nominal)
        return _Found(
            figures._replace(mean_up_time=up / often, mean_down_time=down / often), nominal=nominal
        )
    figures = figures._replace(occurrences=None if endings.movers else max(down - initially, 0.0))
    note = (
        "In the long run the top holds for ever or not at all, so its frequency is 0 and shows no "
        "SIL; give a finite time."
    )
    return _Found(figures, True, (note,), nominal)


def _per_spell(hours: float, spells: float) -> float | None:
    if spells > 0:
        return hours / spells
    return math.inf if hours else None


def _integrity_levels(figures: _Figures, gain: Gain | None = None) -> tuple[int, int]:
    def reached(figure: float | None, factor: float, limits: tuple[float, ...]) -> int:
        if figure is None:
            return 0
        return sum(factor * figure * (1 + _ON_THE_LIMIT) < limit for limit in limits)

    on_unavailability, on_rate = gain or Gain()
    return (
        reached(figures.mean_unavailability, on_unavailability, LOW_DEMAND),
        reached(figures.rate_while_up, on_rate, HIGH_DEMAND),
    )


def _fair_levels(
    query: Query, level: int, time: float, figures: _Figures, budget: Budget
) -> tuple[tuple[int, int], list[str]]:
    """The levels that also hold without the conventions that can flatter a model, and which of
    those cost a level. `assess` tries the same."""
    plain = low, high = _integrity_levels(figures)
    if plain == (0, 0) or not query.has_point_values or not expressions_of(query.leaves):
        return plain, []
    tried = {}
    if (split := with_rates_split(query, time)) is not None:
        reason = "its common causes split a probability that is not small, in place of the rate"
        tried[reason] = _integrity_levels(_find(split, level, time, budget).figures)
    gain = gain_by_uncertainty(query, level, time, None, budget)
    tried["uncertain parameters raise the mean"] = _integrity_levels(figures, gain)
    lows, highs = zip(plain, *tried.values())
    reasons = [reason for reason, own in tried.items() if own[0] < low or own[1] < high]
    return (min(lows), min(highs)), reasons
