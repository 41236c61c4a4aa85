"""Families of state vectors as ZDDs (Minato, 1993): a skipped variable is in state 0.

ZERO is the empty family; ONE holds only the vector that is 0 everywhere. Sets are the
radix-2 case.
"""
from cpython.array cimport array
from libc.stdint cimport uint32_t

from mdd.kernel.apply cimport extremum
from mdd.kernel.flat cimport DecisionArray, Layer, edges_of, words
from mdd.kernel.store cimport (
    DIFFERENCE, FAILED, JOIN, MAXIMUM, ONE, UNION, WITHOUT, ZERO, Frame, Handle, Id, Nodes,
    Store, make, make_zdd_node, recall, remember, step)

from mdd.errors import Error

cdef enum:
    MOST_SKIPPED = 8  # variables passed by between two look-ups in the cache


cdef inline Id zdd_cofactor(
    const Nodes* nodes, Id family, uint32_t position, uint32_t state
) noexcept nogil:
    if nodes.arena[family] == position:
        return nodes.arena[family + 1 + state]
    return family if state == 0 else <Id>ZERO


cdef inline Id terminal_case(Id operation, Id f, Id g) noexcept nogil:
    if operation == UNION:
        if f == ZERO:
            return g
        return f if g == ZERO or f == g else <Id>FAILED
    if operation == JOIN:
        if f == ZERO or g == ZERO:
            return ZERO
        if f == ONE:
            return g
        return f if g == ONE else <Id>FAILED
    if f == ZERO or f == g or (operation == WITHOUT and g == ONE):
        return ZERO
    return f if g == ZERO else <Id>FAILED


cdef Id zdd_apply(Nodes* nodes, Id operation, Id f, Id g) noexcept nogil:
    """UNION; DIFFERENCE; JOIN, all sums of a vector of f and one of g, whose variables must
    all come later; or WITHOUT, the vectors of f that are at or above no vector of g."""
    cdef Frame* frame = nodes.frames
    cdef Id* results = nodes.results
    cdef uint32_t radix, _
    cdef Id result
    while True:
        result = terminal_case(operation, f, g)
        if operation == DIFFERENCE or operation == WITHOUT:
            # Variables that f lacks are passed by without a frame; but only a few at a time,
            # or a long run of them would never reach the cache.
            for _ in range(MOST_SKIPPED):
                if result != FAILED or nodes.arena[g] >= nodes.arena[f]:
                    break
                g = nodes.arena[g + 1]
                result = terminal_case(operation, f, g)
        if result == FAILED:
            result = recall(nodes, f, g, operation)
        if result == FAILED:
            if not step(nodes):
                return FAILED
            frame += 1
            # `h` is the state of g in use: WITHOUT takes each one up to the branch in turn.
            frame[0] = Frame(f, g, 0, min(nodes.arena[f], nodes.arena[g]), 0)
            f = zdd_cofactor(nodes, f, frame.position, 0)
        while result != FAILED:
            if frame == nodes.frames:
                return result
            if operation == WITHOUT and frame.h > 0:
                frame.h -= 1
                f = result
                break
            results[0] = result
            results += 1
            frame.branch += 1
            radix = nodes.radices[frame.position]
            if frame.branch < radix:
                frame.h = frame.branch
                f = zdd_cofactor(nodes, frame.f, frame.position, frame.branch)
                break
            results -= radix
            result = make_zdd_node(nodes, frame.position, results, radix)
            if result == FAILED:
                return FAILED
            remember(nodes, frame.f, frame.g, operation, result)
            frame -= 1
        if operation == JOIN:
            g = frame.g
        else:
            g = zdd_cofactor(nodes, frame.g, frame.position, frame.h)


cdef enum Method:
    COPY, MINIMAL, MINIMAL_RISING, PRIME, UPWARD


cdef inline Id family_node(
    Nodes* nodes, Method method, uint32_t position, Id* children, size_t radix
) noexcept nogil:
    """The result for one node, from the results for its children."""
    cdef size_t state, lower
    if method == UPWARD:
        for state in range(1, radix):
            children[state] = extremum(nodes, MAXIMUM, children[state], children[state - 1], ONE)
            if children[state] == FAILED:
                return FAILED
        return make(nodes, position, children, radix)
    for state in range(radix - 1, 0, -1):
        if method == MINIMAL:
            for lower in range(state):
                if children[state] != FAILED:
                    children[state] = zdd_apply(nodes, WITHOUT, children[state], children[lower])
        elif method != COPY:
            # Where the other child implies this one, a minimal vector of this one that
            # satisfies the other is minimal there too: equal vectors are all there is to drop.
            lower = 0 if method == PRIME else state - 1
            children[state] = zdd_apply(nodes, DIFFERENCE, children[state], children[lower])
        if children[state] == FAILED:
            return FAILED
    return make_zdd_node(nodes, position, children, radix)


cdef Id convert_layers(
    Nodes* nodes, Method method, const Layer* layers, size_t count, const uint32_t* positions,
    const uint32_t* reverse, const Id* parts, const uint32_t* dropped, Id* built, Id* children
) noexcept nogil:
    cdef size_t depth, node, state
    cdef const Layer* layer
    cdef Id result
    for depth in reversed(range(count)):
        layer = layers + depth
        for node in range(layer.first, layer.end):
            if dropped != NULL and dropped[node]:
                built[node] = ZERO
                continue
            if not step(nodes):
                return FAILED
            for state in range(layer.radix):
                children[layer.radix - 1 - state if reverse[depth] else state] = (
                    built[edges_of(layer, node)[state]])
            if parts[depth] == FAILED:
                result = family_node(nodes, method, positions[depth], children, layer.radix)
            else:
                result = zdd_apply(nodes, JOIN, parts[depth], children[1])
                if result != FAILED:
                    result = zdd_apply(nodes, UNION, result, children[0])
            if result == FAILED:
                return FAILED
            built[node] = result
    return built[0]


cdef Handle convert(
    Store store, Method method, DecisionArray flat, targets, reverse=None, array dropped=None
):
    """Walk an array bottom-up. A terminal whose value is not zero accepts."""
    cdef Nodes* nodes = &store.nodes
    cdef array positions = words(flat.depth), parts = words(flat.depth), built = words(flat.size)
    cdef array flips = words(flat.depth) if reverse is None else array("I", reverse)
    cdef array children = words(max(flat.radices, default=1))
    cdef size_t depth, index
    cdef list chosen = list(targets)
    if len(chosen) != flat.depth or len(flips) != flat.depth:
        raise Error("each layer needs a target")
    if dropped is not None and (dropped.typecode != "I" or len(dropped) != flat.size):
        raise Error("each node needs a flag")
    last = -1
    for depth in range(flat.depth):
        target = chosen[depth]
        if isinstance(target, Handle) and flat.radices[depth] == 2:
            store.check(target)
        elif last < target < nodes.variables and nodes.radices[target] == flat.radices[depth]:
            positions[depth] = last = target
        else:
            raise Error("a layer does not match its variable")
    for index in range(len(flat.values)):
        built[flat.inner + index] = ONE if flat.values[index] else ZERO
    store.begin()
    for depth in range(flat.depth):
        if isinstance(chosen[depth], Handle):
            parts.data.as_uints[depth] = (<Handle>chosen[depth]).node
    return store.finish(convert_layers(
        nodes, method, flat.layers, flat.depth, positions.data.as_uints, flips.data.as_uints,
        parts.data.as_uints, NULL if dropped is None else dropped.data.as_uints,
        built.data.as_uints, children.data.as_uints))


def minimal(Store store not None, DecisionArray function not None, reverse, bint rising, dropped):
    """The minimal solutions of a BDD or MDD (after Rauzy, 1993), as a ZDD: the minimal vectors
    at which the function is not zero.

    `reverse` flags the layers whose states count downwards. `rising` promises that the
    function then never falls. Nodes flagged in `dropped` count as zero.
    """
    return convert(
        store, MINIMAL_RISING if rising else MINIMAL, function, function.positions, reverse,
        dropped)


def prime(Store store not None, DecisionArray certainty not None, dropped):
    """Prime implicants as a ZDD (after Coudert and Madre, 1992), from an array whose first edges
    stand for "any state": they lead to the AND of the node's cofactors."""
    return convert(store, PRIME, certainty, certainty.positions, None, dropped)


def substitute(Store store not None, DecisionArray family not None, targets):
    """Load a ZDD. Each layer goes to a position, or is replaced by a family that lacks
    the zero vector and whose variables lie between those of the neighbouring layers."""
    return convert(store, COPY, family, targets)


def difference(Store store not None, Handle f not None, Handle g not None):
    """The vectors of the ZDD f that g lacks."""
    return combine(store, DIFFERENCE, f, g)


def united(Store store not None, Handle f not None, Handle g not None):
    """The vectors of either ZDD."""
    return combine(store, UNION, f, g)


cdef Handle combine(Store store, Id operation, Handle f, Handle g):
    store.check(f)
    store.check(g)
    store.begin()
    return store.finish(zdd_apply(&store.nodes, operation, f.node, g.node))


def upward(Store store not None, DecisionArray family not None, position=None):
    """The upward closure of a ZDD: the function that is 1 at and above its vectors. Given a
    position, only of the vectors that are off state 0 there."""
    if position is not None:
        family = through(family, family.positions.index(position))
    return convert(store, UPWARD, family, family.positions)


cdef DecisionArray through(DecisionArray family, size_t chosen):
    """Edges that pass a layer by, or leave it by state 0, go to a new rejecting terminal."""
    cdef array edges = array("I", family.edge_words)
    cdef const Layer* layer = family.layers + chosen
    cdef size_t index, start = layer.edges - family.edge_words.data.as_uints
    for index in range(start):
        if edges.data.as_uints[index] >= layer.end:
            edges.data.as_uints[index] = family.size
    for index in range(layer.end - layer.first):
        edges.data.as_uints[start + index * layer.radix] = family.size
    return DecisionArray(
        family.positions, family.radices, family.widths, edges, (*family.values, 0))
