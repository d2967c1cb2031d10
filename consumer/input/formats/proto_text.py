"""The rewriting of a registry's .proto text so that protoc accepts it.

The bytes on the wire that the schema describes stay the same.
"""

import re
from collections.abc import Iterator

from consumer.input.formats.proto_types import PRINTED_MAP

CONFLUENT_FILES = {
    "confluent/meta.proto": 'syntax = "proto3"; package confluent;',  # it only defines options
    "confluent/type/decimal.proto": (
        'syntax = "proto3"; package confluent.type; '
        "message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }"
    ),
}
CONFLUENT_FILES["confluent/types/decimal.proto"] = (
    'syntax = "proto3"; import public "confluent/type/decimal.proto";'
)
"""Confluent's standard files. A registry takes them for granted, and lists no reference to them."""

# A comment, a quoted string, a word or a number, or any other single character.
_TOKEN = re.compile(r"""//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[\w.+-]+|\S""", re.S)
_DEPTH = {"{": 1, "[": 1, "}": -1, "]": -1}


def compilable(text: str) -> str:
    """Return the text without its comments and custom options, and with `map_entry` renamed.

    A schema may use custom options that it does not import, which protoc refuses.
    """
    tokens = [token for token in _TOKEN.findall(text) if not token.startswith(("//", "/*"))]
    return " ".join(_kept(tokens))


def imports_of(text: str) -> list[str]:
    """Return the names of the files that the text imports, as `compilable` spaces it."""
    return re.findall(r"""\bimport (?:public |weak )?["']([^"']+)["']""", text)


def _kept(tokens: list[str]) -> Iterator[str]:
    """Yield the tokens that `compilable` keeps.

    A custom option has its name in parentheses. It is either a statement, `option (name) = 1;`, or
    one of a field's options, `[(name) = 1, packed = true]`.
    """
    at = 0
    while at < len(tokens):
        pair = tokens[at : at + 2]
        if pair == ["option", "("]:
            at = _next_of(";", tokens, at) + 1
        elif pair == ["option", "map_entry"]:
            yield from ("option", PRINTED_MAP)
            at += 2
        elif pair[0] == "[":
            options = []
            while at < len(tokens) and tokens[at] != "]":
                start, at = at + 1, _next_of(",]", tokens, at + 1)
                if tokens[start : start + 1] != ["("]:
                    options.append(" ".join(tokens[start:at]))
            at += 1
            yield f"[{', '.join(options)}]" if options else ""
        else:
            yield tokens[at] + ("\n" if tokens[at] == ";" else "")
            at += 1


def _next_of(marks: str, tokens: list[str], at: int) -> int:
    """Return the index of the next token that is one of `marks`, or the end if there is none.

    Tokens inside brackets that open on the way do not count.
    """
    depth = 0
    while at < len(tokens) and (depth or tokens[at] not in list(marks)):
        depth += _DEPTH.get(tokens[at], 0)
        at += 1
    return at
