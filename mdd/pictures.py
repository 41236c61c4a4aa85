"""Trees and diagrams, drawn to files."""

from __future__ import annotations

import os
from typing import Protocol

from mdd.errors import Error
from mdd.files import Path, refuse_overwriting, write_atomically
from mdd.report import drawing
from mdd.system import System


class Drawable(Protocol):
    def to_dot(self, *, depth: int | None = None) -> str: ...


def draw(subject: Drawable, path: Path, *, depth: int | None = None) -> None:
    """Draw a system's tree, a decision diagram or an additive graph to a file.

    Parameters
    ----------
    subject : System, Diagram, EdgeValued or AdditiveGraph
        What to draw.
    path : str or path-like
        Its ending gives the format: .dot or .gv, or with Graphviz installed, .svg or .png.
    depth : int, optional
        How many levels of gates, or variables of a diagram, to show; the rest is folded away.
        By default, as much as stays readable.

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
    dot = subject.to_dot(depth=depth)
    write_atomically(path, dot if ending in ("dot", "gv") else drawing.render(dot, ending))
