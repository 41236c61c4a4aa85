/* What depends on the compiler, the processor or the operating system. */
#ifndef MDD_MACHINE_H
#define MDD_MACHINE_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__GNUC__)
/* The empty statement keeps the compiler from dropping a function that only prefetches. */
#define mdd_prefetch(address) do { __builtin_prefetch(address); __asm__ volatile(""); } while (0)
#define mdd_highest_bit(word) (63 - __builtin_clzll(word))
#else
#define mdd_prefetch(address) ((void)0)
static inline int mdd_highest_bit(uint64_t word) {
    int bit = 0;
    while (word >>= 1) bit++;
    return bit;
}
#endif

/* Without a flag for the processor, the compiler's own popcount is a library call. */
static inline int mdd_count_bits(uint64_t word) {
    word -= (word >> 1) & 0x5555555555555555ULL;
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL);
    return (int)((((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL) >> 56);
}

/* Blocks for the big tables. Random access into them is bound by TLB misses, hence huge
   pages; mapping them directly also hands their memory back the moment they are freed.
   A new block is zeroed; the part that a resize adds is not. */
#if defined(__linux__) && !defined(__SANITIZE_ADDRESS__)
#include <sys/mman.h>
#define MDD_MAPPED ((size_t)1 << 18)
#define MDD_HUGE ((size_t)1 << 27) /* below this, first touches cost more than huge pages save */

static inline void *mdd_advised(void *block, size_t size) {
    if (size >= MDD_HUGE) madvise(block, size, MADV_HUGEPAGE);
    return block;
}
static inline void *mdd_block_new(size_t size) {
    if (size < MDD_MAPPED) return calloc(size, 1);
    void *block = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == MAP_FAILED) return NULL;
    return mdd_advised(block, size);
}
static inline void mdd_block_free(void *block, size_t size) {
    if (size < MDD_MAPPED) free(block);
    else if (block) munmap(block, size);
}
static inline void *mdd_block_resize(void *block, size_t old_size, size_t size) {
    if (old_size >= MDD_MAPPED && size >= MDD_MAPPED) {
        void *moved = mremap(block, old_size, size, MREMAP_MAYMOVE);
        return moved == MAP_FAILED ? NULL : mdd_advised(moved, size);
    }
    void *copy = mdd_block_new(size);
    if (!copy) return NULL;
    memcpy(copy, block, old_size < size ? old_size : size);
    mdd_block_free(block, old_size);
    return copy;
}
#else
#define mdd_block_new(size) calloc(size, 1)
#define mdd_block_free(block, size) free(block)
#define mdd_block_resize(block, old_size, size) realloc(block, size)
#endif

/* AVX2 is chosen at load time. FMA is left out so that every machine rounds alike. */
#if defined(__GNUC__) && defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define MDD_VECTORIZED __attribute__((target_clones("avx2", "default"), unused))
#else
#define MDD_VECTORIZED
#endif

#define MDD_LANES 16

/* One layer of a batched sweep. Each record is a node's slot and then its children's slots.
   The node's mass is passed down its edges, and its slot is left zeroed for its next user. */
MDD_VECTORIZED static void mdd_push_layer(double *slots, const uint32_t *record, size_t width,
                                          size_t radix, const double *weights) {
    for (size_t node = 0; node < width; node++, record += radix + 1) {
        double mass[MDD_LANES];
        double *own = slots + (size_t)record[0] * MDD_LANES;
        for (int lane = 0; lane < MDD_LANES; lane++) mass[lane] = own[lane];
        for (int lane = 0; lane < MDD_LANES; lane++) own[lane] = 0.0;
        for (size_t edge = 0; edge < radix; edge++) {
            double *__restrict child = slots + (size_t)record[1 + edge] * MDD_LANES;
            const double *__restrict weight = weights + edge * MDD_LANES;
            double sum[MDD_LANES];
            for (int lane = 0; lane < MDD_LANES; lane++)
                sum[lane] = child[lane] + mass[lane] * weight[lane];
            for (int lane = 0; lane < MDD_LANES; lane++) child[lane] = sum[lane];
        }
    }
}

#endif
