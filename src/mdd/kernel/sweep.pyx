"""Weighted sweeps over decision arrays that feed one another."""
cimport cython
from cpython.array cimport array, clone
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint32_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from mdd.kernel.flat cimport DecisionArray, Layer, edges_of, reals, words
from mdd.kernel.machine cimport LANES, highest_bit, push_layer

from mdd.errors import Error

cdef array REAL = array("d")
cdef uint32_t NO_SLOT = 0xFFFFFFFFU


cdef struct Stage:
    const Layer* layers
    size_t depth, inner, size
    const uint32_t* rows  # by position: the first row of the variable, then its radix
    size_t variables
    size_t output  # the first row of its terminals


@cython.final
cdef class Sweep:
    """A chain of arrays over one table of weights, with a row for each state of a variable.

    The first `inputs` rows come from the caller. Each array adds a row for each terminal,
    which later arrays may use as a variable. A variable's weights must sum to 1.
    """
    cdef readonly size_t inputs, outputs, rows, nodes
    cdef list arrays, listed
    cdef array variables, program
    cdef Stage* stages
    cdef size_t count, largest, deepest, slots

    def __cinit__(self, size_t inputs, arrays, variables):
        """`variables` lists, for each array and position, the first row and the radix."""
        cdef DecisionArray flat
        cdef size_t index, depth, start = 0
        cdef Stage* stage
        self.inputs = self.rows = inputs
        self.arrays, self.listed, self.count = list(arrays), list(variables), len(arrays)
        self.variables = array("I", [n for pairs in variables for pair in pairs for n in pair])
        self.stages = <Stage*>calloc(self.count + 1, sizeof(Stage))
        if self.stages == NULL:
            raise MemoryError
        if self.count == 0 or len(self.variables) != 2 * sum(map(len, variables)):
            raise Error("a sweep needs arrays, and a row and a radix for each variable")
        for index in range(self.count):
            flat, stage = <DecisionArray?>self.arrays[index], self.stages + index
            stage[0] = Stage(
                flat.layers, flat.depth, flat.inner, flat.size,
                self.variables.data.as_uints + start, len(variables[index]), self.rows)
            for depth in range(stage.variables):
                if <size_t>stage.rows[2 * depth] + stage.rows[2 * depth + 1] > self.rows:
                    raise Error("a variable's rows are not yet known")
            for depth in range(flat.depth):
                if flat.layers[depth].position >= stage.variables or (
                    stage.rows[2 * flat.layers[depth].position + 1] != flat.layers[depth].radix
                ):
                    raise Error("a layer does not match its variable")
            start += 2 * stage.variables
            self.outputs = flat.size - flat.inner
            self.rows += self.outputs
            self.nodes += flat.inner
            self.largest = max(self.largest, flat.size)
            self.deepest = max(self.deepest, flat.depth)

    def __dealloc__(self):
        free(self.stages)

    def __reduce__(self):
        return Sweep, (self.inputs, self.arrays, self.listed)

    cdef array table_from(self, const double[::1] weights):
        cdef array table = reals(self.rows)
        if <size_t>weights.shape[0] != self.inputs:
            raise Error("each state needs one weight")
        if self.inputs:
            memcpy(table.data.as_doubles, &weights[0], 8 * self.inputs)
        return table

    def run(self, const double[::1] weights):
        """The whole table; its last `outputs` rows belong to the last array's terminals."""
        cdef array table = self.table_from(weights), masses = clone(REAL, self.largest, False)
        cdef size_t index
        with nogil:
            for index in range(self.count):
                push_down(self.stages + index, table.data.as_doubles, masses.data.as_doubles)
        return table

    def conditionals(self, const double[::1] weights, const double[::1] payoffs, bint levels=True):
        """The table, and for each row the expected payoff given that state, and its excess
        over the variable's first state. The first is a sum of products, with nothing
        subtracted, so it stays accurate however small; `levels=False` skips it."""
        cdef array table = self.table_from(weights)
        cdef array given = reals(self.rows), excess = reals(self.rows)
        cdef array masses = clone(REAL, self.nodes + self.rows - self.inputs, False)
        cdef array values = clone(REAL, self.largest, False), depths = words(self.largest)
        cdef array spans = reals((self.deepest + 1) * (highest_bit(self.deepest | 1) + 2))
        cdef size_t index, start = 0
        if <size_t>payoffs.shape[0] != self.outputs:
            raise Error("each terminal needs one payoff")
        with nogil:
            for index in range(self.outputs):
                given.data.as_doubles[self.rows - self.outputs + index] = payoffs[index]
                excess.data.as_doubles[self.rows - self.outputs + index] = payoffs[index] - payoffs[0]
            for index in range(self.count):
                push_down(self.stages + index, table.data.as_doubles, masses.data.as_doubles + start)
                start += self.stages[index].size
            for index in reversed(range(self.count)):
                start -= self.stages[index].size
                pull_excess(
                    self.stages + index, table.data.as_doubles, masses.data.as_doubles + start,
                    excess.data.as_doubles, values.data.as_doubles)
                if levels:
                    pull_given(
                        self.stages + index, table.data.as_doubles, masses.data.as_doubles + start,
                        given.data.as_doubles, values.data.as_doubles, depths.data.as_uints,
                        spans.data.as_doubles)
        return table, given, excess

    def run_batch(self, const double[:, ::1] weights, double[:, ::1] results):
        """Many sweeps at once: a column of `weights` gives a column of `results`."""
        cdef size_t batch = weights.shape[1], start = 0, stop
        if (<size_t>weights.shape[0] != self.inputs or <size_t>results.shape[0] != self.outputs
                or <size_t>results.shape[1] != batch):
            raise Error("the batch does not match the sweep")
        if self.program is None:
            self.assign_slots()
        cdef array memory = reals((self.rows + self.slots + 1) * LANES)
        cdef double* table = <double*>((<size_t>memory.data.as_doubles + 63) & ~<size_t>63)
        while start < batch:
            PyErr_CheckSignals()
            stop = min(batch, start + LANES * (1 + 1000000 // (self.nodes + self.rows)))
            with nogil:
                while start < stop:
                    self.run_block(weights, results, start, min(<size_t>LANES, stop - start), table)
                    start += LANES

    cdef void run_block(
        self, const double[:, ::1] weights, double[:, ::1] results, size_t start, size_t lanes,
        double* table
    ) noexcept nogil:
        cdef double* slots = table + self.rows * LANES
        cdef const uint32_t* record = self.program.data.as_uints
        cdef const Stage* stage
        cdef const Layer* layer
        cdef size_t row, index, depth, lane
        for row in range(self.inputs):
            memcpy(table + row * LANES, &weights[row, start], 8 * lanes)
        for index in range(self.count):
            stage = self.stages + index
            for lane in range(LANES):
                slots[lane] = 1.0
            for depth in range(stage.depth):
                layer = stage.layers + depth
                push_layer(
                    slots, record, layer.end - layer.first, layer.radix,
                    table + <size_t>stage.rows[2 * layer.position] * LANES)
                record += <size_t>(layer.end - layer.first) * (layer.radix + 1)
            for row in range(stage.output, stage.output + stage.size - stage.inner):
                memcpy(table + row * LANES, slots + <size_t>record[0] * LANES, 8 * LANES)
                memset(slots + <size_t>record[0] * LANES, 0, 8 * LANES)
                record += 1
        for row in range(self.outputs):
            memcpy(&results[row, start], table + (self.rows - self.outputs + row) * LANES, 8 * lanes)

    cdef int assign_slots(self) except -1:
        """Give each node a slot from its first parent's turn until its own: few are ever
        live at once, so a block of lanes stays in cache. The root has slot 0."""
        cdef DecisionArray flat
        cdef array program = words(sum([flat.size + len(flat.edge_words) for flat in self.arrays]))
        cdef array assigned = words(self.largest), spare = words(self.largest)
        cdef uint32_t* slot = assigned.data.as_uints
        cdef uint32_t* record = program.data.as_uints
        cdef size_t depth, node, state, child, used, free_count
        cdef const Layer* layer
        for flat in self.arrays:
            memset(slot, 0xFF, 4 * flat.size)
            slot[0], used, free_count = 0, 1, 0
            for depth in range(flat.depth):
                layer = flat.layers + depth
                for node in range(layer.first, layer.end):
                    if slot[node] == NO_SLOT:
                        slot[node], used = used, used + 1
                    record[0] = spare.data.as_uints[free_count] = slot[node]
                    free_count += 1
                    for state in range(layer.radix):
                        child = edges_of(layer, node)[state]
                        if slot[child] == NO_SLOT and free_count:
                            free_count -= 1
                            slot[child] = spare.data.as_uints[free_count]
                        elif slot[child] == NO_SLOT:
                            slot[child], used = used, used + 1
                        record[1 + state] = slot[child]
                    record += layer.radix + 1
            for node in range(flat.inner, flat.size):
                if slot[node] == NO_SLOT:
                    slot[node], used = used, used + 1
                record[0] = slot[node]
                record += 1
            self.slots = max(self.slots, used)
        self.program = program
        return 0


cdef void push_down(const Stage* stage, double* table, double* masses) noexcept nogil:
    """The weight of all paths to each node. Each terminal's is summed on its own."""
    cdef size_t depth, node, state
    cdef const Layer* layer
    cdef const uint32_t* edge
    cdef const double* weights
    cdef double mass
    memset(masses, 0, 8 * stage.size)
    masses[0] = 1.0
    for depth in range(stage.depth):
        layer = stage.layers + depth
        weights, edge = table + stage.rows[2 * layer.position], layer.edges
        for node in range(layer.first, layer.end):
            mass = masses[node]
            for state in range(layer.radix):
                masses[edge[state]] += mass * weights[state]
            edge += layer.radix
    memcpy(table + stage.output, masses + stage.inner, 8 * (stage.size - stage.inner))


cdef void pull_excess(
    const Stage* stage, const double* table, const double* masses, double* excess, double* values
) noexcept nogil:
    cdef size_t depth, node, state, row, likeliest = 0
    cdef const Layer* layer
    cdef const uint32_t* edge
    cdef double value, first, slope
    # Only differences matter. Measuring from the likeliest terminal keeps the values small.
    for node in range(stage.size - stage.inner):
        if table[stage.output + node] > table[stage.output + likeliest]:
            likeliest = node
    for node in range(stage.size - stage.inner):
        values[stage.inner + node] = excess[stage.output + node] - excess[stage.output + likeliest]
    for depth in reversed(range(stage.depth)):
        layer = stage.layers + depth
        row, edge = stage.rows[2 * layer.position], layer.edges
        if layer.radix == 2:
            slope = 0.0
            for node in range(layer.first, layer.end):
                first, value = values[edge[0]], values[edge[1]]
                slope += masses[node] * (value - first)
                values[node] = table[row] * first + table[row + 1] * value
                edge += 2
            excess[row + 1] = slope
            continue
        for node in range(layer.first, layer.end):
            value, first = 0.0, values[edge[0]]
            for state in range(layer.radix):
                value += table[row + state] * values[edge[state]]
                excess[row + state] += masses[node] * (values[edge[state]] - first)
            values[node] = value
            edge += layer.radix


cdef void pull_given(
    const Stage* stage, const double* table, const double* masses, double* given, double* values,
    uint32_t* depths, double* arriving
) noexcept nogil:
    """Paths that skip a layer count towards each of its states.

    An edge from layer a to layer b skips those between. Its flow is added where the two
    part in a binary tree over the layers: once to the run after a, and once to the run
    before b. Running sums within each half then spread it, and nothing is subtracted.
    """
    cdef size_t depth, node, state, row, tier, index, stride = stage.depth + 1
    cdef size_t tiers = highest_bit(stage.depth | 1) + 1
    cdef double* spans = arriving + stride
    cdef const Layer* layer
    cdef const uint32_t* edge
    cdef double value, total, flow, before, after, weight
    memset(arriving, 0, 8 * stride * (tiers + 1))
    for node in range(stage.inner, stage.size):
        values[node], depths[node] = given[stage.output + node - stage.inner], stage.depth
    for depth in reversed(range(stage.depth)):
        layer = stage.layers + depth
        row = stage.rows[2 * layer.position]
        for node in range(layer.first, layer.end):
            values[node], depths[node] = 0.0, depth
        for state in range(layer.radix):
            total, edge, weight = 0.0, layer.edges + state, table[row + state]
            for node in range(layer.first, layer.end):
                value = values[edge[0]]
                values[node] += weight * value
                flow = masses[node] * value
                total += flow
                arriving[depths[edge[0]]] += flow * weight if depths[edge[0]] > depth + 1 else 0.0
                edge += layer.radix
            given[row + state] = total
        # Go by target layer or by edge, whichever are fewer.
        if <size_t>(layer.end - layer.first) * layer.radix > stage.depth - depth:
            for index in range(depth + 2, stride):
                spread(spans, stride, arriving, depth, index)
        else:
            for index in range(<size_t>(layer.end - layer.first) * layer.radix):
                spread(spans, stride, arriving, depth, depths[layer.edges[index]])
    for tier in range(tiers):
        before = after = 0.0
        for depth in range(stride):
            if not (depth >> tier) & 1:
                arriving[depth] += before
                before += spans[tier * stride + depth]
            else:
                before = 0.0
            index = stride - 1 - depth
            if (index >> tier) & 1:
                arriving[index] += after
                after += spans[tier * stride + index]
            else:
                after = 0.0
    depth = 0
    for index in range(stage.variables):
        row = stage.rows[2 * index]
        if depth < stage.depth and stage.layers[depth].position == index:
            for state in range(stage.rows[2 * index + 1]):
                given[row + state] += arriving[depth]
            depth += 1
        else:
            for state in range(stage.rows[2 * index + 1]):
                given[row + state] = values[0]


cdef inline void spread(
    double* spans, size_t stride, double* arriving, size_t start, size_t end
) noexcept nogil:
    cdef size_t tier = highest_bit(start ^ end)
    spans[tier * stride + start] += arriving[end]
    spans[tier * stride + end] += arriving[end]
    arriving[end] = 0.0
