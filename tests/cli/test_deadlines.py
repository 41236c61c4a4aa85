"""Hard tops beside easy ones: a deadline, a precision or Ctrl-C never loses an answer."""

import json
import os
import random
import subprocess
import sys

import pytest
from routes import without_diagrams

import mdd
import models
from mdd.solvers.search import Search
from oracle import close


def hard(name="hard", seed=1):
    return models.tangle(random.Random(seed), 30, 50).named(name)


@pytest.fixture
def three_tops(tmp_path):
    a, b = mdd.Event("a", 0.5), mdd.Event("b", 0.25)
    tops = [(a & b).named("first"), hard(), (a | b).named("last")]
    system = mdd.System(mdd.maximum(*tops, name="all"))
    mdd.save([system.with_top(top.name) for top in tops], tmp_path / "tops.xml")
    return tmp_path / "tops.xml"


def by_top(run):
    return {result["top"]: result for result in json.loads(run.out)["results"]}


def test_nine_digits_keep_the_probability_and_a_precision_stops_sooner(command, three_tops):
    exact = float(mdd.FaultTree(hard()).probability())
    with without_diagrams(elimination=False):
        fine, rough = (
            command("probability", three_tops, "--top", "hard", "--json", *more).result
            for more in ((), ("--precision", 0.1))
        )
    assert (fine["kind"], fine["probability"]) == ("bound", close(exact, 1e-9))
    assert fine["lower"] < exact < fine["upper"]
    assert "probability" not in rough and rough["lower"] < exact < rough["upper"]
    assert rough["upper"] <= 1.1 * rough["lower"]


def test_no_time_at_all_still_gives_bounds(command, three_tops):
    for result in command("probability", three_tops, "--timeout", 0, "--json").results:
        assert (result["kind"], result["lower"], result["upper"]) == ("bound", 0, 1)


def test_easy_tops_are_done_first_and_their_time_passes_on(command, three_tops, monkeypatch):
    turns, cut_sets = [], mdd.System.cut_sets

    def slow(system, **options):
        turns.append((system.name, system._seconds))
        if system.name == "hard":
            system._budget().give_up()
        return cut_sets(system, **options)

    monkeypatch.setattr(mdd.System, "cut_sets", slow)
    run = command("cutsets", three_tops, "--timeout", 1000, "--json")
    assert [name for name, _ in turns] == ["first", "hard", "last", "hard"]
    assert turns[1][1] <= 1 and turns[3][1] > 900
    assert (run.status, list(by_top(run))) == (3, ["first", "last"])
    assert "the top 'hard' is left out: the time limit" in run.err


@pytest.mark.parametrize("name", ["probability", "analyze"])
def test_ctrl_c_prints_the_best_so_far(command, three_tops, monkeypatch, name):
    exact, prune = float(mdd.FaultTree(hard()).probability()), Search.prune

    def interrupted(search, steps, enough, budget):
        prune(search, steps, lambda own: own.upper < 1.5 * own.lower, budget)
        raise KeyboardInterrupt

    monkeypatch.setattr(Search, "prune", interrupted)
    with without_diagrams():
        run = command(name, three_tops, "--json")
    found = by_top(run)
    assert (run.status, found["first"]["probability"]) == (130, 0.125)
    assert found["last"]["probability"] == 0.625
    assert exact / 1.5 < found["hard"]["lower"] < exact < found["hard"]["upper"] < 1.5 * exact


def test_progress_shows_the_bounds():
    shown = []
    with without_diagrams(elimination=False):
        mdd.FaultTree(hard()).with_limits(progress=lambda text, _: shown.append(text)).probability()
    assert any("between 0.0" in text for text in shown)


def test_bounded_importance_has_both_ends_of_each_measure(command, three_tops, tmp_path):
    exact = mdd.FaultTree(hard()).importance()
    with without_diagrams(elimination=False, loss=1e-6):
        run = command(
            "importance", three_tops, "--top", "hard", "--json", "--csv", tmp_path / "m.csv"
        )
        summary = command("analyze", three_tops, "--top", "hard", "--json").result
    assert run.result["kind"] == "bound" and "raw_upper" in (tmp_path / "m.csv").read_text()
    for row in [*run.result["importance"], *summary["importance"]]:
        for name in ("birnbaum", "criticality", "fussell_vesely", "raw", "rrw"):
            value = getattr(exact[row["event"]], name)
            assert name not in row and row[f"{name}_lower"] <= value <= float(row[f"{name}_upper"])
    likeliest = mdd.FaultTree(hard()).cut_sets().most_probable(1)[0]
    assert summary["cut_sets"][0]["probability"] == close(likeliest.probability)


def test_a_hard_sequence_is_bounded():
    def plant():
        return mdd.Plant(mdd.EventTree("trip", mdd.Fork.on(hard(), "ok", "melt"), frequency=3))

    exact = plant().sequences()["trip"]["melt"].frequency
    with without_diagrams(elimination=False):
        found = plant().sequences(only=["melt"], precision=0.01, importance=True)
    keys = found.to_dict()
    assert found.kind == "bound" and found.importance is None
    assert keys["lower"] < exact < keys["upper"] == found.frequency <= 1.01 * found.lower
    assert "between" in str(found)


def test_frequencies_outlast_a_limit_on_their_importance(monkeypatch):
    def too_slow(solved, time, budget):
        budget.give_up()

    monkeypatch.setattr("mdd.analysis.plants.importance.dependence", too_slow)
    plant = mdd.Plant(mdd.EventTree("trip", mdd.Fork.on(mdd.Event("a", 0.25), "ok", "melt")))
    found = plant.sequences(only=["melt"], importance=True)
    assert (found.frequency, found.importance) == (0.25, None)
    assert "Only the frequencies are given" in found.notes[-1]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_that_cannot_be_written_is_an_error(three_tops, unbuffered):
    arguments = [sys.executable, "-m", "mdd", "check", three_tops]
    with open("/dev/full", "w") as full:
        environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
        run = subprocess.run(arguments, stdout=full, stderr=subprocess.PIPE, env=environment)
    assert run.returncode == 2 and run.stderr.startswith(b"the output cannot be written")
