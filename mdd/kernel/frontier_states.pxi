# What must be remembered of the links read so far, and how one more input changes it.
#
# A vertex has a slot from its first input to its last. A state is a row of lanes of equal width,
# packed into words; the lane of a free slot or a failed vertex is zero. Equal states have equal
# words.

cdef enum:  # what a step means for one end of its link
    ENTERS = 1
    IS_TERMINAL = 2
    IS_SOURCE = 4
    LAST_IN = 8
    LAST_OUT = 16
    LEAVES = 32
cdef enum:  # the ends of an edge: the three outcomes, and then the states of the next layer
    CONNECTED, DISCONNECTED, DROPPED, FIRST_STATE
cdef enum:
    MOST_DIRECTED_SLOTS = 62

cdef struct End:
    uint32_t slot, flags
    uint32_t until  # the later it leaves, the greater; no two vertices have the same

cdef struct Step:  # reads a link from one end to the other; or a vertex, which is then both
    End ends[2]
    uint32_t terminals_are_in, source_is_in

cdef struct Packing:
    size_t slots, bits, per_word
    size_t old_words, words  # of a state before and after the step
    uint64_t lane, lows, tops  # one lane's bits; the lowest and the highest bit of every lane
    size_t word[2]  # where the lanes of the step's ends are
    size_t shift[2]
    uint32_t* until  # by slot
    uint64_t* masks  # scratch for an unpacked state
    size_t most_needs  # of any state after the step


# Undirected, a state is a partition. A lane names the slot of its block's member that leaves last,
# counted from 1, so a vertex leaves without renaming any. Its top bit marks a block with a terminal.

cdef inline uint64_t label_at(const Packing* at, const uint64_t* state, size_t end) noexcept nogil:
    return state[at.word[end]] >> at.shift[end] & at.lane


cdef inline uint64_t lanes_equal(const Packing* at, uint64_t word, uint64_t label) noexcept nogil:
    """The top bit of each lane that has this label."""
    word ^= label * at.lows
    return ~(((word & ~at.tops) + ~at.tops) | word) & at.tops


cdef inline uint32_t next_partition(
    Packing* at, const Step* step, const uint64_t* old, uint64_t* new, bint works
) noexcept nogil:
    cdef uint64_t mark = (at.lane >> 1) + 1, first, second, joined, found, other_marks = 0
    cdef size_t index, end
    cdef bint is_vertex = step.ends[0].slot == step.ends[1].slot
    for index in range(at.words):
        new[index] = old[index]
    if is_vertex and not works:
        return DISCONNECTED if step.ends[0].flags & IS_TERMINAL else FIRST_STATE
    for end in range(2):
        if step.ends[end].flags & ENTERS:
            first = (step.ends[end].slot + 1) | (mark if step.ends[end].flags & IS_TERMINAL else 0)
            new[at.word[end]] |= first << at.shift[end]
    first, second = label_at(at, new, 0), label_at(at, new, 1)
    if works and first and second and first != second:
        joined = first if at.until[(first & ~mark) - 1] > at.until[(second & ~mark) - 1] else second
        joined |= (first | second) & mark
        for index in range(at.words):
            found = lanes_equal(at, new[index], first) | lanes_equal(at, new[index], second)
            other_marks |= new[index] & at.tops & ~found
            found |= found - (found >> (at.bits - 1))
            new[index] = (new[index] & ~found) | (joined * at.lows & found)
        if step.terminals_are_in and joined & mark and not other_marks:
            return CONNECTED
    for end in range(2):
        if step.ends[end].flags & LEAVES:
            if label_at(at, new, end) == (step.ends[end].slot + 1) | mark:
                return DISCONNECTED
            new[at.word[end]] &= ~(at.lane << at.shift[end])
    return FIRST_STATE


# Directed, a slot's lane is the set of slots that reach it, or only the top bit once the source
# does. After those come the needs: for each terminal not yet reached, the slots that reach it. A need
# that holds another is left out, and the rest are sorted. A slot is in no set after its last link
# in, and its own is empty after its last link out.

cdef inline uint32_t next_reach(
    Packing* at, const Step* step, const uint64_t* old, uint64_t* new, bint works
) noexcept nogil:
    cdef uint64_t source = <uint64_t>1 << at.slots, gone = 0, reached = 0, bit, gained, word
    cdef uint64_t* masks = at.masks
    cdef size_t index, place, end, count = 0
    cdef bint is_vertex = step.ends[0].slot == step.ends[1].slot
    if is_vertex and not works and step.ends[0].flags & IS_TERMINAL:
        return DISCONNECTED
    for index in range(at.old_words):
        word = old[index]
        for place in range(at.per_word):
            masks[count] = word & at.lane
            count += count < at.slots or masks[count] != 0
            word >>= at.bits
    for end in range(2 - is_vertex):
        if step.ends[end].flags & ENTERS and (works or not is_vertex):
            bit = <uint64_t>1 << step.ends[end].slot
            masks[step.ends[end].slot] = source if step.ends[end].flags & IS_SOURCE else bit
            if step.ends[end].flags & (IS_TERMINAL | IS_SOURCE) == IS_TERMINAL:
                masks[count] = bit
                count += 1
    bit = <uint64_t>1 << step.ends[1].slot if works and not is_vertex else 0
    gained = masks[step.ends[0].slot]
    for end in range(2):
        if step.ends[end].flags & LAST_IN:
            gone |= <uint64_t>1 << step.ends[end].slot
        if step.ends[end].flags & LAST_OUT:
            masks[step.ends[end].slot] = 0
    for index in range(count):
        if masks[index] & bit:
            masks[index] = source if gained == source else masks[index] | gained
        masks[index] &= ~gone
    for index in range(at.slots):
        reached |= masks[index] & source
    count = least_needs(masks + at.slots, count - at.slots, source)
    if count == 0 and step.terminals_are_in:
        return CONNECTED
    if (count and masks[at.slots] == 0) or (step.source_is_in and not reached):
        return DISCONNECTED
    at.most_needs, count, place = max(at.most_needs, count), count + at.slots, 0
    for index in range(at.words):
        word = 0
        for end in range(min(at.per_word, count - place)):
            word |= masks[place] << (end * at.bits)
            place += 1
        new[index] = word
    return FIRST_STATE


cdef inline size_t least_needs(uint64_t* needs, size_t count, uint64_t met) noexcept nogil:
    """Sort them, and keep those that are not met and hold no other. A subset sorts first."""
    cdef size_t index, place, kept = 0
    cdef uint64_t need
    for index in range(1, count):
        need, place = needs[index], index
        while place and needs[place - 1] > need:
            needs[place] = needs[place - 1]
            place -= 1
        needs[place] = need
    for index in range(count):
        need, place = needs[index], 0
        while place < kept and needs[place] & ~need:
            place += 1
        if place == kept and need != met:
            needs[kept] = need
            kept += 1
    return kept
