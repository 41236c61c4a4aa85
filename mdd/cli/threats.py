"""The commands about attacks and defences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import click

from mdd.cli.number_types import number
from mdd.cli.options import Request
from mdd.formats.text import clean
from mdd.model.measures import Measure
from mdd.report.views import LISTED
from mdd.system import System


def show_attacks(
    minimize: str | None,
    pareto: str | None,
    at_most: Sequence[str],
    attacker: str | None,
    limit: int | None,
    choke_points: bool,
    **options: Any,
) -> None:
    request = Request(**options)
    is_text = not (request.as_json or request.csv or pareto)

    def ask(system: System) -> tuple[Any, dict[str, Any]]:
        found = system.attacks(
            minimize=None if minimize is None else clean(minimize),
            pareto=None if pareto is None else [clean(name) for name in pareto.split(",")],
            at_most=_limits(at_most, system._query.model.measure_by_name),
            attacker=None if attacker is None else clean(attacker),
            limit=LISTED if limit is None and is_text else limit,
            **request.at,
        )
        if not choke_points:
            return found, {}
        listed = LISTED if limit is None else limit
        return found, {"choke_points": system.choke_points(limit=listed, **request.at)}

    results, extras = zip(*request.each(ask))
    request.show(results, limit, extras)


def _limits(entries: Sequence[str], measures: dict[str, Measure]) -> dict[str, float | str]:
    found: dict[str, float | str] = {}
    for entry in entries:
        name, equals, value = map(clean, entry.partition("="))
        if not (equals and value) or name in found:
            cause = f"'{name}' is limited twice" if value else f"'{entry}' is not MEASURE=VALUE"
            raise click.BadParameter(cause, param_hint="--at-most")
        scale = measures[name].scale if name in measures else None
        try:
            found[name] = value if value in (scale or ()) else number(value)
        except click.BadParameter:
            if "," in value:
                raise
            found[name] = value  # whether it is on a scale, the analysis says best
    return found
