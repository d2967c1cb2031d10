cdef extern from "_platform.h" nogil:
    const int SEARCH_MARGIN
    const size_t HUGE_PAGE
    void prefetch(const void* address)
    void expect(bint holds)
    size_t round_up(size_t size, size_t unit)
    void* allocate_pages(size_t size, bint brief, bint huge)
    void* grow_pages(void* old, size_t old_size, size_t size, bint brief, bint huge, size_t keep)
    void discard_pages(void* start, size_t size, bint brief, size_t keep)
    void free_pages(void* start, size_t size, bint brief)
    unsigned long long scramble(unsigned long long word)
    int find_last(const int* items, int count, int wanted)

cdef extern from "_platform.h":
    object new_tuple(object subclass, Py_ssize_t size)


cdef inline Py_ssize_t other_end(Py_ssize_t end) noexcept nogil:
    """Return the place of an edge's other end, in an array that has its ends at 2i and 2i + 1."""
    return end ^ 1
