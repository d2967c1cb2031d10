"""What a Protobuf schema says of its messages and fields, beyond their types."""

from functools import lru_cache
from typing import Any

PRINTED_MAP = "no_standard_descriptor_accessor"
"""The option that stands in for `map_entry`, which registries print and protoc refuses."""


def is_map_entry(message: Any) -> bool:
    """Return whether the message is the key and value of a map field."""
    options = message.GetOptions()
    is_pair = [field.name for field in message.fields] == ["key", "value"]
    return options.map_entry or (is_pair and getattr(options, PRINTED_MAP))


def declared_default(field: Any) -> bytes | None:
    """Return a field's declared default as a record would hold it, tag and all, or None."""
    from google.protobuf.message_factory import GetMessageClass

    if not field.has_default_value:
        return None
    message = GetMessageClass(field.containing_type)(**{field.name: field.default_value})
    return message.SerializePartialToString()


def reads_as_zero(field: Any) -> bool:
    """Return whether programs see a zero in this field when it is not set.

    In proto2 they see a value in every such field, unless it is in a oneof.
    """
    return _as_written(field.file).syntax != "proto3" and not field.containing_oneof


class MessageIndex:
    """A look-up of a schema's messages by the path of indexes that starts each record.

    Clients number the messages in two ways. Java counts those that the schema's text declares.
    Clients that go by the descriptor count the entries of its maps too. Both ways are tried. Where
    both find a message, the form in which the registry gave the schema decides.
    """

    def __init__(self, file: Any, from_text: bool) -> None:
        self._file, self._orders = file, (not from_text, from_text)

    def message_at(self, path: tuple[int, ...]) -> Any:
        """Return the descriptor of the message at this path, or None if there is none."""
        found = (self._find(path, counts_entries) for counts_entries in self._orders)
        return next(filter(None, found), None)

    def _find(self, path: tuple[int, ...], counts_entries: bool) -> Any:
        by_name, listed = self._file.message_types_by_name, _as_written(self._file).message_type
        message = None
        for step in path:
            counted = [m for m in listed if counts_entries or not m.options.map_entry]
            if not 0 <= step < len(counted) or counted[step].options.map_entry:
                return None
            message = by_name[counted[step].name]
            by_name, listed = message.nested_types_by_name, counted[step].nested_type
        return message


@lru_cache(64)
def _as_written(file: Any) -> Any:
    """Return a file's FileDescriptorProto, which has its syntax and the order of its messages."""
    from google.protobuf.descriptor_pb2 import FileDescriptorProto

    return FileDescriptorProto.FromString(file.serialized_pb)
