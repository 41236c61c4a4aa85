"""The one place that picks a solver, and shares out the budget among those that it tries."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mdd.budget import Budget
from mdd.compiler.root import Root
from mdd.errors import OutOfSteps, ResourceError
from mdd.model.node import Gate, Node
from mdd.model.weights import flag_state, point_rows
from mdd.query import Query
from mdd.solvers.diagrams import DiagramSolver
from mdd.solvers.solver import Distribution, ExactSolver, Solver

# Steps that each order gets before another solver is tried. The first is the round of the race in
# which the hardest Aralia tree that has a BDD is finished. A multi-state top gives up sooner, as
# a BDD for each level is nearly always far smaller.
_STEP_LIMIT = 24_000_000
_MULTI_STATE_STEP_LIMIT = 2_000_000
_STEP_LIMITS_WITH_FLAGS = (800_000, _STEP_LIMIT)  # the first is the race's last short round
_READY_STEP_LIMIT = 16_000_000  # the race's round of the best two
_LONG_STEP_LIMIT = 256_000_000  # the race's last round with more than one order
_WIDE_VOTE = 5000  # nodes; beyond this, a BDD for each level is built sooner than one MDD
_MOST_LEVELS = 32  # beyond this, one large MDD beats a BDD for each level
_CANCELLATION = 1e-4  # a difference below this share of its terms is computed on its own
_PLANNING_SECONDS = 20  # with less time than this, elimination would only take it from the bounds
_DIAGRAM_SHARE, _ELIMINATION_SHARE = 0.5, 0.75  # of the time that is left


class Levels(NamedTuple):
    """The top's distribution: exactly as `masses`, or else as `tails`, the range of each "this
    level or above" from 0 to beyond the highest."""

    masses: Mapping[int, float] | None
    tails: Sequence[tuple[float, float]]
    method: str
    by_diagrams: bool


def exact_solver(
    query: Query, root: Root, budget: Budget, *, repeatable: bool = False
) -> ExactSolver:
    """If `repeatable`, its variables and its size follow from the root alone, as seeds need."""
    return _diagram_solver(query, root, budget, None, any_order=not repeatable)


def lightened(query: Query, root: Root, budget: Budget, *, keep_certain: bool = False) -> Root:
    """For an analysis that can do without flags as variables, but says more with them: the root
    with its flags folded, unless it is as soon built with them. If `keep_certain`, only those of
    probability 0 are folded."""
    folded = query.without_flags(root)
    flags = query.flags if folded != root else []
    if keep_certain:
        folded = folded._replace(kept_flags=frozenset(f for f in flags if flag_state(f)))
    if len(flags) == len(folded.kept_flags):
        return root
    for step_limit in _STEP_LIMITS_WITH_FLAGS:
        for candidate in (root, folded):
            if query.is_built_within(candidate, budget, step_limit):
                return candidate
    return folded


def ready_solver(query: Query, root: Root, budget: Budget) -> ExactSolver:
    """For a root that can be asked for in smaller parts: ResourceError unless it is soon built."""
    return _diagram_solver(query, root, budget, _READY_STEP_LIMIT)


def exact_masses(query: Query, root: Root, time: float, budget: Budget) -> Mapping[int, float]:
    """The probability of each value of a root, at whatever cost."""
    return _ask(exact_solver(query, root, budget), time, budget)[0].masses


def probability_of(query: Query, event: Node, time: float, budget: Budget) -> float:
    """Of any binary node of the query's model, exactly, under the same evidence."""
    other = query.with_top(event)
    return min(
        1.0, exact_masses(other, other.without_flags(other.root()), time, budget).get(1, 0.0)
    )


def levels(query: Query, time: float, budget: Budget) -> Levels:
    """By the cheapest solver that works."""
    root = query.without_flags(query.root())
    if query.joint:
        return _exactly(_diagram_solver(query, root, budget, None), time, budget)
    try:
        if query.order is None and _has_wide_vote(query):
            raise OutOfSteps("one diagram for all levels would be too large")
        step_limit = _STEP_LIMIT if query.highest == 1 else _MULTI_STATE_STEP_LIMIT
        solver = _diagram_solver(query, root, budget.share(_DIAGRAM_SHARE), step_limit)
    except ResourceError as error:
        stalled = error.with_traceback(None)  # its frames hold the abandoned diagrams
    else:
        return _exactly(solver, time, budget)
    if query.highest > _MOST_LEVELS:
        return _exactly(_diagram_solver(query, root, budget, None), time, budget)
    return _level_by_level(query, time, budget, stalled)


def has_diagram(query: Query, found: Levels, level: int, budget: Budget) -> bool:
    """Whether the diagram that sets and importance need is within reach, now that the top's
    distribution has been `found`. That diagram keeps the flags, and so can be far larger."""
    root = query.root(level)
    if not found.by_diagrams or query.joint or query.without_flags(root) == root:
        return found.by_diagrams
    try:
        query.compile(root, budget.share(_DIAGRAM_SHARE), _LONG_STEP_LIMIT)
    except ResourceError:
        return False
    return True


def _diagram_solver(
    query: Query, root: Root, budget: Budget, step_limit: int | None, any_order: bool = True
) -> DiagramSolver:
    compiled = query.compile(root, budget, step_limit, any_order=any_order)
    return DiagramSolver(compiled, query.impossible() if root.joint else None)


def _ask(solver: Solver, time: float, budget: Budget) -> tuple[Distribution, Solver]:
    return solver.distribution(point_rows(solver.components, time), budget), solver


def _exactly(solver: DiagramSolver, time: float, budget: Budget) -> Levels:
    return Levels(_ask(solver, time, budget)[0].masses, (), solver.method, True)


def _has_wide_vote(query: Query) -> bool:
    """A vote's diagram counts the inputs at every level at once, so its width is a power of k."""
    if query.highest == 1:
        return False
    for vote in query.nodes:
        if isinstance(vote, Gate) and vote.operation == "atleast":
            count = len(vote.inputs)
            width = math.comb(min(vote.k, count - vote.k) + vote.highest, vote.highest)
            if count * width > _WIDE_VOTE:
                return True
    return False


def _level_by_level(query: Query, time: float, budget: Budget, stalled: ResourceError) -> Levels:
    """Each "this level or above" is a binary question, with a far smaller diagram."""
    used: list[tuple[str, bool]] = []

    def solve(root: Root, share: float) -> Distribution:
        known = stalled if query.highest == 1 else None
        found, solver = _binary(query, query.without_flags(root), time, budget.share(share), known)
        used.append((solver.method, isinstance(solver, DiagramSolver)))
        return found

    count = query.highest + 1
    solved = [solve(query.root(level), 1 / (count - level)) for level in range(1, count)]
    tails = [Distribution({1: 1.0}), *solved, Distribution({0: 1.0})]
    if any(own.unknown for own in solved):
        if not any(own.of(0) or own.of(1) for own in solved):
            raise stalled
        ranges = [(own.of(1), min(1.0, own.of(1) + own.unknown)) for own in tails]
        method = next(method for (method, _), own in zip(used, solved) if own.unknown)
        return Levels(None, ranges, method, False)
    masses = {}
    for level, (reached, beyond) in enumerate(zip(tails, tails[1:])):
        larger, smaller = min((reached.of(1), beyond.of(1)), (beyond.of(0), reached.of(0)))
        masses[level] = larger - smaller
        if masses[level] < _CANCELLATION * larger:
            alone = solve(query.root()._replace(exactly=level), 0.5)
            if alone.unknown:
                raise stalled
            masses[level] = alone.of(1)
    if others := sorted(method for method, by_diagram in used if not by_diagram):
        return Levels(masses, (), others[0], False)
    return Levels(masses, (), "a diagram for each level" if count > 2 else used[0][0], True)


def _binary(
    query: Query, root: Root, time: float, budget: Budget, stalled: ResourceError | None
) -> tuple[Distribution, Solver]:
    """In turn: a diagram, elimination, a diagram of any size, and bounds. `stalled` is why the
    first has already failed, if it has."""

    def by_diagram(step_limit: int | None) -> tuple[Distribution, Solver]:
        share = budget.share(_DIAGRAM_SHARE)
        return _ask(_diagram_solver(query, root, share, step_limit), time, budget)

    if stalled is None:
        try:
            return by_diagram(_STEP_LIMIT)
        except ResourceError as error:
            stalled = error.with_traceback(None)
    from mdd.solvers.elimination import EliminationSolver
    from mdd.solvers.pruning import PruningSolver

    with contextlib.suppress(ResourceError, MemoryError):
        if budget.seconds_left > _PLANNING_SECONDS:
            solver = EliminationSolver(query.compiled_model, root)
            return _ask(solver, time, budget.share(_ELIMINATION_SHARE))
    if isinstance(stalled, OutOfSteps):
        with contextlib.suppress(ResourceError, MemoryError):
            return by_diagram(None)
    return _ask(PruningSolver(query.compiled_model, root), time, budget)


def upper_bound(query: Query, level: int, time: float, budget: Budget) -> float:
    """On the probability that the top reaches a level: certified, and soon found."""
    from mdd.solvers.pruning import PruningSolver

    solver = PruningSolver(query.compiled_model, query.without_flags(query.root(level)))
    found = _ask(solver, time, Budget(budget.memory, min(budget.seconds_left, 0.5)))[0]
    return min(1.0, found.of(1) + found.unknown)
