"""One chunk of trials, in a form that can travel to another process or machine."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mdd.analysis.conditioning import Conditionals, Members, by_owner, ratio
from mdd.analysis.importance import as_event
from mdd.analysis.simulation.sampling import Draws
from mdd.analysis.simulation.stacked import fill_rated, lognormal_rate
from mdd.analysis.weights import state_row
from mdd.errors import Error, Source
from mdd.kernel.sweep import Sweep
from mdd.model.evaluation import Evaluator
from mdd.model.quantity import Expression, Quantity

SIMULATED_MEASURES = (
    "birnbaum",
    "criticality",
    "diagnosis",
    "raw",
    "rrw",
    "given_true",
    "given_false",
)


class Variable(NamedTuple):
    name: str
    source: Source | None
    probabilities: Sequence[Quantity | None]
    levels: Sequence[int]
    shown: Members | None


class Chunk(NamedTuple):
    """At one time. The rows of `means` and the rest are the top, the states, then the measures."""

    top: Any
    means: Any
    squares: Any  # the sum of squared distances from the mean
    sample: Any  # the first few trials
    clipped: int


class Job(NamedTuple):
    sweep: Sweep
    variables: Sequence[Variable]
    parameters: Sequence[Expression]
    payoffs: Any  # by terminal: a row for the top's event, and one for each state
    evidence: Sequence[float] | None
    events: Sequence[str]  # those whose importance is wanted
    times: Sequence[float]
    sampling: str
    seed: int

    def run(self, chunk: int, size: int, kept: int) -> list[Chunk]:
        draws = Draws(self.parameters, self.sampling, self.seed, chunk, size)
        weights, results = np.empty((self.sweep.inputs, size)), []
        for time in self.times:
            clipped = self._fill(weights, time, draws)
            masses = np.empty((self.sweep.outputs, size))
            self.sweep.run_batch(weights, masses)
            rows = [masses[payoff].sum(axis=0) for payoff in self.payoffs]
            if self.evidence is not None:
                likelihood = masses[np.flatnonzero(self.evidence)].sum(axis=0)
                if not likelihood.all():
                    raise Error("impossible evidence: in some trials it has probability 0")
                rows = [row / likelihood for row in rows]
            values = np.array(rows + self._measures(weights, rows[0]))
            with np.errstate(invalid="ignore"):
                means = values.mean(axis=1)
                squares = ((values - means[:, None]) ** 2).sum(axis=1)
            results.append(
                Chunk(values[0].copy(), means, squares, values[:, :kept].copy(), clipped)
            )
        return results

    def _fill(self, weights: Any, time: float, draws: Draws) -> int:
        """Returns how many probabilities had to be brought back into range."""
        clipped = start = 0
        evaluate, rated = Evaluator(time, draws), []
        for variable in self.variables:
            given = variable.probabilities
            block = weights[start : start + len(given)]
            start += len(given)
            if rate := lognormal_rate(given):
                rated.append((start - len(given), rate))
                continue
            for row, values in zip(block, state_row(given, evaluate)):
                row[:] = values
            lowest = block.min()
            if np.isnan(lowest):
                raise Error(
                    f"'{variable.name}': in some trials its probability is not a number",
                    variable.source,
                )
            if lowest >= 0 and None in given:
                continue
            known = [state for state, value in enumerate(given) if value is not None]
            wrong = (block.min(axis=0) < -1e-12) | (np.abs(block.sum(axis=0) - 1) > 1e-9)
            clipped += int(np.count_nonzero(wrong))
            np.clip(block, 0.0, 1.0, out=block)
            if None in given:
                block[given.index(None), wrong] = np.maximum(
                    1 - block[known][:, wrong].sum(axis=0), 0.0
                )
            if not block.sum(axis=0).all():
                raise Error(
                    f"'{variable.name}': in some trials no state has any probability",
                    variable.source,
                )
            block /= block.sum(axis=0)
        fill_rated(weights, rated, draws, time)
        return clipped

    def _measures(self, weights: Any, top: Any) -> list[Any]:
        if not self.events:
            return []

        def swept(payoffs: Any) -> Any:
            wanted = array("d", map(float, payoffs))
            return np.array(
                [self.sweep.conditionals(trial, wanted)[1:3] for trial in trials]
            ).transpose(1, 2, 0)

        trials = np.ascontiguousarray(weights.T)
        given, excess = swept(self.payoffs[0])
        if self.evidence is not None:
            likelihoods = swept(self.evidence)[0][: len(weights)]
            given = excess = ratio(given[: len(weights)], likelihoods)
            first = len(self.variables[0].levels)
            weights = weights * likelihoods / (weights * likelihoods)[:first].sum(axis=0)
        found, start = dict[str, Conditionals](), 0
        for variable in self.variables:
            span = slice(start, start := start + len(variable.levels))
            own = Conditionals(variable.levels, weights[span], given[span], excess[span])
            found |= by_owner(variable.name, own, variable.shown)
        measures = [as_event(found[name], top) for name in self.events]
        return [
            np.broadcast_to(getattr(each, key), top.shape)
            for each in measures
            for key in SIMULATED_MEASURES
        ]
