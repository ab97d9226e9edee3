"""The XML inside a Factur-X or ZUGFeRD PDF, and inside a signed `.p7m` file. No signature is checked."""

import base64
import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager

from setoff.formats.einvoices import limits
from setoff.model.errors import InputError, Problem

_STANDARD_NAMES = ("factur-x.xml", "zugferd-invoice.xml", "xrechnung.xml")
_SIGNED_DATA = bytes.fromhex("06092a864886f70d010702")

# pypdf logs each flaw that it repairs. A flaw that matters becomes our error.
logging.getLogger("pypdf").addHandler(logging.NullHandler())


def is_pdf(data: bytes) -> bool:
    return b"%PDF-" in data[:1024].partition(b"<")[0]


def xml_in_pdf(file: str, data: bytes) -> Iterator[bytes]:
    """The attachments under the standard names or, without any, every attached XML file."""
    from pypdf import PdfReader

    streams = max(1, data.count(b"/ObjStm") + data.count(b"/XRef"))
    each = min(limits.MAX_PDF_STRUCTURE_STREAM_BYTES, limits.MAX_PDF_STRUCTURE_BYTES // streams)
    with _reading_pdf(file, max(each, 1)):
        attached = [
            (str(attachment.alternative_name or attachment.name).lower(), attachment)
            for attachment in PdfReader(io.BytesIO(data)).attachment_list
        ]
    standard = [attachment for name, attachment in attached if name in _STANDARD_NAMES]
    left = limits.MAX_FILE_BYTES
    for attachment in standard or [attachment for name, attachment in attached if name.endswith(".xml")]:
        with _reading_pdf(file, max(left, 1)):
            content = attachment.content
        left -= len(content)
        yield content


@contextmanager
def _reading_pdf(file: str, stream_bytes: int) -> Iterator[None]:
    from pypdf import apply_configuration
    from pypdf.errors import FileNotDecryptedError, LimitReachedError

    filters = ("zlib", "lzw", "run_length", "brotli", "ascii85", "jbig2")
    try:
        with apply_configuration(
            None,
            embedded_files_maximum_count=limits.MAX_PDF_ATTACHMENTS,
            jbig2dec_binary=None,
            **{f"{name}_maximum_output_length": stream_bytes for name in filters},
        ):
            yield
    except LimitReachedError:
        cause = (
            f"the PDF is past a limit: {limits.MAX_PDF_ATTACHMENTS} attachments, "
            f"{limits.MAX_FILE_BYTES >> 20} MiB of attached XML, or the size of its own structure. "
            "Give the invoice's XML instead."
        )
        raise InputError(Problem(cause, file)) from None
    except FileNotDecryptedError:
        raise InputError(Problem("the PDF needs a password. Save a copy without one.", file)) from None
    except Exception as error:  # pypdf raises many kinds of error on a damaged file
        raise InputError(Problem("the PDF is damaged. Ask its sender for a sound copy.", file)) from error


def is_signed(data: bytes) -> bool:
    return data.startswith((b"MI", b"-----BEGIN ")) or (data[:1] == b"\x30" and _SIGNED_DATA in data[:24])


def signed_content(file: str, data: bytes) -> bytes:
    """The content of a CMS envelope, which may be binary, base64 or PEM."""
    from asn1crypto.cms import ContentInfo

    try:
        if data[:1] != b"\x30":
            data = base64.b64decode(data.split(b"-----", 3)[2] if data[:1] == b"-" else data)
        content = ContentInfo.load(data)["content"]["encap_content_info"]["content"].native
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        content = None
    if not isinstance(content, bytes):
        cause = "the signed file is damaged or holds only a signature. Give the invoice's XML instead."
        raise InputError(Problem(cause, file))
    return content
