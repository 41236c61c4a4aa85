from collections.abc import Sequence
from typing import Any

def add_product(
    out: Any, first: Any, second: Any, strides: Sequence[tuple[int, int, int]]
) -> None: ...
