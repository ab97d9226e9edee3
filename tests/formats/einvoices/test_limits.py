"""No entity, no other file, no network, and a refusal past each limit."""

import codecs
import io
import socket
import subprocess
import sys
import zlib

import pytest
from pypdf import PdfWriter
from pypdf.generic import NameObject

from setoff.formats.einvoices import limits
from setoff.formats.einvoices.read import read_einvoices
from setoff.model.errors import InputError

#: Reads each file with 300 MiB beyond what the imports took, and 20 seconds of CPU in all.
CAPPED = """
import pathlib, resource, sys
import pypdf
from setoff.formats.einvoices.read import read_einvoices
from setoff.model.errors import InputError
used = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for name in sys.argv[1:]:
    try:
        print(len(read_einvoices(name, pathlib.Path(name).read_bytes())), "read")
    except InputError as error:
        print(error)
"""


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: text.encode("utf-16"),
        lambda text: f'<?xml version="1.0"?><!-- <a> --><?b c?>\n{text}'.encode(),
        lambda text: codecs.BOM_UTF8 * 2 + text.encode(),
        lambda text: f"\ufeff{text}".encode("utf-16"),
        lambda text: b'<?xml version="1.0" encoding="utf-7"?>+ADw-' + text[1:].encode("utf-7"),
    ],
)
def test_a_doctype_is_refused_however_it_is_spelt(make, encode):
    document = '<!DOCTYPE Invoice [<!ENTITY e "EUR">]>' + make.ubl().replace('"EUR"', '"&e;"')
    with pytest.raises(InputError, match=r"has a DOCTYPE|is not XML|is not supported"):
        read_einvoices("in.xml", encode(document))


def test_nothing_that_a_file_points_to_is_fetched(make, tmp_path):
    (tmp_path / "other.txt").write_text("other")
    with socket.create_server(("127.0.0.1", 0)) as server:
        for url in (f"http://127.0.0.1:{server.getsockname()[1]}/a", (tmp_path / "other.txt").as_uri()):
            for doctype in (f'SYSTEM "{url}"', f'[<!ENTITY e SYSTEM "{url}">]'):
                with pytest.raises(InputError, match="DOCTYPE"):
                    read_einvoices("in.xml", f"<!DOCTYPE Invoice {doctype}>{make.ubl(number='&e;')}".encode())
            include = f'<include xmlns="http://www.w3.org/2001/XInclude" href="{url}" parse="text"/>'
            with pytest.raises(InputError, match="holds other elements"):
                read_einvoices(
                    "in.xml", f'<?xml-stylesheet href="{url}"?>{make.ubl(number=include)}'.encode()
                )
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def expanding_pdf():
    """A small PDF whose attachment expands to 500 MiB."""
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    start = packer.compress(bytes(2**20)) + packer.flush(zlib.Z_FULL_FLUSH)
    more = packer.compress(bytes(2**20)) + packer.flush(zlib.Z_FULL_FLUSH)
    writer, file = PdfWriter(), io.BytesIO()
    attached = writer.add_attachment("factur-x.xml", start + more * 499)
    attached.pdf_object["/EF"]["/F"][NameObject("/Filter")] = NameObject("/FlateDecode")
    writer.write(file)
    return file.getvalue()


def test_each_limit_is_refused_under_a_memory_cap(make, tmp_path):
    def nested(depth):
        return make.ubl(more="<a>" * (depth - 1) + "</a>" * (depth - 1)).encode()

    layered = make.ubl().encode()
    for _ in range(limits.MAX_SIGNATURE_LAYERS + 1):
        layered = make.signed(layered)
    cases = [
        (nested(limits.MAX_DEPTH), "1 read"),
        (make.ubl(more=f"<c:Attachment>{'A' * 20 * 2**20}</c:Attachment>").encode(), "1 read"),
        (nested(limits.MAX_DEPTH + 1), "nested more than 100 deep"),
        (nested(500_000), "nested more than 100 deep"),
        (b"<a>" + b" " * limits.MAX_FILE_BYTES, "up to 64 MiB"),
        (make.ubl(more="<a/>" * limits.MAX_MARKUP).encode(), "more than 2,000,000 tags"),
        (make.ubl(number="1" * 1001).encode(), "more than 1,000 characters"),
        (layered, "signed more than 4 times"),
        (expanding_pdf(), "the PDF is past a limit"),
        (
            make.pdf({f"{n}.xml": "<a/>" for n in range(limits.MAX_PDF_ATTACHMENTS + 1)}),
            "the PDF is past a limit",
        ),
    ]
    names = [str(number) for number in range(len(cases))]
    for name, (data, _) in zip(names, cases, strict=True):
        (tmp_path / name).write_bytes(data)
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *names], cwd=tmp_path, capture_output=True, text=True
    )
    for name in names:
        (tmp_path / name).unlink()
    assert done.returncode == 0, done.stderr
    for line, (_, expected) in zip(done.stdout.splitlines(), cases, strict=True):
        assert expected in line
