# Memory that counts against a limit, and the selection that both beams need.


@cython.final
cdef class _Ledger:
    cdef size_t used, limit

    cdef int charge(self, size_t size) except -1:
        if self.used + size > self.limit:
            raise OutOfMemory("a network's diagram outgrew the memory budget")
        self.used += size
        return 0


@cython.no_gc_clear
@cython.final
cdef class _Block:
    cdef void* data
    cdef size_t size
    cdef _Ledger ledger

    def __dealloc__(self):
        if self.data != NULL:
            block_free(self.data, self.size)
            self.ledger.used -= self.size


cdef _Block zeroed(_Ledger ledger, size_t size):
    cdef _Block block = _Block.__new__(_Block)
    block.ledger, block.size = ledger, max(size, 8)
    ledger.charge(block.size)
    block.data = block_new(block.size)
    if block.data == NULL:
        ledger.used -= block.size
        raise OutOfMemory("there is no memory left for a network's diagram")
    return block


cdef _Block at_least(_Block block, _Ledger ledger, size_t size):
    """Scratch space, whose content is not kept. Fresh pages are slow, so it grows by leaps."""
    return block if block is not None and block.size >= size else zeroed(ledger, size + size // 2)


cdef inline uint64_t mixed(uint64_t word) noexcept nogil:
    word = (word ^ (word >> 31)) * 0x9E3779B97F4A7C15ULL
    return (word ^ (word >> 29)) * 0xBF58476D1CE4E5B9ULL


cdef inline int table_bits(size_t entries) noexcept nogil:
    """Of a table that so many entries fill to four fifths at most."""
    return highest_bit(entries + entries // 4 + 2) + 1


cdef double select(double* numbers, Py_ssize_t count, Py_ssize_t rank) noexcept nogil:
    """Hoare's quickselect: the number at this place in rising order. It permutes them."""
    cdef Py_ssize_t low = 0, high = count - 1, left, right
    cdef double pivot
    while low < high:
        pivot = numbers[low + <Py_ssize_t>((mixed(low + high) >> 32) % <size_t>(high - low + 1))]
        left, right = low, high
        while left <= right:
            while numbers[left] < pivot:
                left += 1
            while numbers[right] > pivot:
                right -= 1
            if left <= right:
                numbers[left], numbers[right] = numbers[right], numbers[left]
                left, right = left + 1, right - 1
        if rank <= right:
            high = right
        elif rank >= left:
            low = left
        else:
            break
    return numbers[rank]


cdef size_t keep_least(
    const double* scores, size_t count, size_t width, double* scratch, uint32_t* kept
) noexcept nogil:
    """List the places of the `width` least scores, in order; the first win a tie."""
    cdef size_t index, found = 0, ties = width
    cdef double limit = INFINITY
    if count > width:
        memcpy(scratch, scores, 8 * count)
        limit = select(scratch, count, width - 1)
        for index in range(count):
            ties -= scores[index] < limit
    for index in range(count):
        if scores[index] < limit or (scores[index] == limit and ties):
            ties -= scores[index] == limit
            kept[found] = index
            found += 1
    return found
