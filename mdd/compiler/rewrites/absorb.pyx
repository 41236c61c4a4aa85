"""Absorption at any depth: beside x in an OR, x may as well be false further down."""

from cpython.exc cimport PyErr_CheckSignals

from mdd.graph cimport Graph

from mdd.graph import MAX, MIN

_MOST_BITS = 100_000_000  # the sets below take quadratic space


def absorb(Graph graph not None, Py_ssize_t root):
    """For binary terms."""
    cdef list terms = graph.below(root), new = [None] * (root + 1), inputs
    cdef dict settled = _settled_inputs(graph, terms), values
    if not settled:
        return root
    for term in terms:
        inputs, values = graph.renamed(term, new), settled.get(term)
        if values:
            inputs = [
                graph.constant(values[old]) if old in values else new[old]
                for old in <tuple>graph.inputs[term]
            ]
        new[term] = graph.with_inputs(term, inputs) if inputs else term
    return new[root]


cdef dict _settled_inputs(Graph graph, list terms):
    """By gate, the inputs that may as well be constants, with their values; nothing if the graph
    is too large. Sets of shared terms are the bits of an integer."""
    cdef list uses = graph.uses(terms)
    cdef list shared_terms = [term for term in terms if uses[term] > 1]
    cdef dict settled = {}, inherited = {}
    cdef tuple inputs
    if len(shared_terms) > _MOST_BITS // len(terms):
        return settled

    # What is false when a term is false (under MAX), and true when it is true (under MIN).
    cdef list false_with = [0] * len(uses), true_with, follows
    cdef object bit = 1
    for term in shared_terms:
        false_with[term] = bit
        bit <<= 1
    true_with = list(false_with)
    cdef bytearray binary = bytearray(len(uses))
    for term in terms:
        if _is_binary_gate(graph, term):
            PyErr_CheckSignals()
            binary[term] = True
            follows = false_with if graph.kinds[term] is MAX else true_with
            for below in <tuple>graph.inputs[term]:
                follows[term] |= follows[below]

    # Only a gate with one parent inherits assumptions. A shared one keeps its function, and
    # so can be the ground for them.
    for term in reversed(terms):
        inputs = graph.inputs[term]
        if not inputs:
            continue
        PyErr_CheckSignals()
        assumed_false, assumed_true = inherited.pop(term, (0, 0))
        for below in reversed(inputs):
            if uses[below] == 1 or <Py_ssize_t>graph.highest[below] > 1:
                continue
            if assumed_false and assumed_false & true_with[below]:
                settled.setdefault(term, {})[below] = 0
            elif assumed_true and assumed_true & false_with[below]:
                settled.setdefault(term, {})[below] = 1
            elif binary[term] and graph.kinds[term] is MAX:
                assumed_false |= false_with[below]
            elif binary[term]:
                assumed_true |= true_with[below]
        for below in inputs:
            if uses[below] == 1 and graph.inputs[below]:
                inherited[below] = assumed_false, assumed_true
    return settled


cdef bint _is_binary_gate(Graph graph, term) except -1:
    if graph.kinds[term] is not MIN and graph.kinds[term] is not MAX:
        return False
    for below in <tuple>graph.inputs[term]:
        if <Py_ssize_t>graph.highest[below] > 1:
            return False
    return True
