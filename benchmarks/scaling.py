"""Ten times the size should cost ten times the time and memory."""

import random
import tempfile
from pathlib import Path

from benchmarks.measure import MDD, apart, process, table, timed


def generated(kind, size):
    """Aralia text; for "reading", Open-PSA."""
    events = [f"e{index}" for index in range(size)]
    if kind == "chain":
        lines = [f"g{i} := e{i} {'&|'[i % 2]} g{i + 1};" for i in range(size - 1)] + [
            f"g{size - 1} := e{size - 1};"
        ]
    elif kind == "wide":
        lines = [f"top := {' | '.join(events)};"]
    elif kind == "vote":
        lines = [f"top := @(50, [{', '.join(events)}]);"]
    else:
        lines = [f"top := {' | '.join(f'u{i}' for i in range(0, size, 10))};"]
        for i in range(0, size, 10):
            trains = (
                f"(e{i} | e{i + j} | e{i + j + 1} & e{i + 1 + (j + 4) % 9})" for j in (1, 4, 7)
            )
            lines.append(f"u{i} := @(2, [{', '.join(trains)}]) | e{i + 3} & e{i + 6} & e{i + 9};")
    return "\n".join([*lines, *(f"p({event}) = 1e-3;" for event in events)])


def write_model(kind, size, path):
    with open(path, "w") as stream:
        if kind != "reading":
            stream.write(generated(kind, size))
            return
        stream.write('<opsa-mef><define-fault-tree name="t">\n')
        for i in range(size):
            inputs = "".join(f'<gate name="g{j}"/>' for j in (2 * i + 1, 2 * i + 2) if j < size)
            stream.write(
                f'<define-gate name="g{i}"><or><basic-event name="e{i}"/>{inputs}</or>'
                "</define-gate>\n"
            )
            stream.write(
                f'<define-basic-event name="e{i}"><label>Part {i} fails</label><float '
                'value="1e-6"/></define-basic-event>\n'
            )
        stream.write("</define-fault-tree></opsa-mef>\n")


def churn(rounds):
    import mdd

    manager, rng = mdd.Manager(), random.Random(1)
    variables = [manager.variable(f"x{index}") for index in range(40)]

    def run():
        for _ in range(rounds):
            mdd.maximum(*(mdd.minimum(*rng.sample(variables, 3)) for _ in range(12)))

    return timed(run)[0]


def scaling(_):
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        path = str(Path(scratch, "model"))
        for title, kind, size in (
            ("A chain of gates", "chain", 10_000),
            ("One gate's inputs", "wide", 10_000),
            ("50 out of n", "vote", 1000),
            ("A modular plant's events", "plant", 10_000),
            ("Reading 5 and 50 MB", "reading", 22_000),
        ):
            runs = []
            for count in (size, 10 * size):
                apart(write_model, kind, count, path)
                runs.append(process(MDD, "check" if kind == "reading" else "probability", path))
                assert runs[-1].status == 0
            rows.append((title, size, *runs))
    rows.append(
        (
            "Building and dropping diagrams",
            5000,
            *(apart(churn, rounds)[1] for rounds in (5000, 50_000)),
        )
    )
    yield "## Growth"
    yield "Whole processes, at a size and at ten times that size."
    yield table(
        ["Work", "Size", "Seconds", "At ten times", "Ratio", "MiB", "At ten times", "Ratio"],
        [
            (
                title,
                size,
                a.seconds,
                b.seconds,
                b.seconds / a.seconds,
                a.megabytes,
                b.megabytes,
                b.megabytes / a.megabytes,
            )
            for title, size, a, b in rows
        ],
    )
