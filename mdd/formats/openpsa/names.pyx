"""Public and private names in nested containers."""

cimport cython

from mdd.errors import Error


@cython.final
cdef class Names:
    """A public definition goes by its own name, and a private one by its whole path.

    In most files all names are public and free of dots, so that each stands only for itself.
    Their paths are not indexed until some name or reference is of another sort.
    """

    def __init__(self):
        self.by_path = {}
        self.public_names = set()
        self.kinds = {}  # such as "gate" or "basic-event"
        self.unindexed = []  # each name and its scope in turn; None once they are indexed

    cpdef str declare(self, str name, scope, bint private, str kind):
        if self.unindexed is not None and not private and "." not in name:
            self.unindexed += (name, scope)
            self.kinds.setdefault(name, kind)
            return name
        self.index()
        path = scope.path + name
        full = path if private else name
        if self.by_path.setdefault(path, full) != full:
            raise Error(f"'{path}' is defined twice")
        if not private:
            self.public_names.add(name)
        self.kinds.setdefault(full, kind)
        return full

    cdef int index(self) except -1:
        if self.unindexed is not None:
            for name, scope in zip(self.unindexed[::2], self.unindexed[1::2]):
                self.by_path[scope.path + name] = name
                self.public_names.add(name)
            self.unindexed = None
        return 0

    cpdef str resolve(self, str reference, scope, str kind="event"):
        """The nearest definition of this kind, or else the nearest of any."""
        if self.unindexed is not None and "." not in reference:
            return reference
        self.index()
        nearest = self.by_path.get(scope.path + reference, reference)
        if nearest in self.public_names and kind in ("event", self.kinds[nearest]):
            return nearest  # the common case, kept short for the sake of large files
        candidates = self.candidates(reference, scope.path)
        for name in candidates:
            if kind in ("event", self.kinds[name]):
                return name
        return candidates[0] if candidates else reference

    cdef list candidates(self, str reference, str path):
        """By the standard: a name or a path from this container, a public name, or a full path.
        After those, one from a container further out."""
        found = []
        if path + reference in self.by_path:
            found.append(self.by_path[path + reference])
        if reference in self.public_names:
            found.append(reference)
        if "." in reference and reference in self.by_path:
            found.append(self.by_path[reference])
        while path:
            path = path[: path.rfind(".", 0, -1) + 1]
            if path + reference in self.by_path:
                found.append(self.by_path[path + reference])
        return found

    def has(self, reference, scope):
        self.index()
        name = self.resolve(reference, scope)
        return name in self.by_path or name in self.public_names

    def member(self, reference, scope, private):
        """What a member of a common-cause group stands for, unless the group itself declares it.
        A private group's members are its own, whatever has their names elsewhere."""
        self.index()
        if scope.path + reference in self.by_path:
            return self.by_path[scope.path + reference]
        if reference in self.public_names:
            return None if private else reference
        if "." in reference and self.has(reference, scope):
            return self.resolve(reference, scope, "basic-event")
        return None
