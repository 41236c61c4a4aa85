"""The decision array: a BDD, MDD or ZDD copied out of its store, layer by layer."""
cimport cython
from cpython.array cimport array, clone, resize_smart
from libc.stdint cimport uint32_t
from libc.stdlib cimport calloc, free

from mdd.kernel.machine cimport prefetch
from mdd.kernel.store cimport TERMINAL, Handle, Id, Nodes, Store

from mdd.errors import Error

cdef array WORD = array("I")
cdef array REAL = array("d")
cdef uint32_t SEEN = 0x80000000U  # stands in for the position of a node that has been visited
cdef enum:
    AHEAD = 16  # visits; a node is prefetched twice as early, so that its children can be read


cdef array words(size_t count):
    return clone(WORD, count, count > 0)  # an empty array has no memory to clear


cdef array reals(size_t count):
    return clone(REAL, count, count > 0)


@cython.final
cdef class DecisionArray:
    """An immutable diagram. Node 0 is the root, every edge leads to a later layer, and the
    terminals, whose `values` are listed, come last. Construction checks all of that."""

    def __init__(self, positions, radices, widths, edges, values):
        cdef size_t depth, edge
        cdef Layer* layer
        try:
            self.lay_out(positions, radices, widths, array("I", edges), values)
        except (OverflowError, TypeError, ValueError):
            raise Error("a diagram holds a number that is out of range") from None
        for depth in range(self.depth):
            layer = self.layers + depth
            for edge in range(<size_t>(layer.end - layer.first) * layer.radix):
                if not layer.end <= layer.edges[edge] < self.size:
                    raise Error("an edge does not lead to a later node")

    def __dealloc__(self):
        free(self.layers)

    def __reduce__(self):
        return DecisionArray, (
            self.positions, self.radices, self.widths, self.edge_words, self.values)

    cdef int lay_out(self, positions, radices, widths, array edges, values) except -1:
        cdef size_t depth, edge = 0
        cdef Layer* layer
        if self.layers != NULL:
            raise Error("a decision array cannot be changed")
        self.positions, self.radices = tuple(positions), tuple(radices)
        self.widths, self.values = tuple(widths), tuple(array("I", values))
        if not (len(self.positions) == len(self.radices) == len(self.widths) and self.values):
            raise Error("a diagram's layers are incomplete")
        if min(self.radices + self.widths, default=1) < 1 or len(edges) != sum(
            [radix * width for radix, width in zip(self.radices, self.widths)]
        ):
            raise Error("a diagram's edges do not match its nodes")
        self.edge_words = edges
        self.layers = <Layer*>calloc(len(self.positions) + 1, sizeof(Layer))
        if self.layers == NULL:
            raise MemoryError
        for depth in range(len(self.positions)):
            layer = self.layers + depth
            layer.position, layer.radix = self.positions[depth], self.radices[depth]
            layer.first = self.inner
            self.inner += <size_t>self.widths[depth]
            layer.end, layer.label = self.inner, self.labels
            layer.edges = edges.data.as_uints + edge
            edge += <size_t>(layer.end - layer.first) * layer.radix
            self.labels += layer.radix
        self.depth, self.size = len(self.positions), self.inner + len(self.values)
        return 0

    @property
    def edges(self):
        """The children of every inner node, in a row."""
        return memoryview(self.edge_words).toreadonly()

    def nodes(self):
        """(layer, children) of every inner node, in order."""
        cdef size_t depth, node, state
        return [
            (depth, tuple([edges_of(self.layers + depth, node)[state]
                           for state in range(self.layers[depth].radix)]))
            for depth in range(self.depth)
            for node in range(self.layers[depth].first, self.layers[depth].end)
        ]

    def follow(self, states):
        """The value reached by taking one given state in each layer."""
        cdef size_t depth, node = 0, state
        for depth in range(self.depth):
            if node < self.layers[depth].end:
                state = states[depth]
                if state >= self.layers[depth].radix:
                    raise Error(f"state {state} is out of range")
                node = edges_of(self.layers + depth, node)[state]
        return self.values[node - self.inner]

    def with_dropped(self, const uint32_t[::1] dropped, uint32_t value):
        """A copy in which edges to flagged nodes lead to a new terminal of this value."""
        cdef array edges = array("I", self.edge_words)
        cdef size_t index
        if <size_t>dropped.shape[0] != self.size:
            raise Error("each node needs a flag")
        for index in range(len(edges)):
            if dropped[edges.data.as_uints[index]]:
                edges.data.as_uints[index] = self.size
        return DecisionArray(
            self.positions, self.radices, self.widths, edges, (*self.values, value))

    def with_positions(self, positions):
        """The same graph with other variables at its layers."""
        cdef DecisionArray copy = DecisionArray.__new__(DecisionArray)
        copy.lay_out(positions, self.radices, self.widths, self.edge_words, self.values)
        return copy

    def with_values(self, values):
        """The same graph with other values at its terminals."""
        cdef DecisionArray copy = DecisionArray.__new__(DecisionArray)
        if len(values) != len(self.values):
            raise Error("each terminal needs one value")
        copy.lay_out(self.positions, self.radices, self.widths, self.edge_words, values)
        return copy


cdef DecisionArray from_layers(list positions, list radices, list layers, values):
    """An array from the edges of each layer, where an edge is (layer << 32) | place in it,
    and the terminals form one last layer. Layers without nodes are left out."""
    cdef list starts = [0], widths = [len(edges) // r for edges, r in zip(layers, radices)]
    cdef unsigned long long edge
    for width in widths:
        starts.append(starts[len(starts) - 1] + width)
    kept = [depth for depth in range(len(layers)) if widths[depth]]
    cdef array flat = words(sum(map(len, layers)))
    cdef size_t index = 0
    for edges in layers:
        for edge in edges:
            flat.data.as_uints[index] = <size_t>starts[edge >> 32] + (edge & 0xFFFFFFFFU)
            index += 1
    return DecisionArray(
        [positions[depth] for depth in kept], [radices[depth] for depth in kept],
        [widths[depth] for depth in kept], flat, values)


def flatten(Store store not None, Handle root not None):
    """Copy a diagram out of its store, in time that follows the diagram's own size."""
    cdef Nodes* nodes = &store.nodes
    cdef array visits = words(2)  # pairs: a node, and the position that its mark displaced
    cdef size_t count = 0, index
    store.check(root)
    store.begin()
    try:
        visit(nodes, root.node, visits, &count)
        return arrange(nodes, visits, &count)
    finally:
        for index in range(count):
            nodes.arena[visits.data.as_uints[2 * index]] = visits.data.as_uints[2 * index + 1]
            if visits.data.as_uints[2 * index + 1] != TERMINAL:
                nodes.tally[visits.data.as_uints[2 * index + 1]] = 0
        store.busy = False


cdef inline int visit(Nodes* nodes, Id node, array visits, size_t* count) except -1:
    if 2 * count[0] == <size_t>len(visits):
        resize_smart(visits, 4 * count[0])
    visits.data.as_uints[2 * count[0]] = node
    visits.data.as_uints[2 * count[0] + 1] = nodes.arena[node]
    nodes.arena[node] = SEEN
    count[0] += 1
    return 0


cdef inline void fetch_ahead(
    const Nodes* nodes, const uint32_t* visits, size_t index, size_t count
) noexcept nogil:
    """Fetch a node that is due later, and the end children of one that is due sooner."""
    cdef const uint32_t* soon
    if index + 2 * AHEAD < count:
        soon = visits + 2 * (index + AHEAD)
        prefetch(nodes.arena + visits[2 * (index + 2 * AHEAD)])
        if soon[1] != TERMINAL:
            prefetch(nodes.arena + nodes.arena[soon[0] + 1])
            prefetch(nodes.arena + nodes.arena[soon[0] + nodes.radices[soon[1]]])


cdef DecisionArray arrange(Nodes* nodes, array visits, size_t* count):
    """Visit all descendants, number them by layer, and write their edges."""
    cdef size_t index = 0, state, number = 0, edge_count = 0, depth
    cdef uint32_t position
    cdef Id node
    cdef Layer* layer
    cdef uint32_t* edges
    cdef list positions = [], terminals = []
    while index < count[0]:
        node, position = visits.data.as_uints[2 * index], visits.data.as_uints[2 * index + 1]
        fetch_ahead(nodes, visits.data.as_uints, index, count[0])
        index += 1
        if position == TERMINAL:
            terminals.append((nodes.arena[node + 1], node))
            continue
        if nodes.tally[position] == 0:
            positions.append(position)
        nodes.tally[position] += 1
        edge_count += nodes.radices[position]
        for state in range(nodes.radices[position]):
            if not nodes.arena[nodes.arena[node + 1 + state]] & SEEN:
                visit(nodes, nodes.arena[node + 1 + state], visits, count)
    positions.sort()
    terminals.sort()
    cdef DecisionArray flat = DecisionArray.__new__(DecisionArray)
    flat.lay_out(
        positions, [nodes.radices[<size_t>at] for at in positions],
        [nodes.tally[<size_t>at] for at in positions], words(edge_count),
        [terminal[0] for terminal in terminals])
    for index in range(len(terminals)):
        nodes.arena[<size_t>terminals[index][1]] = flat.inner + index
    cdef array filled = words(flat.depth)
    for depth in range(flat.depth):
        nodes.tally[flat.layers[depth].position] = depth
    for index in range(count[0]):
        node, position = visits.data.as_uints[2 * index], visits.data.as_uints[2 * index + 1]
        if position != TERMINAL:
            depth = nodes.tally[position]
            nodes.arena[node] = flat.layers[depth].first + filled.data.as_uints[depth]
            filled.data.as_uints[depth] += 1
    for index in range(count[0]):
        node, position = visits.data.as_uints[2 * index], visits.data.as_uints[2 * index + 1]
        fetch_ahead(nodes, visits.data.as_uints, index, count[0])
        if position != TERMINAL:
            layer = flat.layers + nodes.tally[position]
            edges = <uint32_t*>edges_of(layer, nodes.arena[node])
            for state in range(layer.radix):
                edges[state] = nodes.arena[nodes.arena[node + 1 + state]]
    return flat
