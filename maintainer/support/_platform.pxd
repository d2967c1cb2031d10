cdef extern from "_platform.h" nogil:
    const int SEARCH_MARGIN
    void prefetch(const void* address)
    void expect(bint holds)
    void* allocate_pages(size_t size, bint brief, bint huge)
    void move_pages(void* target, void* source, size_t source_size, bint brief, size_t keep)
    void discard_pages(void* start, size_t size, bint brief, size_t keep)
    void free_pages(void* start, size_t size, bint brief)
    unsigned long long scramble(unsigned long long word)
    int find_last(const int* items, int count, int wanted)

cdef extern from "_platform.h":
    object new_tuple(object subclass, Py_ssize_t size)
