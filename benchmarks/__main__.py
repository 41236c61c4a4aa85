"""Runs the benchmarks on a folder of trees, and prints one Markdown page."""

import argparse
import platform
import re
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    agreement,
    apply,
    attacks,
    bounds,
    capacity,
    defences,
    hard,
    multi_state,
    networks,
    plants,
    reports,
    scaling,
    sweeps,
    trees,
    truncated,
)
from benchmarks.measure import process

SECTIONS = (
    trees.probability,
    trees.cut_sets,
    trees.shuffled,
    plants.shared_tops,
    plants.whole_plant,
    apply.same_gates,
    hard.hard_trees,
    truncated.truncated,
    hard.nus9601,
    hard.starved,
    multi_state.beside_relibmss,
    capacity.adequacy,
    multi_state.polynomials,
    networks.beside_graphillion,
    networks.large_grid,
    attacks.attack_fronts,
    sweeps.sweeps,
    sweeps.monte_carlo,
    bounds.bounds,
    defences.defences,
    defences.profiles,
    reports.reports,
    scaling.scaling,
    agreement.agreement,
)


def introduction(_):
    processors = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = int(Path("/proc/meminfo").read_text().split()[1]) / 2**20
    peers = ", ".join(
        f"{name} {version(name)}"
        for name in ("dd", "oxidd", "relibmss", "graphillion", "gen-adequacy")
    )
    yield "# Benchmarks"
    yield (
        "`make bench TREES=folder` writes this page. The trees are those of the OpenPRA "
        "project's Aralia data set "
        "(DOI 10.5281/zenodo.20160659, CC BY-SA 4.0), which is not part of this project. Each "
        "program runs alone, under limits on "
        "memory, file size and time. Short runs are the best of three or more. A ratio above 1 "
        "is in mdd's favour unless said otherwise, "
        "and every answer is checked against the peer's. On a shared machine times vary by a "
        "third from run to run, and twofold between sections: compare them only within one. "
        "SCRAM's time on das9701 varies threefold, and with it the totals."
    )
    yield (
        f"Hardware: {len(processors)} cores of {processors[0]}, {memory:.0f} GiB. Python "
        f"{platform.python_version()}, "
        f"{' '.join(process('scram', '--version').output.split()[:2])}, {peers}."
    )


def main():
    names = [section.__name__ for section in SECTIONS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "folder", help="Open-PSA trees; `probability`, `cut_sets` and `shuffled` take any"
    )
    parser.add_argument("--only", nargs="+", choices=names, metavar="NAME", help=", ".join(names))
    parser.add_argument(
        "--page", type=Path, help="write the page here; with --only, replace those sections"
    )
    arguments = parser.parse_args()
    old = (
        arguments.page.read_text()
        if arguments.only and arguments.page and arguments.page.exists()
        else ""
    )
    page = {text.partition("\n")[0]: text.strip() for text in re.split(r"(?m)^(?=#)", old) if text}
    for section in (
        introduction,
        *(s for s in SECTIONS if s.__name__ in (arguments.only or names)),
    ):
        heading, *blocks = section(arguments.folder)
        page[heading] = "\n\n".join([heading, *blocks])
        print(page[heading], end="\n\n", flush=True)
        if arguments.page:
            arguments.page.write_text("\n\n".join(page.values()) + "\n")


if __name__ == "__main__":
    main()
