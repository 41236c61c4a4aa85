import math
import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mdd
from oracle import close

SIGMA = math.log(3) / 1.6448536269514722


def agrees(spread, expected):
    return abs(spread.mean - expected) < 4.5 * spread.standard_error + 1e-15


@pytest.mark.parametrize("sampling", ["plain", "latin", "sobol"])
@pytest.mark.parametrize(
    ("value", "law"),
    [
        (mdd.lognormal(1e-3, 3), stats.lognorm(SIGMA, scale=1e-3 * math.exp(-(SIGMA**2) / 2))),
        (mdd.normal(0.3, 0.02), stats.norm(0.3, 0.02)),
        (mdd.uniform(0.1, 0.4), stats.uniform(0.1, 0.3)),
        (mdd.gamma(2, 0.01), stats.gamma(2, scale=0.01)),
        (mdd.beta(2, 5), stats.beta(2, 5)),
        (
            mdd.histogram([0, 0.1, 0.5], [3, 1]),
            stats.rv_histogram(([3, 1], [0, 0.1, 0.5]), density=False),
        ),
        (stats.triang(0.3, 0.1, 0.5), stats.triang(0.3, 0.1, 0.5)),
    ],
)
def test_a_parameter_that_two_events_share_is_drawn_once(sampling, value, law):
    tree = mdd.FaultTree(mdd.Event("a", value) & mdd.Event("b", value))
    result = tree.simulate(trials=30_000, seed=1, sampling=sampling)
    assert float(tree.probability()) == close(law.mean() ** 2)
    assert agrees(result, law.moment(2)) and not agrees(result, law.mean() ** 2)
    assert list(result.quantiles.values()) == approx(law.ppf([0.05, 0.5, 0.95]) ** 2, rel=0.15)
    assert result.std == close(np.std(result.probability.values, ddof=1))
    assert result.probability.histogram()[0].sum() == 30_000


@pytest.mark.parametrize("sampling", ["plain", "latin", "sobol"])
def test_the_standard_error_is_valid_for_its_sampling(sampling):
    tree = mdd.FaultTree(mdd.Event("a", mdd.uniform(0, 0.5)) | mdd.Event("b", mdd.uniform(0, 0.2)))
    runs = [
        tree.simulate(trials=1000, seed=seed, sampling=sampling, workers=1) for seed in range(60)
    ]
    scores = [(run.mean - (1 - 0.75 * 0.9)) / run.standard_error for run in runs]
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.4
    assert (runs[0].standard_error < runs[0].std / math.sqrt(1000) / 3) == (sampling != "plain")


def test_times_states_conditionals_and_importance():
    a = mdd.Event("a", mdd.exponential(mdd.uniform(0, 2e-3)), level=2)
    b = mdd.Component("b", [None, mdd.uniform(0, 0.4), 0.1])
    system = mdd.System(a | b)
    for result in system.simulate_over([100, 1000], trials=5000, seed=2, importance=True):
        working = -math.expm1(-2e-3 * result.time) / (2e-3 * result.time)
        for state, expected in zip(
            result.states.values(), (working * 0.7, working * 0.2, 1 - working * 0.9)
        ):
            assert agrees(state, expected)
        assert agrees(result.importance["a"]["birnbaum"], 0.9)
        assert agrees(result.importance["b"]["given_false"], 1 - working)
    x, y = mdd.Event("x", mdd.uniform(0, 1)), mdd.Event("y", 0.5)
    either = mdd.maximum(x, y, name="either")
    given = (
        mdd.FaultTree(x & either)
        .given({"either": 1})
        .simulate(trials=5000, seed=3, importance=True)
    )
    assert agrees(given, 2 - 2 * math.log(2))
    assert agrees(given.importance["y"]["given_true"], 0.5)


def test_clipped_draws_are_counted():
    result = mdd.FaultTree(mdd.Event("a", mdd.normal(0.1, 0.1))).simulate(trials=20_000, seed=1)
    assert (
        result.clipped == np.count_nonzero(result.probability.values == 0) == approx(3173, rel=0.1)
    )
    assert "clipped" in result.notes[0]


@pytest.mark.parametrize("sampling", ["plain", "sobol"])
def test_one_seed_gives_the_same_numbers_on_any_workers(sampling):
    tree, options = (
        mdd.load(mdd.example("motor-overrun")),
        {"trials": 70_000, "seed": 7, "sampling": sampling},
    )
    expected = tree.simulate(workers=1, **options).to_dict()
    assert tree.simulate(workers=5, **options).to_dict() == expected
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert tree.simulate(executor=pool, **options).to_dict() == expected
    assert tree.simulate(**options | {"seed": 8}).mean != expected["mean"]


def test_a_dask_cluster_gives_the_same_numbers(command):
    distributed = pytest.importorskip("distributed")
    arguments = (
        "simulate",
        mdd.example("motor-overrun"),
        "--trials",
        50_000,
        "--seed",
        7,
        "--json",
    )
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        remote = command(*arguments, "--scheduler", cluster.scheduler_address).result
    assert remote == command(*arguments).result


def test_memory_grows_only_by_the_kept_top_values():
    tree, peaks = mdd.load(mdd.example("motor-overrun")), []
    for trials in (100_000, 1_000_000):
        tracemalloc.start()
        tree.simulate(trials=trials, seed=1, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 1.3 * 8 * 900_000


@pytest.mark.parametrize("sampling", ["plain", "latin", "sobol"])
def test_a_lognormal_rate_is_one_draw_whichever_law_it_enters(sampling):
    rate = mdd.parameter("rate", mdd.lognormal(1e-3, 3))
    other = mdd.Event("other", mdd.exponential(mdd.lognormal(5e-3, 2, 0.9)))
    a, b = (mdd.Event(name, mdd.exponential(rate)) for name in "ab")
    same = mdd.Event("same", mdd.repairable(rate, 0))

    def values(top):
        tree = mdd.FaultTree(top)
        return tree.simulate(trials=4096, seed=3, time=100, sampling=sampling).probability.values

    assert values(a & ~same) == approx(values(a & ~b), rel=1e-12)
    sigma = math.log(2) / stats.norm.ppf(0.9)
    expected = stats.lognorm(sigma, scale=5e-3 * math.exp(-(sigma**2) / 2))
    assert stats.kstest(-np.log1p(-values(other)) / 100, expected.cdf).pvalue > 1e-3
