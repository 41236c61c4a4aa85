"""Trees, networks and diagrams, drawn to files."""

from __future__ import annotations

import contextlib
import os
from typing import TYPE_CHECKING, Protocol

from mdd.errors import Error, ResourceError
from mdd.files import Path, refuse_overwriting, write_atomically
from mdd.model.node import Gate
from mdd.model.weights import depends_on_time, lacks_values
from mdd.report import drawing
from mdd.report.words import figure
from mdd.system import System

if TYPE_CHECKING:
    from mdd.analysis.importance.measures import Importance

_IMPORTANCE_SECONDS = 20.0  # for a network's colours, if the system has no limit of its own


class Drawable(Protocol):
    def to_dot(self, *, depth: int | None = None) -> str: ...


def draw(
    subject: Drawable, path: Path, *, depth: int | None = None, time: float | None = None
) -> None:
    """Draw a system's tree or network, a decision diagram or an additive graph to a file.

    A top that is `disconnected`, or the `shortfall` of one `max_flow`, is drawn as its network.
    Each link and failing node is coloured by its criticality, if that is found within the system's
    time limit, which by default is here 20 seconds.

    Parameters
    ----------
    subject : System, Diagram or AdditiveGraph
        What to draw.
    path : str or path-like
        Its ending gives the format: .dot or .gv, or with Graphviz installed, .svg or .png.
    depth : int, optional
        How many levels of gates, or variables of a diagram, to show; the rest is folded away.
        By default, as much as stays readable. With a depth, a network too is drawn as a tree.
    time : float, optional
        In hours, for the colours of a network. By default the mission time.

    Raises
    ------
    Error
        If the ending is unknown, Graphviz is needed but missing, or `path` is a file of the
        system's own model.

    Examples
    --------
    >>> from pathlib import Path
    >>> mdd.draw(mdd.FaultTree(mdd.Event("a", 0.1) & mdd.Event("b", 0.2)), "tree.dot")
    >>> Path("tree.dot").read_text("utf-8").splitlines()[0]
    'digraph {'
    """
    ending = os.path.splitext(str(path))[1].lower()[1:]
    if ending not in ("dot", "gv", "svg", "png") or not hasattr(subject, "to_dot"):
        raise Error("a system, a diagram or an additive graph can be drawn to .dot, .svg or .png")
    if isinstance(subject, System):
        refuse_overwriting(path, dict(subject._query.model.files))
    elif hasattr(subject, "_files"):
        refuse_overwriting(path, subject._files())
    if isinstance(subject, System) and depth is None and network_of(subject) is not None:
        dot = _network_picture(subject, time)
    else:
        dot = subject.to_dot(depth=depth)
    write_atomically(path, dot if ending in ("dot", "gv") else drawing.render(dot, ending))


def network_of(system: System) -> Gate | None:
    """The gate of the network that the top is about."""
    top = system.top
    if isinstance(top, Gate) and getattr(top.detail, "kind", None) == "shortfall":
        top = top.inputs[0] if len(top.inputs) == 1 else top
    return top if isinstance(top, Gate) and hasattr(top.detail, "topology") else None


def _network_picture(system: System, time: float | None) -> str:
    hours, found = system._hours(time), None
    if not any(map(lacks_values, system._query.leaves)) and system._query.has_point_values:
        limited = system.with_limits(timeout=system._seconds or _IMPORTANCE_SECONDS)
        with contextlib.suppress(ResourceError):
            found = limited.importance(time=hours, fussell_vesely=False)
    return coloured_network(system, found, hours)


def coloured_network(system: System, importance: Importance | None, hours: float) -> str:
    from mdd.report.network_dot import network_dot

    network = network_of(system)
    assert network is not None
    if importance is None or importance.lower is not None:
        return network_dot(network, None, "Not coloured, as the exact importance is not known.")
    if not importance.probability:
        return network_dot(network, None, "Not coloured, as the top cannot occur.")
    when = f" at {figure(hours)} hours" if depends_on_time(system._query.leaves) else ""
    caption = f"The share of the top's probability{when} that goes if the part never fails."
    if importance.caveats:
        caption += " It is an estimate."
    return network_dot(network, {own.event: own.criticality or 0.0 for own in importance}, caption)
