from collections.abc import Iterable, Sequence

from mdd.kernel.store import Handle, Store

def means(
    store: Store, roots: Iterable[Handle], rows: Sequence[Sequence[float]]
) -> list[float]: ...
