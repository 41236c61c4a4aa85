"""Trees, networks and diagrams, drawn to files."""

from __future__ import annotations

import os
from typing import Protocol

from mdd.errors import Error
from mdd.files import Path, refuse_overwriting, write_atomically
from mdd.report import drawing
from mdd.system import System
from mdd.system.network_picture import network_of, network_picture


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
    subject : System, Diagram, EdgeValued or AdditiveGraph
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
        dot = network_picture(subject, time)
    else:
        dot = subject.to_dot(depth=depth)
    write_atomically(path, dot if ending in ("dot", "gv") else drawing.render(dot, ending))
