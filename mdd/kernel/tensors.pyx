"""Sums of products over arrays: of tables whose every axis has length 2, without moving them into
line first; and of shifted copies of one row, which is a convolution."""
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from mdd.kernel.machine cimport highest_bit

from mdd.errors import Error

cdef enum:
    MOST_AXES = 62
    RUN_AXES = 8  # a run of this many axes stays in the first cache while it is reused
    BLOCK_AXES = 7  # their offsets are looked up; those of the others are counted
    BLOCK_CELLS = 1024  # of a convolution's result; they stay in the first cache
    CELLS_PER_CHECK = 50000000  # additions between two looks at the clock and for an interrupt

cdef struct Strides:
    size_t out, first, second


cdef inline void add_run(
    double* out, const double* first, const double* second, Strides kind, size_t length
) noexcept nogil:
    """Each stride of `kind` is 0 or 1, and so each loop here can use vector instructions."""
    cdef size_t at
    cdef double factor, even = 0.0, odd = 0.0
    if kind.out == 0:
        for at in range(0, length, 2):
            even += first[at] * second[at]
            odd += first[at + 1] * second[at + 1]
        out[0] += even + odd
    elif kind.second == 0:
        factor = second[0]
        if factor != 0:
            for at in range(length):
                out[at] += first[at] * factor
    elif kind.first == 0:
        factor = first[0]
        if factor != 0:
            for at in range(length):
                out[at] += second[at] * factor
    else:
        for at in range(length):
            out[at] += first[at] * second[at]


cdef void add_all(
    double* out, const double* first, const double* second, const Strides* axes, size_t count
) noexcept nogil:
    cdef Strides block[1 << BLOCK_AXES]
    cdef Strides kind = axes[0]
    cdef size_t run = 0, inner, at, axis
    cdef uint64_t turn = 0, gray = 0
    if (kind.out | kind.first | kind.second) == 1 and kind.out + kind.first + kind.second > 1:
        while run < min(count, <size_t>RUN_AXES) and (
            axes[run].out == kind.out << run
            and axes[run].first == kind.first << run
            and axes[run].second == kind.second << run
        ):
            run += 1
    if run < 2:
        run = 0
    inner = min(count - run, <size_t>BLOCK_AXES)
    block[0] = Strides(0, 0, 0)
    for axis in range(inner):
        for at in range(<size_t>1 << axis):
            block[at + (<size_t>1 << axis)] = Strides(
                block[at].out + axes[run + axis].out,
                block[at].first + axes[run + axis].first,
                block[at].second + axes[run + axis].second)
    axes += run + inner
    while True:
        if run:
            for at in range(<size_t>1 << inner):
                add_run(out + block[at].out, first + block[at].first, second + block[at].second,
                        kind, <size_t>1 << run)
        else:
            for at in range(<size_t>1 << inner):
                out[block[at].out] += first[block[at].first] * second[block[at].second]
        turn += 1
        if turn >> (count - run - inner):
            return
        # In the order of a Gray code, one axis changes at a time.
        axis = highest_bit(turn & (~turn + 1))
        gray ^= <uint64_t>1 << axis
        if gray >> axis & 1:
            out, first = out + axes[axis].out, first + axes[axis].first
            second += axes[axis].second
        else:
            out, first = out - axes[axis].out, first - axes[axis].first
            second -= axes[axis].second


def add_product(double[::1] out, const double[::1] first, const double[::1] second, strides):
    """For every state of the axes, add the product of two entries to a third.

    `strides` has a triple for each axis, the innermost first: its stride in each of the three
    tables, or 0 in one that lacks it.
    """
    cdef Strides axes[MOST_AXES]
    cdef Strides reach = Strides(0, 0, 0)
    cdef size_t count = len(strides), axis
    cdef unsigned int in_out, in_first, in_second
    if count > MOST_AXES:
        raise Error("a product has too many axes")
    axes[0] = reach
    for axis in range(count):
        in_out, in_first, in_second = strides[axis]
        axes[axis] = Strides(in_out, in_first, in_second)
        reach = Strides(reach.out + in_out, reach.first + in_first, reach.second + in_second)
    if (reach.out >= <size_t>out.shape[0] or reach.first >= <size_t>first.shape[0]
            or reach.second >= <size_t>second.shape[0]):
        raise Error("a stride leads out of its table")
    with nogil:
        add_all(&out[0], &first[0], &second[0], axes, count)


def sum_shifted(
    double[::1] out, const double[::1] row, const int64_t[::1] shifts, const double[::1] factors,
    watch
):
    """Make `out` the sum of the row's multiples, each moved to the right by its shift."""
    cdef Py_ssize_t start = 0, stop, count = out.shape[0], terms = shifts.shape[0]
    cdef Py_ssize_t stride = BLOCK_CELLS * (1 + CELLS_PER_CHECK // (BLOCK_CELLS * (terms + 1)))
    if factors.shape[0] != terms or terms == 0 or row.shape[0] == 0:
        raise Error("a convolution needs a row, and a factor for each shift")
    while start < count:
        PyErr_CheckSignals()
        watch()
        stop = min(count, start + stride)
        with nogil:
            while start < stop:
                sum_block(
                    &out[0], start, min(stop, start + BLOCK_CELLS), &row[0], row.shape[0],
                    &shifts[0], &factors[0], terms)
                start += BLOCK_CELLS


cdef void sum_block(
    double* out, Py_ssize_t start, Py_ssize_t stop, const double* row, Py_ssize_t length,
    const int64_t* shifts, const double* factors, Py_ssize_t terms
) noexcept nogil:
    cdef Py_ssize_t term, at, shift
    cdef double factor
    memset(out + start, 0, 8 * (stop - start))
    for term in range(terms):
        shift, factor = shifts[term], factors[term]
        for at in range(max(start, shift), min(stop, length + shift)):
            out[at] += factor * row[at - shift]
