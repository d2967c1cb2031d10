from consumer.values._event_writer cimport Span
from consumer.output._text_writer cimport TextWriter, copy, raw


cdef class Syntax:
    cdef bint has_names   # a field's name is written before its value, as in JSON

    cdef void open_record(self, TextWriter out) noexcept
    cdef void close_record(self, TextWriter out) noexcept
    cdef void open_object(self, TextWriter out) noexcept
    cdef void optional_field(self, TextWriter out, Span name) noexcept
    cdef void omit_field(self, TextWriter out) noexcept
    cdef void text(self, TextWriter out, Span text) noexcept
    cdef void text_or_null(self, TextWriter out, Span text) noexcept
    cdef void number(self, TextWriter out, long long number) noexcept
    cdef void boolean(self, TextWriter out, bint value) noexcept
    cdef void open_list(self, TextWriter out, Py_ssize_t count) noexcept
    cdef void close_list(self, TextWriter out) noexcept
    cdef void open_tuple(self, TextWriter out) noexcept
    cdef void close_tuple(self, TextWriter out) noexcept
    cdef void item(self, TextWriter out) noexcept


cdef class JsonSyntax(Syntax):
    pass


cdef class AvroSyntax(Syntax):
    cdef bytes prefix   # what each record starts with


cdef inline void field(Syntax syntax, TextWriter out, Span name) noexcept:
    """Start a field that every record has, by writing its name if the syntax has names.

    This is inlined, so that the length of a literal name is known at compile time.
    """
    if syntax.has_names:
        if out.at[-1] != b"{":
            raw(out, ",")
        raw(out, '"')
        copy(out, name)
        raw(out, '":')
