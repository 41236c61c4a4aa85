from collections.abc import Callable, Sequence
from typing import Any

def add_product(
    out: Any, first: Any, second: Any, strides: Sequence[tuple[int, int, int]]
) -> None: ...
def sum_shifted(
    out: Any, row: Any, shifts: Any, factors: Any, watch: Callable[[], object]
) -> None: ...
