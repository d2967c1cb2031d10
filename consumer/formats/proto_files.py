"""From a registry's Protobuf schemas, as .proto text or base64 descriptors, to a FileDescriptor."""

import base64
import binascii
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from google.protobuf import descriptor_pool
from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet
from google.protobuf.message import DecodeError

from consumer.formats.proto_text import CONFLUENT_FILES, compilable, imports_of

_ROOT = "corestream-root.proto"


def file_descriptor(schema: str, imports: Mapping[str, str]) -> Any:
    """`imports` holds every file that is needed, by its name. Raises ValueError."""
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
    for name in wanted:  # which grows
        if name in texts or name in protos:
            continue
        if name in CONFLUENT_FILES:
            texts[name] = CONFLUENT_FILES[name]
            wanted += imports_of(texts[name])
        else:
            _add_googles(name, protos)
    if texts:
        protos |= {proto.name: proto for proto in _compiled(texts, protos)}
    pool = descriptor_pool.DescriptorPool()
    try:
        return _added(pool, _ROOT, protos)
    except (KeyError, RecursionError, TypeError) as error:
        raise ValueError(f"its imports do not resolve: {error}") from None


def is_text(schema: str) -> bool:
    return _decoded(schema) is None


def _decoded(source: str) -> Any:
    with suppress(binascii.Error, DecodeError, ValueError):
        return FileDescriptorProto.FromString(base64.b64decode(source.strip(), validate=True))
    return None


def _add_googles(name: str, protos: dict[str, Any]) -> None:
    """A registry takes these for granted, and does not list them as references."""
    if name in protos or not re.fullmatch(r"google(/\w+)+\.proto", name):
        return
    module = name.removesuffix(".proto").replace("/", ".") + "_pb2"
    with suppress(ImportError):
        proto = FileDescriptorProto.FromString(import_module(module).DESCRIPTOR.serialized_pb)
        proto.name, protos[name] = name, proto
        for dependency in proto.dependency:
            _add_googles(dependency, protos)


def _compiled(texts: dict[str, str], protos: dict[str, Any]) -> list[Any]:
    """Files get names of our own, so that one from the registry cannot lead out of the folder."""
    shared_memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None  # for a read-only root
    with tempfile.TemporaryDirectory(dir=shared_memory) as folder:
        Path(folder, "in").write_bytes(FileDescriptorSet(file=protos.values()).SerializeToString())
        for number, (name, text) in enumerate(texts.items()):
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
    with suppress(KeyError):
        return pool.FindFileByName(name)
    for dependency in protos[name].dependency:
        _added(pool, dependency, protos)
    return pool.AddSerializedFile(protos[name].SerializeToString())
