"""What a report is asked for, and the time that its additions may take."""

from __future__ import annotations

import contextlib
import math
import time as clock
from collections.abc import Iterator
from typing import Any

from mdd.checks import LARGEST_COUNT, whole
from mdd.system import System
from mdd.system.base import LevelKey

LISTED = 15  # rows of each list, by default
_SPARE_SECONDS = 4.5  # for all additions together, so that a large report still comes soon
_LEAST_SECONDS = 0.5  # for any one; a small model's report must not depend on the machine's load


class Request:
    def __init__(
        self,
        level: LevelKey,
        time: float | None,
        money: float | None,
        depth: int | None,
        limit: int | None,
    ) -> None:
        self.at: dict[str, Any] = {"level": level, "time": time}
        self.money = money
        self.depth = None if depth is None else whole(depth, "the depth")
        self.limit = LISTED if limit is None else whole(limit, "the limit", 0, LARGEST_COUNT)
        self._spare = _SPARE_SECONDS

    @contextlib.contextmanager
    def sparing(
        self, system: System, share: float, least: float = _LEAST_SECONDS
    ) -> Iterator[System]:
        """The system with a share of the spare time; or of its own, if it has a timeout."""
        left, start = system._budget().seconds_left, clock.monotonic()
        seconds = max(least, share * self._spare) if left == math.inf else max(0.0, share * left)
        try:
            yield system._until(min(system._deadline, start + seconds))
        finally:
            self._spare -= clock.monotonic() - start
