"""Cuts the trials into chunks, and runs them. The sizes of chunks decide the random streams, so
a change to one of them changes every seeded result."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future

from mdd.analysis.simulation.job import SIMULATED_MEASURES, Chunk, Job
from mdd.model.chain import chain_of

_REPLICATES = 32  # at least, for the standard error of stratified sampling
_WEIGHTS_PER_CHUNK = 1 << 22  # 32 MiB of floats for each worker
_SMALLEST_CHUNK = 64  # in trials: even a huge model spreads the cost of a call over this many
_LARGEST_CHUNK = 1 << 14  # so that a small model's trials are still shared among the workers
_CHAIN_WORK_PER_WEIGHT = 16  # gives a chain of 100 states the smallest chunk, of about a second
_STAGGER = 16  # rows a power of two apart would compete for the same few lines of the cache

# The trials that are kept for the quantiles of all but the top.
_KEPT_VALUES = 20_000_000  # 160 MB of floats, over all rows
_FEWEST_KEPT = 1000  # leaves 50 beyond the 95% quantile
_MOST_KEPT = 10_000
_QUEUED_PER_WORKER = 2  # so that a worker has its next chunk while the last is tallied


def run_in_order(pool: Executor, job: Job, trials: int, workers: int) -> Iterator[list[Chunk]]:
    """Each chunk's results, one for each time, in the chunks' order whoever finishes first."""
    pending: deque[Future[list[Chunk]]] = deque()
    rows = (len(job.wanted) + len(job.events) * len(SIMULATED_MEASURES)) * len(job.times)
    kept = min(_MOST_KEPT, max(_FEWEST_KEPT, _KEPT_VALUES // rows))
    size = _chunk_size(job, trials)
    try:
        for chunk, start in enumerate(range(0, trials, size)):
            own_size, own_kept = min(size, trials - start), max(0, kept - start)
            pending.append(pool.submit(job.run, chunk, own_size, own_kept))
            if len(pending) > _QUEUED_PER_WORKER * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _chunk_size(job: Job, trials: int) -> int:
    """It follows from the model and the trials alone, never from the workers."""
    fitting = _WEIGHTS_PER_CHUNK // (job.solver.width + len(job.wanted) + _chain_work(job))
    most = min(_LARGEST_CHUNK, max(_SMALLEST_CHUNK, fitting))
    if job.sampling == "plain":
        return _power_of_two_within(most) - _STAGGER
    # A Sobol set is balanced only at a power of two.
    return _power_of_two_within(min(most, max(1, trials // _REPLICATES)))


def _chain_work(job: Job) -> int:
    """Each trial solves each Markov chain anew, and the deadline is polled only between chunks."""
    chains = (own for own in job.solver.components if chain_of(own.probabilities))
    return sum(len(own.levels) ** 3 for own in chains) // _CHAIN_WORK_PER_WEIGHT


def _power_of_two_within(most: int) -> int:
    return 1 << (most.bit_length() - 1)
