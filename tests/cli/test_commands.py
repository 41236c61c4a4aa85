import csv
import json
import os
import random
import shlex
import subprocess
import sys

import pytest

import mdd
import models
from mdd.cli.commands import mdd as group
from oracle import close

FOUR, MOTOR, GREEN = map(mdd.example, ("four-components", "motor-overrun", "hydraulic-green"))


def test_the_keys_of_each_command(command, write):
    result = command("probability", FOUR, "--json", "--level", "degraded").result
    assert (result["top"], result["kind"], result["probability"]) == (
        "system",
        "exact",
        close(0.5072),
    )
    assert result["states"][1] == {"level": 1, "name": "degraded", "probability": close(0.1408)}
    result = command("cutsets", FOUR, "--json", "--limit", 2).result
    assert (result["count"], result["by_order"]) == (3, {"1": 2, "2": 1})
    assert result["cut_sets"] == [
        {"events": {"B": 2}, "probability": 0.2},
        {"events": {"C": 2, "D": 2}, "probability": close(0.12)},
    ]
    assert command("cutsets", FOUR, "--json", "--limit", 0).result["cut_sets"] == []
    path = write("top := a & -b; p(a) = 0.5; p(b) = 0.25")
    assert command("cutsets", path, "--prime", "--json").result["cut_sets"] == [
        {"events": {"a": 1, "b": 0}, "probability": 0.375}
    ]
    first = command("importance", path, "--json").result["importance"][0]
    assert (first["event"], first["birnbaum"], first["rrw"], first["structural"]) == (
        "a",
        0.75,
        "inf",
        0.5,
    )
    result = command("bounds", path, "--assume", "nothing", "--json").result
    assert (result["kind"], result["lower"], result["upper"]) == ("exact", 0.25, 0.5)
    result = command("curve", path, "--times", "0,10", "--json").result
    assert (result["times"], result["probabilities"], result["mttf"]) == (
        [0, 10],
        [0.375, 0.375],
        None,
    )
    first, second = command(
        "simulate", MOTOR, "--times", "10,20", "--trials", 50, "--seed", 3, "--json"
    ).results
    assert (first["trials"], first["seed"], first["kind"], list(first["quantiles"])) == (
        50,
        3,
        "estimate",
        ["0.05", "0.5", "0.95"],
    )
    assert first["mean"] < second["mean"] and 0 < first["standard_error"] < first["std"]


def test_evidence_tops_and_approximations(command, write):
    result = command(
        "probability",
        FOUR,
        "--given",
        "B=operational",
        "--given",
        "pair=0",
        "--posterior",
        "--json",
    ).result
    assert result["probability"] == close(0.1)
    assert result["posterior"]["components"]["A"][2]["probability"] == close(1)
    assert command("probability", FOUR, "--top", "pair", "--json").result["probability"] == close(
        0.12
    )
    for options in (("--phantoms", "none"), ("--approx", "rare-event")):
        result = command("probability", FOUR, *options, "--json").result
        assert (result["kind"], result["probability"], result["exact"]) == (
            "estimate",
            close(0.42),
            close(0.3664),
        )
    two = write("x := a; y := -a; p(a) = 0.25")
    assert [
        (r["top"], r["probability"]) for r in command("probability", two, "--json").results
    ] == [("x", 0.25), ("y", 0.75)]


def test_the_status_of_an_assessment(command, write):
    assert command("assess", GREEN, "--severity", "minor", "--time", 1).status == 0
    assert command("assess", GREEN, "--severity", "major", "--time", 1).status == 1
    assert command("assess", GREEN, "--severity", "mayor").status == 2
    table = write("Severity;Order;Rate\nmajor;1;0,001\n", "table.csv")
    assert (
        command("assess", GREEN, "--severity", "major", "--time", 1, "--table", table).status == 0
    )


def test_over_a_limit_there_are_bounds_or_advice(command, tmp_path):
    path = tmp_path / "tangle.txt"
    mdd.save(mdd.System(models.tangle(random.Random(1), 56, 130)), path)
    run = command("cutsets", path, "--max-memory", "200K")
    assert (run.status, run.out) == (3, "") and "--max-memory" in run.err
    run = command("cutsets", path, "--timeout", 0)
    assert run.status == 3 and "--timeout" in run.err
    result = command("probability", path, "--max-memory", "60K", "--json").result
    assert (
        result["kind"] == "bound"
        and "probability" not in result
        and 0 < result["lower"] < result["upper"] < 1
    )


@pytest.mark.parametrize(
    "arguments",
    [
        "probability --level 7",
        "probability --top nobody",
        "probability --time -1",
        "probability --time nan",
        "probability --given B",
        "probability --given B=1",
        "probability --max-memory lots",
        "probability --phantoms some",
        "probability --timeout nan",
        "cutsets --cutoff 2",
        "cutsets --prime",
        "curve --times 1,x",
        "simulate --trials 0",
        "simulate --seed -1",
        "draw -o a.bmp",
        "convert -o a.unknown",
        "convert -o /no/such/folder/a.cytml",
        "nonsense",
    ],
)
def test_bad_usage_has_status_2(command, arguments):
    name, *options = arguments.split()
    run = command(name, FOUR, *options)
    assert (run.status, run.out) == (2, "") and run.err


def test_cut_sets_to_csv(command, tmp_path):
    command("cutsets", MOTOR, "--csv", tmp_path / "sets.csv")
    rows = list(csv.DictReader((tmp_path / "sets.csv").read_text().splitlines()))
    assert len(rows) == 12 and rows[0]["events"] == "operator-absent, relay-welded"


@pytest.mark.parametrize("name", mdd.list_examples())
def test_every_example_is_copied_out_and_analyzed(command, tmp_path, name):
    assert name in command("example").out
    path = command("example", name, "-o", tmp_path).out.splitlines()[0]
    run = command("analyze", path)
    assert (run.status, run.err) == (0, "") and "[exact]" in run.out
    assert sum(
        state["probability"] for state in command("analyze", path, "--json").results[0]["states"]
    ) == close(1)


def test_an_edited_example_is_not_overwritten(command, write):
    path = write("mine", "fire-pumps.xml")
    assert (
        command("example", "fire-pumps", "-o", path.parent).status == 2
        and path.read_text() == "mine"
    )


@pytest.mark.parametrize("name", group.commands)
def test_the_example_in_each_help_runs(command, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    for example in mdd.list_examples():
        command("example", example)
    line = command(name, "--help").out.split("Example:")[1].strip()
    run = command(*shlex.split(line.replace(".svg", ".dot"))[1:])
    assert run.status == 0, run.err


def test_a_closed_pipe_leaves_no_traceback():
    read_end, write_end = os.pipe()
    os.close(read_end)
    done = subprocess.run(
        [sys.executable, "-m", "mdd", "analyze", FOUR], stdout=write_end, stderr=subprocess.PIPE
    )
    os.close(write_end)
    assert (done.returncode, done.stderr) == (141, b"")


def test_ctrl_c_leaves_no_traceback(command, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(mdd.System, "analyze", interrupt)
    assert command("analyze", FOUR) == (130, "", "interrupted\n")


def test_a_small_tree_loads_no_heavy_library():
    code = (
        "import sys, json; from mdd.cli import run; run(['analyze', sys.argv[1]]); "
        "print(json.dumps(list(sys.modules)))"
    )
    output = subprocess.run(
        [sys.executable, "-c", code, GREEN], capture_output=True, text=True, check=True
    ).stdout
    assert not {"numpy", "scipy", "matplotlib", "rich", "jinja2", "lxml"} & set(
        json.loads(output.splitlines()[-1])
    )
