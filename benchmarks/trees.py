"""A folder of Open-PSA trees, beside SCRAM. An `expected.csv` in it is checked too."""

import csv
import random
import tempfile
from pathlib import Path

from benchmarks import scram
from benchmarks.measure import GIB, MDD, agree, apart, fastest, process, table, timed


def listed(folder):
    """The trees, but for those whose answer is given as unknown."""
    path = Path(folder, "expected.csv")
    expected = (
        {row["tree"]: row for row in csv.DictReader(path.read_text().splitlines())}
        if path.exists()
        else {}
    )
    trees = [(tree, expected.get(tree.stem)) for tree in sorted(Path(folder).glob("*.xml"))]
    return [(tree, known) for tree, known in trees if not known or known["probability"]]


def probability(folder):
    rows = []
    for tree, known in listed(folder):
        ours = fastest(MDD, "probability", tree, "--json", memory=4 * GIB)
        theirs, report = scram.run("--probability", 1, "-l", 1, tree, runs=3)
        if known:
            agree(
                ours.result["probability"],
                float(known["probability"]),
                1e-5 if known["source"] == "published" else 1e-10,
            )
        if theirs.status == 0:
            agree(
                ours.result["probability"],
                scram.number(report, r'<sum-of-products[^>]* probability="([^"]+)"'),
                1e-5,
            )
            rows.append(
                (
                    tree.stem,
                    ours.seconds,
                    theirs.seconds,
                    theirs.seconds / ours.seconds,
                    ours.megabytes,
                    theirs.megabytes,
                )
            )
    ours, theirs = (sum(row[column] for row in rows) for column in (1, 2))
    largest = sorted(rows, key=lambda row: -row[5])[:5]
    yield "## Probability of fault trees"
    yield (
        "The whole process: `mdd probability` within 4 GiB, and `scram --bdd --probability 1 -l "
        "1`. "
        f"In total mdd takes {ours:.1f} s and SCRAM {theirs:.1f} s: **{theirs / ours:.1f} "
        "times** as fast (target 5). "
        f"mdd is behind on {sum(row[3] < 1 for row in rows)} of {len(rows)} trees, where "
        "starting Python is most of its time. "
        "On the five that take SCRAM the most memory, mdd needs this share of it (target 0.5): "
        + ", ".join(f"{row[0]} {row[4] / row[5]:.2f}" for row in largest)
        + "."
    )
    yield table(["Tree", "mdd, s", "SCRAM, s", "Ratio", "mdd, MiB", "SCRAM, MiB"], rows)


def count_cut_sets(path):
    import mdd

    tree = mdd.load(path)
    return timed(lambda: tree.cut_sets().count)


def cut_sets(folder):
    rows = []
    for tree, known in listed(folder):
        (seconds, count), _ = apart(count_cut_sets, str(tree))
        if known:
            agree(count, int(known["cut_sets"]), 0)
        theirs = None
        if count < 1e9:
            _, report = scram.run("-l", 1000, tree, file_size=1 << 16, timeout=120)
            theirs = scram.number(report, r"<products>([^<]+)<")
            if reported := scram.number(report, r'<sum-of-products[^>]* products="(\d+)"'):
                agree(count, reported, 0)
        rows.append((tree.stem, count, seconds, theirs, theirs and theirs / seconds))
    ours, theirs = (sum(row[column] for row in rows if row[3]) for column in (2, 3))
    yield "## Counting cut sets"
    yield (
        "From the model in memory to the count of all orders, beside the time that SCRAM reports "
        "for its products. "
        "SCRAM is stopped after 120 s, and not run where there are over 1e9 sets. "
        f"Over the trees that both finish, mdd takes {ours:.1f} s and SCRAM {theirs:.1f} s: "
        f"**{theirs / ours:.1f} times** as fast (target 5)."
    )
    yield table(["Tree", "Cut sets", "mdd, s", "SCRAM, s", "Ratio"], rows)


def shuffle(source, target, seed):
    from lxml import etree

    rng, root = random.Random(seed), etree.parse(source).getroot()
    names = sorted({element.get("name") for element in root.iter() if element.get("name")})
    new = dict(zip(names, rng.sample(range(len(names)), len(names))))
    for element in list(root.iter()):
        if element.get("name"):
            element.set("name", f"n{new[element.get('name')]}")
        if element.tag in ("define-fault-tree", "model-data", "and", "or", "xor", "atleast"):
            element[:] = rng.sample(list(element), len(element))
    Path(target).write_bytes(etree.tostring(root))


def shuffled(folder):
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for tree, _ in listed(folder):
            original, times, copy = (
                process(MDD, "probability", tree, "--json", memory=4 * GIB),
                [],
                Path(scratch, "copy.xml"),
            )
            for seed in range(5):
                shuffle(tree, copy, seed)
                run = process(MDD, "probability", copy, "--json", memory=4 * GIB)
                agree(run.result["probability"], original.result["probability"])
                times.append(run.seconds)
            rows.append((tree.stem, original.seconds, min(times), max(times)))
    late = [row[0] for row in rows if row[3] > max(1, 3 * row[1])]
    yield "## Shuffled copies"
    yield (
        "Five copies of each tree, with names, definitions and inputs shuffled, each within 4 GiB. "
        "Trees with a copy that takes over three times the original and over a second: "
        f"{', '.join(late) or 'none'}. The five slowest:"
    )
    yield table(
        ["Tree", "Original, s", "Fastest copy, s", "Slowest copy, s"],
        sorted(rows, key=lambda row: -row[3])[:5],
    )
