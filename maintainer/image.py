"""A graph's ids and edges apart from any maintainer, and the snapshot file that stores them."""

import os
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from maintainer.columns import Ids
from maintainer.errors import DamagedFileError
from maintainer.sections import Format, Sections

SNAPSHOT = Format("snapshot", b"CORESNAP", version=2)


@dataclass(frozen=True, eq=False)
class GraphImage:
    """`edges` is (n, 2) and indexes `ids`. `note` is the caller's, and is stored untouched."""

    ids: Ids
    edges: NDArray[np.int32]
    seen: NDArray[np.int64] | None = None
    counts: NDArray[np.int64] | None = None
    note: bytes = b""

    def compact(self) -> "GraphImage":
        """Without the ids that no edge names."""
        used = np.zeros(len(self.ids), bool)
        used[self.edges] = True
        if used.all():
            return self
        renumbered = np.cumsum(used, dtype=np.int32) - np.int32(1)
        return replace(self, ids=self.ids.take(used), edges=renumbered[self.edges])

    def encode(self) -> Iterator[bytes | memoryview]:
        image = self.compact()
        edges = {"edges": image.edges, "seen": image.seen, "counts": image.counts}
        return SNAPSHOT.encode({"note": image.note, **Sections.of_ids(image.ids), **edges})

    @staticmethod
    def decode(data: bytes) -> "GraphImage":
        sections = SNAPSHOT.decode(data)
        ends = sections.column("edges", np.int32)
        seen, counts = sections.optional("seen", np.int64), sections.optional("counts", np.int64)
        if len(ends) % 2 or any(c is not None and 2 * len(c) != len(ends) for c in (seen, counts)):
            raise DamagedFileError("its edge columns differ in length")
        if counts is not None and not ((counts > 0) & (counts < 1 << 62)).all():
            raise DamagedFileError("an edge has an impossible count")
        note = sections["note"].tobytes()
        return GraphImage(sections.ids(), ends.reshape(-1, 2), seen, counts, note)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write, sync and rename, so that `path` holds either the old file or the whole new one."""
        path = Path(path)
        partial = path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")
        try:
            with partial.open("xb") as file:
                file.writelines(self.encode())
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        directory = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "GraphImage":
        with Path(path).open("rb", buffering=0) as file:
            data = file.read(len(SNAPSHOT.magic))
            if data == SNAPSHOT.magic:  # some other large file is refused without being read
                file.seek(0)
                data = file.read()
        return GraphImage.decode(data)


def read_note(path: str | os.PathLike[str]) -> bytes:
    return GraphImage.load(path).note
