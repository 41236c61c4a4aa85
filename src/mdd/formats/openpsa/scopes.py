"""Public and private names in nested containers."""

from __future__ import annotations

from typing import NamedTuple

from mdd.errors import Error
from mdd.formats.xml import Element


class Scope(NamedTuple):
    path: str = ""  # ends in a dot, unless empty
    private: bool = False

    def is_private(self, element: Element) -> bool:
        role = element.get("role")
        if role not in (None, "public", "private"):
            raise Error(f"a role is public or private, not '{role}'", element.source)
        return self.private if role is None else role == "private"

    def inside(self, container: Element) -> Scope:
        if len(self.path) > 100_000:
            raise Error("containers are nested too deep", container.source)
        return Scope(f"{self.path}{container['name']}.", self.is_private(container))


class Names:
    """A public definition goes by its own name, and a private one by its whole path."""

    def __init__(self) -> None:
        self.by_path: dict[str, str] = {}
        self.public: set[str] = set()

    def declare(self, name: str, scope: Scope, private: bool) -> str:
        full = scope.path + name if private else name
        if self.by_path.setdefault(scope.path + name, full) != full:
            raise Error(f"'{scope.path}{name}' is defined twice")
        if not private:
            self.public.add(name)
        return full

    def resolve(self, reference: str, scope: Scope) -> str:
        """Look in the container itself, among public names, then in the containers around."""
        path = scope.path
        if path + reference not in self.by_path and reference in self.public:
            return reference
        while path and path + reference not in self.by_path:
            path = path[: path.rfind(".", 0, -1) + 1]
        return self.by_path.get(path + reference, reference)


class Definition(NamedTuple):
    element: Element
    scope: Scope


def body(element: Element) -> Element | None:
    """The one child that is neither label nor attributes."""
    found = [child for child in element.children if child.tag not in ("label", "attributes")]
    if len(found) > 1:
        cause = f"<{element.tag}> holds one formula or value, but <{found[1].tag}> is a second"
        raise Error(cause, found[1].source)
    return found[0] if found else None
