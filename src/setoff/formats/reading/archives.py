"""Open zip archives, workbooks included, in memory and within the limits. Nothing is written to disk."""

import io
import zipfile
import zlib
from dataclasses import dataclass

from setoff.formats.reading.limits import (
    MAX_EXPANDED_BYTES,
    MAX_EXPANSION,
    MAX_FILES,
    SMALL_ARCHIVE_BYTES,
    check_bytes,
    refusal,
)

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")

_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OSError, OverflowError, NotImplementedError)
_ENCRYPTED = 0x1


@dataclass
class Allowance:
    """What is left for one archive and all the archives inside it."""

    packed_bytes: int
    expanded_bytes: int = 0

    def spend(self, name: str, size: int) -> None:
        self.expanded_bytes += size
        check_bytes(name, self.expanded_bytes, MAX_EXPANDED_BYTES, "unpacks to something")
        if self.expanded_bytes > max(SMALL_ARCHIVE_BYTES, MAX_EXPANSION * self.packed_bytes):
            raise refusal(name, f"unpacks to more than the limit of {MAX_EXPANSION} times its size.")


def open_archive(name: str, data: bytes, allowance: Allowance) -> zipfile.ZipFile:
    if data.count(b"PK\x01\x02") > MAX_FILES:
        raise refusal(name, f"holds more than the limit of {MAX_FILES:,} files. Split it.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGED:
        raise refusal(name, "is a damaged or incomplete zip archive or workbook. Get a new copy.") from None
    allowance.spend(name, sum(member.file_size for member in archive.infolist()))
    return archive


def unpack(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """A member's bytes: never more than it declared, and checked against its checksum."""
    if member.flag_bits & _ENCRYPTED:
        raise refusal(name, "is protected by a password. Unpack the archive first.")
    # Only deflate is unpacked in bounded steps by zipfile.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise refusal(name, "is packed with a method other than deflate. Unpack the archive first.")
    try:
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)
    except _DAMAGED:
        raise refusal(name, "is damaged in its zip archive or workbook. Get a new copy.") from None


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}.isdisjoint(archive.namelist())
