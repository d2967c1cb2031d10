/* What Cython cannot say: page mappings, prefetch hints, wide multiplies and vector compares. */
#ifndef CORESTREAM_PLATFORM_H
#define CORESTREAM_PLATFORM_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#if !defined(__SIZEOF_INT128__) || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "corestream needs a 64-bit, little-endian processor, and GCC or Clang."
#endif

/* The empty statement stops GCC from dropping a function that does nothing but prefetch. */
#define prefetch(address) do { __builtin_prefetch(address); __asm__ volatile(""); } while (0)

/* An instance of a subclass of tuple, for the caller to fill. */
static inline PyObject *new_tuple(PyObject *subclass, Py_ssize_t size) {
    PyObject *tuple = PyType_GenericAlloc((PyTypeObject *)subclass, size);
#if PY_VERSION_HEX >= 0x030E0000
    if (tuple) ((PyTupleObject *)tuple)->ob_hash = -1; /* zero would pass for a cached hash */
#endif
    return tuple;
}

/* A checked build takes all memory from malloc, where AddressSanitizer can fence it, and
   `expect` checks the bounds that it cannot see: those inside one allocation. */
#ifdef CORESTREAM_CHECKED
#define MAPPED_FROM(brief) SIZE_MAX
#define expect(holds) \
    ((holds) ? (void)0 : (fprintf(stderr, "%s:%d: out of bounds\n", __FILE__, __LINE__), abort()))
#else
#define MAPPED_FROM(brief) ((size_t)((brief) ? 4096 : 128) << 10)
#define expect(holds) ((void)0)
#endif

#define HUGE_PAGE ((size_t)2 << 20)
#define MAPPING_UNIT ((size_t)64 << 10) /* a multiple of every base page size */

static inline size_t round_up(size_t size, size_t unit) { return (size + unit - 1) / unit * unit; }

/* Give mapped pages back. Linux refuses if that would split a mapping in a process that is at
   vm.max_map_count. The addresses then stay taken, but their memory is still released. */
static inline void unmap(void *start, size_t size) {
    if (munmap(start, size) != 0) madvise(start, size, MADV_DONTNEED);
}

/* Return zeroed memory, or NULL. Large sizes are mapped, so that untouched pages cost nothing and
   freed ones return to the system at once. Memory that is `brief`, and lives for one batch, comes
   from the heap up to a larger size, because every page of a new mapping costs a fault. */
static inline void *allocate_pages(size_t size, int brief, int huge) {
    if (size < MAPPED_FROM(brief)) return calloc(size, 1);
    size = round_up(size, MAPPING_UNIT);
    char *raw = mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (raw == MAP_FAILED) return NULL;
    char *start = (char *)round_up((size_t)raw, HUGE_PAGE);
    if (start > raw) unmap(raw, start - raw);
    unmap(start + size, raw + HUGE_PAGE - start);
#ifdef MADV_HUGEPAGE
    if (huge) madvise(start, size, MADV_HUGEPAGE); /* a hint, which a kernel may refuse */
#endif
    return start;
}

/* Let the system take back the whole pages after the first `keep` bytes. They may keep their
   data: macOS takes this as a hint, and Linux refuses it for locked memory. */
static inline void discard_pages(void *start, size_t size, int brief, size_t keep) {
    keep = round_up(keep, MAPPING_UNIT);
    if (size >= MAPPED_FROM(brief) && keep < size)
        madvise((char *)start + keep, round_up(size, MAPPING_UNIT) - keep, MADV_DONTNEED);
}

static inline void free_pages(void *start, size_t size, int brief) {
    if (size < MAPPED_FROM(brief)) free(start);
    else unmap(start, round_up(size, MAPPING_UNIT));
}

/* Enlarge an allocation and keep its first `keep` bytes. Returns NULL if there is no memory, and
   the old allocation is then as it was.

   Linux can move the pages of a mapping, so growing takes neither a long pause nor a second copy.
   The kernel chooses the new address. The mapping therefore stays in one piece, which most kernels
   require, and a refusal changes nothing. MREMAP_FIXED gives neither of those promises. */
static inline void *grow_pages(void *old, size_t old_size, size_t size, int brief, int huge,
                               size_t keep) {
    void *grown;
#ifdef MREMAP_MAYMOVE
    if (old_size >= MAPPED_FROM(brief) && keep >= HUGE_PAGE) {
        grown = mremap(old, round_up(old_size, MAPPING_UNIT), round_up(size, MAPPING_UNIT),
                       MREMAP_MAYMOVE);
        if (grown != MAP_FAILED) {
            discard_pages(grown, old_size, brief, keep);
            return grown;
        }
    }
#endif
    grown = allocate_pages(size, brief, huge);
    if (!grown) return NULL;
    if (keep) memcpy(grown, old, keep);
    free_pages(old, old_size, brief);
    return grown;
}

/* Every bit of the result depends on every bit of the word. */
static inline uint64_t scramble(uint64_t word) {
    __uint128_t product = (__uint128_t)word * 0x9E3779B97F4A7C15u;
    word = (uint64_t)product ^ (uint64_t)(product >> 64);
    product = (__uint128_t)word * 0xD6E8FEB86659FD93u;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

/* find_last: the last index of `wanted` among `count` items, or a negative number.
   It reads whole cache lines, and so up to SEARCH_MARGIN items on either side. */
#define SEARCH_MARGIN 16

static inline int find_last_portable(const int *items, int count, int wanted) {
    while (--count >= 0 && items[count] != wanted) {}
    return count;
}

#if defined(__x86_64__)
#include <immintrin.h>

__attribute__((target("avx2"))) static inline int find_last_avx2(const int *items, int count,
                                                                 int wanted) {
    if (!count) return -1;
    __m256i copies = _mm256_set1_epi32(wanted);
    const __m256i *line = (const __m256i *)((uintptr_t)(items + count - 1) & -(uintptr_t)64);
    int start = (const int *)line - items;
    for (unsigned inside = (1u << (count - start)) - 1;; inside = 0xFFFF, start -= 16, line -= 2) {
        unsigned low = _mm256_movemask_ps((__m256)_mm256_cmpeq_epi32(line[0], copies));
        unsigned high = _mm256_movemask_ps((__m256)_mm256_cmpeq_epi32(line[1], copies));
        unsigned hits = (low | high << 8) & inside;
        if (hits) return start + 31 - __builtin_clz(hits);
        if (start <= 0) return -1;
    }
}

#define find_last(items, count, wanted) \
    (__builtin_cpu_supports("avx2") ? find_last_avx2 : find_last_portable)(items, count, wanted)
#else
#define find_last find_last_portable
#endif

#endif
