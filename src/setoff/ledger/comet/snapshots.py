"""Snapshots of a format-2 state, as files that a validator writes in the background and serves by the chunk.

A snapshot has the state's entries in the order of their keys, without the tree, so all validators make the
same of one state. Its *manifest* is the record's head and the SHA-256 of each chunk. A file is a line that
names the format, the chunks, where each of them ends, the manifest, and the number of chunks.
"""

import hashlib
import os
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, NamedTuple, Self

from setoff.ledger.machine.entries import Head
from setoff.ledger.machine.tree import HEAD, NODE, Cells
from setoff.ledger.store import Store
from setoff.model.errors import InputError
from setoff.privacy.group import HASH_BYTES
from setoff.privacy.keyfile import new_file

FORMAT = 1
#: A chunk ends with the entry that takes it past this. No transaction adds as much to the state.
CHUNK_BYTES = 2 * 2**20
_KEPT = 2
_START = b"setoff snapshot\n" + FORMAT.to_bytes(2)
_SIZES = struct.Struct(">HI")  # of an entry's key and its value
_HEAD_BYTES = len(bytes(Head.of_genesis(bytes(HASH_BYTES))))


class Manifest(NamedTuple):
    head: Head
    hashes: tuple[bytes, ...]

    def __bytes__(self) -> bytes:
        return bytes(self.head) + b"".join(self.hashes)

    @classmethod
    def from_bytes(cls, encoded: bytes) -> Self:
        if len(encoded) <= _HEAD_BYTES or (len(encoded) - _HEAD_BYTES) % HASH_BYTES:
            raise ValueError("a manifest is cut short")
        starts = range(_HEAD_BYTES, len(encoded), HASH_BYTES)
        return cls(
            Head.from_bytes(encoded[:_HEAD_BYTES]), tuple(encoded[at : at + HASH_BYTES] for at in starts)
        )

    def has(self, index: int, chunk: bytes) -> bool:
        return self.hashes[index : index + 1] == (hashlib.sha256(chunk).digest(),)


def pack_chunks(cells: Cells) -> Iterator[bytes]:
    chunk = bytearray()
    for first in range(HEAD[0] + 1, NODE[0]):
        for key, value in cells.under(bytes([first])):
            chunk += _SIZES.pack(len(key), len(value)) + key + value
            if len(chunk) >= CHUNK_BYTES:
                yield bytes(chunk)
                chunk.clear()
    if chunk:
        yield bytes(chunk)


def unpack_chunk(chunk: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at + _SIZES.size <= len(chunk):
        key_size, value_size = _SIZES.unpack_from(chunk, at)
        key_at = at + _SIZES.size
        at = key_at + key_size + value_size
        yield chunk[key_at : key_at + key_size], chunk[key_at + key_size : at]
    if not at or at != len(chunk):
        raise ValueError("a chunk is cut short")


class _File(NamedTuple):
    """`bounds` has where each chunk starts, and where the last ends."""

    manifest: Manifest
    bounds: tuple[int, ...]


class Snapshots:
    """The latest two in `folder`, named by their heights. A failure stops nothing, and goes to `report`."""

    def __init__(self, folder: Path, every_blocks: int, report: Callable[[str], None]) -> None:
        self._folder, self._every_blocks, self._report = folder, every_blocks, report
        self._files: dict[int, _File] = {}
        self._lock = threading.Lock()
        self._writer: threading.Thread | None = None
        self._closed = False
        for path in folder.glob(".setoff-*"):
            path.unlink()
        for path in folder.glob("*.snapshot"):
            with suppress(ValueError, OSError), path.open("rb") as file:
                self._files[int(path.stem)] = _read_end(file)
                continue
            self._report(f"{path} is damaged or of another release, and is removed.")
            path.unlink()
        self._wanted = not self._files

    def manifests(self) -> dict[int, Manifest]:
        """By height."""
        with self._lock:
            return {height: file.manifest for height, file in sorted(self._files.items())}

    def chunk(self, height: int, index: int) -> bytes:
        """Empty if there is no such chunk. A snapshot that proves damaged is made anew."""
        found = self._files.get(height)
        if found is None or index >= len(found.manifest.hashes):
            return b""
        with suppress(OSError), self._path(height).open("rb") as file:
            file.seek(found.bounds[index])
            chunk = file.read(found.bounds[index + 1] - found.bounds[index])
            if found.manifest.has(index, chunk):
                return chunk
        if height in self._files:
            self._report(f"{self._path(height)} is damaged, and is removed.")
            for sharing, manifest in self.manifests().items():
                if manifest == found.manifest:
                    self._remove(sharing)
            self._wanted = True
        return b""

    def take_if_due(self, store: Store, height: int) -> None:
        """Call between two blocks. It returns at once, and the snapshot is of the state at this moment."""
        busy = self._writer is not None and self._writer.is_alive()
        if busy or height in self._files or not (self._wanted or height % self._every_blocks == 0):
            return
        with ExitStack() as stack:
            cells = stack.enter_context(store.moment())
            head = Head.from_bytes(cells.get(HEAD) or b"")
            self._wanted = False
            self._writer = threading.Thread(target=self._take, args=(stack.pop_all(), cells, head, height))
            self._writer.start()

    def wait(self) -> None:
        """Until no snapshot is being written."""
        if self._writer:
            self._writer.join()

    def close(self) -> None:
        self._closed = True
        self.wait()

    def _take(self, moment: ExitStack, cells: Cells, head: Head, height: int) -> None:
        try:
            with moment:
                self._folder.mkdir(exist_ok=True)
                made = self._share(head, height) or self._write(cells, head, height)
            with self._lock:
                self._files[height] = made
            for old in list(self.manifests())[:-_KEPT]:
                self._remove(old)
        except (OSError, InputError) as error:
            if not self._closed:
                self._report(f"The snapshot of height {height:,} could not be written: {error}")

    def _share(self, head: Head, height: int) -> _File | None:
        """A state that has not changed needs only another name for its file."""
        for earlier, manifest in self.manifests().items():
            if manifest.head == head:
                with suppress(OSError, KeyError):
                    found = self._files[earlier]
                    os.link(self._path(earlier), self._path(height))
                    return found
        return None

    def _write(self, cells: Cells, head: Head, height: int) -> _File:
        hashes, bounds = [], [len(_START)]
        with new_file(self._path(height)) as file:
            file.write(_START)
            for chunk in pack_chunks(cells):
                if self._closed:
                    raise InterruptedError
                hashes.append(hashlib.sha256(chunk).digest())
                bounds.append(bounds[-1] + file.write(chunk))
            manifest = Manifest(head, tuple(hashes))
            file.write(
                struct.pack(f">{len(hashes)}Q", *bounds[1:]) + bytes(manifest) + len(hashes).to_bytes(4)
            )
        return _File(manifest, tuple(bounds))

    def _remove(self, height: int) -> None:
        with self._lock:
            self._files.pop(height, None)
        with suppress(OSError):
            self._path(height).unlink()

    def _path(self, height: int) -> Path:
        return self._folder / f"{height}.snapshot"


def _read_end(file: IO[bytes]) -> _File:
    if file.read(len(_START)) != _START:
        raise ValueError("this is no snapshot of this format")
    file.seek(-4, os.SEEK_END)
    count = int.from_bytes(file.read(4))
    end = file.seek(-4 - _HEAD_BYTES - count * (8 + HASH_BYTES), os.SEEK_END)
    bounds = (len(_START), *struct.unpack(f">{count}Q", file.read(8 * count)))
    if bounds[-1] != end or list(bounds) != sorted(bounds):
        raise ValueError("the chunks do not fill the file")
    return _File(Manifest.from_bytes(file.read()[:-4]), bounds)
