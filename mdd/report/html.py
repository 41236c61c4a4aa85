"""Results as HTML: a fragment for a notebook, or a whole page that loads nothing."""

from __future__ import annotations

import base64
import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import jinja2

from mdd.analysis.result import Result
from mdd.report.sections import Section
from mdd.report.views import sections
from mdd.report.words import printable

_NOTEBOOK_ROWS = 25  # of each table, so that a cell's output stays short


class Picture(NamedTuple):
    svg: bytes
    description: str

    @property
    def address(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()

    @property
    def points(self) -> int:
        """Its own width."""
        width = re.search(rb'<svg[^>]*? width="([\d.]+)pt"', self.svg)
        return round(float(width[1])) if width else 0


class Part(NamedTuple):
    kind: str
    section: Section
    notes: Sequence[str] = ()
    pictures: Sequence[Picture] = ()


class Chapter(NamedTuple):
    """All about one top."""

    name: str
    label: str
    answers: Sequence[Part]
    assumptions: Sequence[str]
    tree: Picture | str  # or why there is none
    parts: Sequence[Part]
    drawn: str = "tree"  # or "network"
    legend: str = ""


@cache
def _templates() -> jinja2.Environment:
    folder = files("mdd.report") / "templates"
    return jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def fragment(result: Result) -> str:
    parts = [Part(part.kind.value, shown) for part, shown in sections(result, _NOTEBOOK_ROWS)]
    return _templates().get_template("fragment.html").render(parts=parts, notes=result.notes)


def page(
    title: str,
    label: str,
    chapters: Sequence[Chapter],
    version: str,
    hashes: Sequence[tuple[str, str]],
) -> str:
    return (
        _templates()
        .get_template("report.html")
        .render(title=title, label=label, chapters=chapters, version=version, hashes=hashes)
    )
