"""The HTML report: choose the analyses that a model supports, run them, and write the page."""

from __future__ import annotations

import contextlib
import hashlib
import math
import os
import time as clock
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import mdd
from mdd.analysis.result import Result
from mdd.analysis.time.movers import has_repair
from mdd.errors import Error, ModelWarning, ResourceError
from mdd.files import Path, refuse_overwriting, write_atomically
from mdd.model.continuous import Continuous
from mdd.model.model import Model
from mdd.model.quantity import DEVIATES
from mdd.model.weights import depends_on_time, expressions_of, lacks_values
from mdd.report import drawing
from mdd.report.sections import Grid, Section
from mdd.report.tree_dot import tree_dot
from mdd.report.views import section, sections
from mdd.report.words import moment
from mdd.solvers.solver import PRUNED, WITHOUT_DIAGRAM
from mdd.storage import systems_of_one_model
from mdd.system import System
from mdd.system.base import LevelKey
from mdd.system.network_picture import coloured_network, network_of
from mdd.threat_report import first_attack, threat_analyses

if TYPE_CHECKING:
    from mdd.analysis.plants.results import PlantFrequency
    from mdd.plant import Plant
    from mdd.report.html import Chapter, Part, Picture

_LISTED = 15  # rows of each list, and bars of each plot
_LEVELS_NAMED = 20  # a sum can have thousands
_CURVE_STEPS = 100  # enough for a smooth plot
_STEPS_PER_ROW = 10  # the curve's table has fewer points than its plot
_FIT_DEGREE, _FIT_PIECES = 5, 4  # fixed, so that a report never fails for want of a tolerance
_HARD = (*WITHOUT_DIAGRAM, PRUNED)  # the further analyses would then take too long
_SEARCH_SECONDS = 20.0  # for the bounds, if the system has no limit of its own


def write_report(
    systems: System | Sequence[System] | Plant,
    path: Path,
    *,
    level: LevelKey = None,
    time: float | None = None,
    budget: float | None = None,
    only: Iterable[str] | None = None,
) -> None:
    """Write a report as one self-contained HTML file.

    Each top gets its probability, the assumptions, its tree, cut sets and importance. Where the
    model supports them, it also gets attack scenarios, a frequency, a curve over time, bounds, a
    simulation with seed 0, and fitted densities. The tree is drawn only if Graphviz is installed. A
    plant's report leads with its sequences.

    Parameters
    ----------
    systems : System, sequence of System, or Plant
        One system, or several tops of one model.
    path : str or path-like
        The file to write. It is replaced whole, or not at all.
    level : int or str, optional
        Report on this level or above. By default the highest.
    time : float, optional
        In hours. By default the mission time.
    budget : float, optional
        What may be spent on countermeasures. The report then gives the best set of them.
    only : iterable of str, optional
        For a plant: the sequences or end states that count. By default those in end states, or all.

    Raises
    ------
    Error
        If the systems belong to different models, or `path` is a file of the model itself.

    Examples
    --------
    >>> from pathlib import Path
    >>> tree = mdd.FaultTree(mdd.Event("a", 0.1) & mdd.Event("b", 0.2))
    >>> mdd.write_report(tree, "report.html")
    >>> "Minimal cut sets" in Path("report.html").read_text("utf-8")
    True
    """
    at = {"level": level, "time": time}
    if not isinstance(systems, System | Sequence) and hasattr(systems, "_models"):
        write_plant_report(systems, path, at, budget, only)
        return
    if only is not None:
        raise Error("`only` chooses among the sequences of a plant")
    given = systems_of_one_model(systems)  # type: ignore[arg-type]
    model = given[0]._query.model
    refuse_overwriting(path, dict(model.files))
    chapters = _chapters(given, at, budget)
    _write(path, model.name or given[0].name, model.label, chapters, model.files)


def write_plant_report(
    plant: Plant,
    path: Path,
    at: dict[str, Any],
    budget: float | None,
    only: Iterable[str] | None,
    workers: int = 1,
    deadline: float = math.inf,
) -> Sequence[Error]:
    """The sequences, and then the fault trees that stand beside them. Returns the failures."""
    from mdd.plant.overview import fault_trees, files_read, overview

    refuse_overwriting(path, plant._files())
    result = overview(plant, _LISTED, at["time"], only, workers, simulate=True)
    chapters = [] if result is None else [_plant_chapter(plant, result)]
    chapters += _chapters([own._until(deadline) for own in fault_trees(plant)], at, budget)
    model = plant._models[0]
    about = (model.name, model.label) if isinstance(model, Model) else (None, "")
    _write(path, about[0] or chapters[0].name, about[1], chapters, files_read(plant))
    return () if result is None else result.failures


def _write(
    path: Path,
    title: str,
    label: str,
    chapters: Sequence[Chapter],
    files: Iterable[tuple[str, bytes]],
) -> None:
    from mdd.report import html

    hashes = [(os.path.basename(file), hashlib.sha256(data).hexdigest()) for file, data in files]
    write_atomically(path, html.page(title, label, chapters, mdd.__version__, hashes))


def _plant_chapter(plant: Plant, result: PlantFrequency) -> Chapter:
    from mdd.report.event_tree_dot import event_tree_dot
    from mdd.report.html import Chapter

    assumptions = ["Initiators exclude each other, and each sequence has its success branches."]
    assumptions += [*result.notes, *(f"Not exact: {caveat}." for caveat in result.caveats)]
    assumptions += [f"Failed: {error}" for error in result.failures]
    parts = [_part(own, shown, result.notes) for own, shown in sections(result, _LISTED)]
    model, largest = plant._models[0], max(result, key=lambda own: own.frequency)
    tree: Picture | str = "No event tree is drawn, as the plant is in several files."
    if isinstance(model, Model):
        dot = event_tree_dot(model.initiator(largest.top), largest, None)
        tree = _picture(lambda: dot, f"The event tree of {largest.top}")
    return Chapter(result.top, "", parts[:1], assumptions, tree, parts[1:])


def _chapters(systems: Sequence[System], at: dict[str, Any], money: float | None) -> list[Chapter]:
    """Under a deadline, each top has an equal share of the time that the earlier ones have left."""
    chapters = []
    for place, system in enumerate(systems):
        now = clock.monotonic()
        share = (system._deadline - now) / (len(systems) - place)
        chapters.append(_chapter(system._until(now + share), at, money))
    return chapters


def _chapter(system: System, at: dict[str, Any], spending_limit: float | None) -> Chapter:
    from mdd.report.html import Chapter, Part

    summary = system.analyze(limit=_LISTED, budget=spending_limit, **at)
    assumptions = [*_assumptions(system, at["time"]), *summary.notes]
    assumptions += [f"Not exact: {caveat}." for caveat in summary.caveats]
    shown = sections(summary)
    hard = summary.probability is not None and summary.probability.method in _HARD
    hard = hard and (summary.cut_sets is None or summary.cut_sets.left_out is not None)
    if summary.importance is not None and not hard:
        fuller = summary.importance
        with contextlib.suppress(ResourceError):
            fuller = system.importance(**at)
        shown = [
            (fuller, section(fuller, _LISTED)) if result is summary.importance else (result, own)
            for result, own in shown
        ]
    if summary.probability is not None and summary.cut_sets is not None and not hard:
        shown += _optional(_further(system, at), assumptions)
    shown += _optional(threat_analyses(system, at), assumptions)
    parts = [_part(result, own, summary.notes) for result, own in shown]
    if cited := _references(system):
        headline = "The model's links to public catalogues"
        parts.append(Part("exact", Section("Catalogue references", headline, grids=[cited])))
    leading = 1 + len(summary.expectations)
    marked, legend = first_attack(system, at)
    drawn, dot = "tree", partial(tree_dot, system.top, None, marked)
    if network_of(system) is not None:
        drawn = "network"
        dot = partial(coloured_network, system, summary.importance, system._hours(at["time"]))
    tree = _picture(dot, f"The {drawn} of {system.name}", system._deadline)
    return Chapter(
        system.name,
        system.top.label,
        parts[:leading],
        assumptions,
        tree,
        parts[leading:],
        drawn,
        legend,
    )


def _optional(
    analyses: Iterable[tuple[str, Callable[[], Result]]], assumptions: list[str]
) -> list[tuple[Result, Section]]:
    """One that fails adds to the assumptions."""
    found = []
    for title, compute in analyses:
        try:
            result = compute()
            found.append((result, section(result, _LISTED)))
        except Error as error:
            assumptions.append(f"{title} left out: {error.cause}.")
    return found


def _part(result: Result, shown: Section, noted: Sequence[str]) -> Part:
    """With its plots, and without the notes that the chapter has already."""
    from mdd.report.html import Part, Picture
    from mdd.report.plots import as_picture, figures

    pictures = [
        Picture(as_picture(draw, height), f"Plot: {shown.title}")
        for draw, height in figures(result, _LISTED)
    ]
    if shown.title == "Over time":
        grids = [grid._replace(rows=grid.rows[::_STEPS_PER_ROW]) for grid in shown.grids]
        shown = shown._replace(grids=grids)
    notes = [note for note in result.notes if note not in noted]
    return Part(result.kind.value, shown, notes, pictures)


def _picture(dot: Callable[[], str], description: str, deadline: float = math.inf) -> Picture | str:
    """The picture, or why there is none."""
    from mdd.report.html import Picture

    try:
        return Picture(drawing.render(dot(), "svg", deadline), description)
    except drawing.GraphvizMissing:
        return "The tree is not drawn, as Graphviz is not installed."
    except Error as error:
        reason = f"The tree is not drawn. {error.cause}"
        warnings.warn(reason, ModelWarning, stacklevel=1)
        return reason


def _assumptions(system: System, time: float | None) -> Iterator[str]:
    query = system._query
    ending = ", except as follows." if query.dependent else "."
    yield f"The {len(query.visible):,} components are independent of each other{ending}"
    for group in query.model.exclusive:
        yield f"At most one of these occurs: {', '.join(member.name for member in group.members)}."
    for node in query.conditionals:
        yield (
            f"'{node.name}' depends on "
            f"{', '.join(repr(parent.name or 'a gate') for parent in node.inputs)}."
        )
    if depends_on_time(query.leaves):
        hours = system.mission_time if time is None else float(time)
        yield f"Probabilities are those {moment(hours)}."
    if _is_uncertain(system):
        yield "Uncertain parameters are at their means, except under Uncertainty."
    if query.highest > 1:
        yield (
            "From best to worst, the levels are: "
            f"{', '.join(level.name for level in system.scale[:_LEVELS_NAMED])}."
        )


def _is_uncertain(system: System) -> bool:
    return any(part.operation in DEVIATES for part in expressions_of(system._query.leaves))


def _further(system: System, at: dict[str, Any]) -> Iterator[tuple[str, Callable[[], Result]]]:
    query = system._query
    if any(map(lacks_values, query.leaves)):
        return
    limited = system.with_limits(timeout=system._seconds or _SEARCH_SECONDS)
    if depends_on_time(query.leaves):
        end = system.mission_time if at["time"] is None else at["time"]
        if has_repair(query):
            yield "The frequency is", lambda: system.frequency(**at)
        if end == math.inf:  # the curve then shows the way there, over the model's own mission
            end = system.mission_time
        times = [end * step / _CURVE_STEPS for step in range(_CURVE_STEPS + 1)]
        yield "The curve over time is", lambda: system.curve(times, level=at["level"], time=end)
    if query.vague:
        yield "The bounds are", lambda: limited.nested_bounds(**at)
        yield "The ranking of intervals is", lambda: limited.narrowing(**at)
    if _is_uncertain(system):
        yield "The simulation is", lambda: system.simulate(seed=0, **at)
    if any(isinstance(leaf, Continuous) for leaf in query.leaves):
        yield (
            "The fitted densities are",
            lambda: system.density(degree=_FIT_DEGREE, pieces=_FIT_PIECES, time=at["time"]),
        )


def _references(system: System) -> Grid | None:
    rows = [
        (n.name or "", ", ".join(map(" ".join, n.references)), n.label)
        for n in system._query.nodes
        if n.references
    ]
    return Grid("", ("name", "references", "description"), (False,) * 3, rows) if rows else None
