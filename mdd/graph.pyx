"""The logic graph: a model's functions as numbered, shared terms that simplify as they form."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

from enum import IntEnum


class Kind(IntEnum):
    CONSTANT = 0  # detail: the value
    VARIABLE = 1  # detail: its number; the value is its state
    MIN = 2
    MAX = 3
    AT_LEAST = 4  # detail: k
    MAP = 5  # detail: the value for each value of the one input
    CASE = 6  # the first input's value picks one of the others
    TABLE = 7  # detail: an array with one axis per input
    SUM = 8  # detail: the Sum of a weighted-sum gate
    ROOTS = 9  # has no value: it holds roots that are to be built together
    AUTOMATON = 10  # detail: an Automaton, which reads the inputs in turn


CONSTANT, VARIABLE, MIN, MAX, AT_LEAST, MAP, CASE, TABLE, SUM, ROOTS, AUTOMATON = Kind
NEGATION = (1, 0)
DUAL = {MIN: MAX, MAX: MIN}

# Where a root uses less than one term in so many, sorting those is quicker than scanning all.
cdef Py_ssize_t _SPARSE = 16


@cython.final
@cython.auto_pickle(True)
cdef class Graph:
    """Terms are only ever added, each after its inputs; equal terms get one number (hash consing).

    A term has a kind, inputs, a detail that depends on the kind, and a `highest` possible value.
    Adding a term and walking the graph both look for signals, so Ctrl-C ends any pass over it.
    """

    def __init__(self):
        self.kinds = []
        self.inputs = []
        self.details = []
        self.highest = []
        self._numbers = {}

    cpdef add(self, kind, tuple inputs, detail, highest):
        PyErr_CheckSignals()
        key = (kind, inputs, id(detail) if kind is TABLE else detail)
        term = self._numbers.setdefault(key, len(self.kinds))
        if <Py_ssize_t>term == len(self.kinds):
            self.kinds.append(kind)
            self.inputs.append(inputs)
            self.details.append(detail)
            self.highest.append(highest)
        return term

    cpdef constant(self, value):
        return self.add(CONSTANT, (), value, value)

    cpdef variable(self, number, radix):
        return self.add(VARIABLE, (), number, radix - 1) if radix > 1 else self.constant(0)

    def mapped(self, term, values):
        """The term whose value is `values[v]` where this one's is v."""
        if self.kinds[term] is CONSTANT:
            return self.constant(values[self.details[term]])
        if self.kinds[term] is MAP:
            term, values = self.inputs[term][0], [values[value] for value in self.details[term]]
        table = tuple(values[: self.highest[term] + 1])
        if min(table) == max(table):
            return self.constant(table[0])
        if table == tuple(range(len(table))):
            return term
        return self.add(MAP, (term,), table, max(table))

    def reaches(self, term, level):
        return self.mapped(term, [int(value >= level) for value in range(self.highest[term] + 1)])

    def equals(self, term, level):
        return self.mapped(term, [int(value == level) for value in range(self.highest[term] + 1)])

    def mirrored(self, term, highest):
        return self.mapped(term, range(highest, -1, -1))

    cpdef extremum(self, kind, inputs):
        """MIN or MAX, without repeated inputs, neutral constants, or a term beside its negation."""
        cdef list kinds = self.kinds, highest = self.highest
        cdef set terms = set(inputs)
        cdef Py_ssize_t height, ceiling = -1
        cdef bint least = kind is MIN
        if not terms:
            raise ValueError("a MIN or a MAX needs an input")
        for term in terms:
            height = highest[term]
            if ceiling < 0 or (height < ceiling if least else height > ceiling):
                ceiling = height
        absorbing = 0 if kind is MIN else ceiling
        for term in [term for term in terms if kinds[term] is CONSTANT or kinds[term] is MAP]:
            value = self.details[term]
            if kinds[term] is MAP:
                if value == NEGATION and self.inputs[term][0] in terms and ceiling == 1:
                    return self.constant(absorbing)
            elif value == absorbing:
                return term
            elif len(terms) > 1:
                neutral = 0 if kind is MAX else max([highest[t] for t in terms])
                if value == neutral:
                    terms.remove(term)
        if len(terms) == 1:
            return terms.pop()
        return self.add(kind, tuple(sorted(terms)), None, ceiling)

    def at_least(self, k, inputs):
        """The k-th highest input, for k of 1 or more."""
        ceiling = max([self.highest[term] for term in inputs])
        top, bottom = self.constant(ceiling), self.constant(0)
        k -= inputs.count(top)
        terms = sorted([term for term in inputs if term != top and term != bottom])
        if not 0 < k <= len(terms):
            return top if k <= 0 else bottom
        if k == 1 or k == len(terms):
            return self.extremum(MAX if k == 1 else MIN, terms)
        return self.add(AT_LEAST, tuple(terms), k, max([self.highest[term] for term in terms]))

    def case(self, selector, branches):
        """The branch that the selector's value picks: if-then-else, at any radix."""
        if self.kinds[selector] is CONSTANT:
            return branches[int(self.details[selector])]
        branches = branches[: self.highest[selector] + 1]
        if len(set(branches)) == 1:
            return branches[0]
        if {self.kinds[branch] for branch in branches} == {CONSTANT}:
            return self.mapped(selector, [self.details[branch] for branch in branches])
        ceiling = max([self.highest[branch] for branch in branches])
        if len(branches) == 2:
            # With one branch at an end of the scale, this is a gate that the rewrites know.
            for index, branch in enumerate(branches):
                if self.kinds[branch] is CONSTANT and self.details[branch] in (0, ceiling):
                    value = self.details[branch]
                    mask = [value if state == index else ceiling - value for state in (0, 1)]
                    pair = [self.mapped(selector, mask), branches[1 - index]]
                    return self.extremum(MAX if value else MIN, pair)
        return self.add(CASE, (selector, *branches), None, ceiling)

    def roots(self, terms):
        return self.add(ROOTS, tuple(terms), None, 0)

    cpdef with_inputs(self, term, inputs):
        """A term of the same kind over other inputs."""
        kind, detail = self.kinds[term], self.details[term]
        if tuple(inputs) == self.inputs[term]:
            return term
        if kind is MIN or kind is MAX:
            return self.extremum(kind, inputs)
        if kind is AT_LEAST:
            return self.at_least(detail, inputs)
        if kind is MAP:
            return self.mapped(inputs[0], self.padded(detail, inputs[0]))
        if kind is CASE:
            return self.case(inputs[0], self.padded(inputs[1:], inputs[0]))
        return self.add(kind, tuple(inputs), detail, self.highest[term])

    def padded(self, by_value, term):
        """One entry for each value up to the term's `highest`. That is only an upper bound,
        which a rewrite may loosen; the entries added here are never used."""
        missing = self.highest[term] + 1 - len(by_value)
        return [*by_value, *[by_value[-1]] * missing][: self.highest[term] + 1]

    cpdef list below(self, Py_ssize_t root):
        """The root and all that it uses, inputs first."""
        cdef bytearray seen = bytearray(root + 1)
        cdef list found = [root]
        cdef Py_ssize_t index
        PyErr_CheckSignals()
        for term in found:
            for below in <tuple>self.inputs[term]:
                index = below
                if not seen[index]:
                    seen[index] = True
                    found.append(below)
        if len(found) * _SPARSE < root:
            return sorted(found)
        seen[root] = True
        return [index for index in range(root + 1) if seen[index]]

    cpdef dict parents(self, terms):
        """For each of these terms, which must come inputs first, the terms that use it."""
        cdef dict users = {}
        for term in terms:
            PyErr_CheckSignals()
            users[term] = []
            for below in <tuple>self.inputs[term]:
                (<list>users[below]).append(term)
        return users

    cdef list uses(self, list terms):
        """By term, up to the last of these, how often it is an input of one of them."""
        cdef list counts = [0] * (<Py_ssize_t>terms[-1] + 1)
        cdef Py_ssize_t below
        for term in terms:
            for below in <tuple>self.inputs[term]:
                counts[below] += 1
        return counts

    def is_tree(self, root):
        """Whether nothing under the root, but for constants, is used twice."""
        cdef list terms = self.below(root), uses = self.uses(terms)
        for term in terms:
            if <Py_ssize_t>uses[term] > 1 and self.kinds[term] is not CONSTANT:
                return False
        return True

    cdef list renamed(self, Py_ssize_t term, list new):
        """The term's inputs, each replaced by its entry in `new`."""
        cdef Py_ssize_t below
        PyErr_CheckSignals()
        return [new[below] for below in <tuple>self.inputs[term]]

    def rewrite(self, terms, rule):
        """The new root, after `rule(term, new inputs)` has replaced each gate, inputs first."""
        cdef list new = [None] * (terms[-1] + 1)
        for term in terms:
            new[term] = rule(term, self.renamed(term, new)) if self.inputs[term] else term
        return new[terms[-1]]
