"""Builds a FileDescriptor from a registry's Protobuf schema and its imports.

A registry gives each file as .proto text or as a descriptor in base64. Text is first rewritten so
that protoc accepts it, which does not change the bytes that it describes. Then protoc compiles it
in a child process.
"""

import base64
import binascii
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from google.protobuf import descriptor_pool
from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet
from google.protobuf.message import DecodeError

from consumer.input.formats.proto_types import PRINTED_MAP

_ROOT = "corestream-root.proto"  # the name for the schema itself, which comes without one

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


def file_descriptor(schema: str, imports: Mapping[str, str]) -> Any:
    """Return the FileDescriptor of a schema, or raise ValueError if it cannot be built.

    `imports` holds every file that the schema needs, by its name. Google's and Confluent's standard
    files may be left out.
    """
    protos: dict[str, Any] = {}
    texts: dict[str, str] = {}
    for name, source in {**imports, _ROOT: schema}.items():
        if proto := _decoded(source):
            proto.name = name
            protos[name] = proto
        else:
            texts[name] = compilable(source)
    wanted = [name for proto in protos.values() for name in proto.dependency]
    wanted += [name for text in texts.values() for name in imports_of(text)]
    for name in wanted:  # the list grows as Confluent's files add imports of their own
        if name in texts or name in protos:
            continue
        if name in CONFLUENT_FILES:
            texts[name] = CONFLUENT_FILES[name]
            wanted += imports_of(texts[name])
        else:
            _add_google_file(name, protos)
    if texts:
        protos |= {proto.name: proto for proto in _compiled(texts, protos)}
    pool = descriptor_pool.DescriptorPool()
    try:
        return _added(pool, _ROOT, protos)
    except (KeyError, RecursionError, TypeError) as error:
        raise ValueError(f"its imports do not resolve: {error}") from None


def is_text(schema: str) -> bool:
    """Return whether the schema is .proto text, and not a descriptor in base64."""
    return _decoded(schema) is None


def _decoded(source: str) -> Any:
    """Return the FileDescriptorProto that the source holds in base64, or None if it is not one."""
    with suppress(binascii.Error, DecodeError, ValueError):
        return FileDescriptorProto.FromString(base64.b64decode(source.strip(), validate=True))
    return None


def _add_google_file(name: str, protos: dict[str, Any]) -> None:
    """Add one of Google's standard files and its imports to `protos`, from installed packages.

    A registry takes these files for granted, and does not list them as references. Any other name
    is ignored.
    """
    if name in protos or not re.fullmatch(r"google(/\w+)+\.proto", name):
        return
    module = name.removesuffix(".proto").replace("/", ".") + "_pb2"
    with suppress(ImportError):
        proto = FileDescriptorProto.FromString(import_module(module).DESCRIPTOR.serialized_pb)
        proto.name, protos[name] = name, proto
        for dependency in proto.dependency:
            _add_google_file(dependency, protos)


def _compiled(texts: dict[str, str], protos: dict[str, Any]) -> list[Any]:
    """Compile .proto texts with protoc, and return their FileDescriptorProtos.

    The texts may import the files in `protos`. Each is written under a number, and not its own
    name, so that a name from the registry cannot lead out of the temporary folder.
    """
    shared_memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None  # for a read-only root
    with tempfile.TemporaryDirectory(dir=shared_memory) as folder:
        Path(folder, "in").write_bytes(FileDescriptorSet(file=protos.values()).SerializeToString())
        for number, (name, text) in enumerate(texts.items()):
            # protoc would take such a name for an option, or split it.
            if not name or name[0] in "-@" or set(name) & set("=:;\0"):
                raise ValueError(f"it imports a file called {name!r}")
            Path(folder, str(number)).write_text(text, "utf-8")
        paths = [f"-I{name}={number}" for number, name in enumerate(texts)]
        options = ["--descriptor_set_in=in", "--descriptor_set_out=out", *paths, *texts]
        compile_them = "import sys, grpc_tools.protoc as p; sys.exit(p.main(sys.argv))"
        command = [sys.executable, "-c", compile_them, *options]
        result = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, errors="replace"
        )
        if result.returncode:
            raise ValueError(result.stderr.strip()[-300:])
        return list(FileDescriptorSet.FromString(Path(folder, "out").read_bytes()).file)


def _added(pool: Any, name: str, protos: dict[str, Any]) -> Any:
    """Add a file to the pool, after all that it imports, and return its FileDescriptor."""
    with suppress(KeyError):
        return pool.FindFileByName(name)
    for dependency in protos[name].dependency:
        _added(pool, dependency, protos)
    return pool.AddSerializedFile(protos[name].SerializeToString())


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
