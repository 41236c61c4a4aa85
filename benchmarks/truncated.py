"""Cut sets of trees without a diagram."""

import statistics
import warnings
from pathlib import Path
from xml.etree import ElementTree

from benchmarks.hard import unpacked
from benchmarks.measure import GIB, MDD, apart, fastest, process, table

_ORDERS = (4, 6)
_SCRAM_SECONDS = 20
_LIMITS = {"memory": 4 * GIB, "file_size": 256 << 20}


def _members(name):
    """A common cause is named after its members, which the programs list in their own order."""
    return frozenset(name.strip("[]").split())


def same_sets(path, order, report):
    import mdd

    warnings.simplefilter("ignore")
    theirs = set()
    for _, element in ElementTree.iterparse(report):
        if element.tag == "product":
            events = ([own.get("name") for own in part.iter("basic-event")] for part in element)
            theirs.add(frozenset(map(frozenset, events)))
            element.clear()
    ours = mdd.load(path).cut_sets(max_order=order)
    return ours.count == len(theirs) and all(
        frozenset(map(_members, own)) in theirs for own in ours
    )


def _row(path, order):
    ours = fastest(MDD, "cutsets", path, "--max-order", order, "--json", runs=2, **_LIMITS)
    assert ours.status == 0, path
    report = path.with_suffix(".report")
    command = ("scram", "--zbdd", "--ccf", 1, "-l", order, "-o", report, path)
    theirs = process(*command, timeout=_SCRAM_SECONDS, **_LIMITS)
    if theirs.status != 0:
        return path.stem, order, ours.result["count"], ours.seconds, None, None
    assert apart(same_sets, str(path), order, str(report))[0], f"{path.stem}: the sets differ"
    seconds = min(theirs, process(*command, **_LIMITS)).seconds
    return path.stem, order, ours.result["count"], ours.seconds, seconds, seconds / ours.seconds


def _above(path, cutoff):
    run = fastest(MDD, "cutsets", path, "--cutoff", cutoff, "--json", runs=2, **_LIMITS)
    return path.stem, cutoff, run.result["count"], run.result["left_out_bound"], run.seconds


def truncated(folder):
    with unpacked(folder) as paths:
        rows = [_row(path, order) for path in paths.values() for order in _ORDERS]
        cut_off = [_above(Path(folder, "nus9601.xml"), 1e-10), _above(paths["ft-1000-03"], 1e-9)]
    both = [row for row in rows if row[4] is not None]
    ours, theirs = (sum(row[column] for row in both) for column in (3, 4))
    yield "## Cut sets without a diagram"
    yield (
        f"`mdd cutsets --max-order N` beside `scram --zbdd --ccf 1 -l N`, as whole processes, on "
        f"the {len(paths)} hard trees. SCRAM writes every set to "
        "its report; mdd counts them, lists the most probable, and bounds the probability that is "
        f"left out. SCRAM is stopped after {_SCRAM_SECONDS} s. In the {len(both)} runs that it "
        f"finishes, the sets are the same one by one; mdd takes {ours:.1f} s in total and SCRAM "
        f"{theirs:.1f} s, and the geometric mean of the ratios is "
        f"{statistics.geometric_mean(row[5] for row in both):.2f}."
    )
    yield table(["Tree", "Order", "Sets", "mdd, s", "SCRAM, s", "Ratio"], rows)
    yield "With `--cutoff`. The bound is on the probability of the top with none of the kept sets."
    yield table(["Tree", "Cut-off", "Sets", "Bound", "Seconds"], cut_off)
