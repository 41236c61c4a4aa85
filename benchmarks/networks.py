"""Networks: beside Graphillion, and the largest grid that fits."""

import csv
import random
import statistics
import tempfile
from pathlib import Path

from benchmarks.measure import GIB, MDD, agree, apart, process, table, timed

TRAVERSALS = ("greedy", "bfs", "dfs", "as-is")
PEER_SECONDS = 60  # for one traversal
COUNTED_FROM = 0.1  # seconds of the peer's
SHUFFLES = 3
SIDE = 12


def network(path, terminals, seed=None):
    """Its links and terminals; with a seed, under other names and in another order."""
    with open(path, newline="") as stream:
        links = [(r["from"], r["to"], float(r["probability"])) for r in csv.DictReader(stream)]
    vertices = list(dict.fromkeys(end for link in links for end in link[:2]))
    wanted = vertices if terminals == "all" else terminals.split()
    if seed is None:
        return links, wanted
    rng = random.Random(seed)
    names = dict(zip(vertices, rng.sample(vertices, len(vertices))))
    links = [(*rng.sample([names[a], names[b]], 2), p) for a, b, p in links]
    return rng.sample(links, len(links)), [names[vertex] for vertex in wanted]


def by_mdd(path, terminals, seed=None):
    import mdd

    def run(links, wanted):
        parts = [(a, b, mdd.Event(str(number), p)) for number, (a, b, p) in enumerate(links)]
        result = mdd.System(mdd.disconnected(parts, wanted)).probability()
        assert result.kind == "exact"
        return float(result)

    run([("s", "a", 0.1), ("a", "t", 0.1)], ["s", "t"])  # imports are outside the timing
    given = network(path, terminals, seed)
    return timed(lambda: run(*given), runs=3)


def by_graphillion(path, terminals, traversal):
    from graphillion import GraphSet

    links, wanted = network(path, terminals)

    def run():
        GraphSet.set_universe([link[:2] for link in links], traversal=traversal)
        return 1 - GraphSet.reliability({(a, b): 1 - p for a, b, p in links}, wanted)

    seconds, value = timed(run)
    return timed(run, runs=3) if seconds < 1 else (seconds, value)


def best_of_graphillion(path, terminals):
    """A traversal is stopped once it has clearly lost."""
    best = None
    for traversal in TRAVERSALS:
        limit = PEER_SECONDS if best is None else min(PEER_SECONDS, 4 * best[0] + 2)
        found, _ = apart(by_graphillion, path, terminals, traversal, timeout=limit, memory=4 * GIB)
        if found is not None and (best is None or found[0] < best[0]):
            best = (*found, traversal)
    return best or (None, None, None)


def beside_graphillion(trees):
    """The networks are in the folder `networks` beside that of the trees."""
    yield "## Networks beside Graphillion"
    folder = Path(trees).resolve().with_name("networks")
    rows, ratios = [], []
    with open(Path(folder, "expected.csv"), newline="") as stream:
        cases = list(csv.DictReader(stream))
    for case in cases:
        path, terminals = str(Path(folder, case["file"])), case["terminals"]
        times = []
        for seed in (None, *range(SHUFFLES)):
            (seconds, value), _ = apart(by_mdd, path, terminals, seed)
            agree(value, float(case["probability_disconnected"]), 1e-7)
            times.append(seconds)
        theirs, their_value, traversal = best_of_graphillion(path, terminals)
        if theirs is not None:
            agree(value, their_value, 1e-7)
            if theirs >= COUNTED_FROM:
                ratios.append(theirs / times[0])
        ratio = theirs and theirs / times[0]
        rows.append(
            [Path(path).stem, terminals, times[0], max(times[1:]), theirs, traversal, ratio]
        )
    yield (
        "Seconds from the list of links to the probability, without imports, and with the search "
        f"for an order. Shuffled is the slowest of {SHUFFLES} other orders of the rows, with other "
        "names. Graphillion has the best of its four traversals. The graphs other than grids are "
        "those of SNDlib and the Internet Topology Zoo, from TopoHub (DOI "
        "10.1016/j.softx.2023.101540)."
    )
    header = ["Network", "Terminals", "mdd", "Shuffled", "Graphillion", "Its traversal", "Ratio"]
    yield table(header, rows)
    if ratios:
        yield (
            f"Over the {len(ratios)} cases that take Graphillion {COUNTED_FROM} s or more, the "
            f"geometric mean of the ratios is {statistics.geometric_mean(ratios):.3g}."
        )


def large_grid(_):
    yield f"## A {SIDE} by {SIDE} grid"
    last = SIDE * SIDE - 1
    links = [(at, at + 1) for at in range(last) if (at + 1) % SIDE]
    links += [(at, at + SIDE) for at in range(last + 1 - SIDE)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "grid.csv")
        path.write_text("from,to,probability\n" + "".join(f"{a},{b},0.1\n" for a, b in links))
        run = process(MDD, "probability", path, "--terminals", f"0,{last}", "--json")
    assert run.result["kind"] == "exact"
    yield (
        "`mdd probability` for two opposite corners, as a whole process with 8 GiB. Each link "
        "fails with probability 0.1."
    )
    row = [len(links), f"{run.result['probability']:.10g}", run.seconds, run.megabytes]
    yield table(["Links", "Exact probability", "Seconds", "MiB"], [row])
