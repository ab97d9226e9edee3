"""Read a file of e-invoices. Its content decides how, never its name."""

from decimal import localcontext

from setoff.formats.einvoices.cii import is_cii, read_cii
from setoff.formats.einvoices.containers import is_pdf, is_signed, signed_content, xml_in_pdf
from setoff.formats.einvoices.fatturapa import is_fatturapa, read_fatturapa
from setoff.formats.einvoices.invoice import EInvoice, NotAnInvoiceError
from setoff.formats.einvoices.limits import MAX_FILE_BYTES, MAX_SIGNATURE_LAYERS
from setoff.formats.einvoices.tree import Node, parse
from setoff.formats.einvoices.ubl import is_ubl, read_ubl
from setoff.model.errors import InputError, Problem

_SYNTAXES = ((is_ubl, read_ubl), (is_cii, read_cii), (is_fatturapa, read_fatturapa))
#: Enough that no sum of amounts is ever rounded.
_PRECISION = 60


def read_einvoices(name: str, data: bytes) -> list[EInvoice]:
    """Every invoice in the file, and at least one. A sound file with none raises NotAnInvoiceError."""
    if len(data) > MAX_FILE_BYTES:
        cause = f"an e-invoice may have up to {MAX_FILE_BYTES >> 20} MiB. Remove its attachments."
        raise InputError(Problem(cause, name))
    data = _unsigned(name, data)
    if is_pdf(data):
        # A PDF may carry its one invoice in two syntaxes.
        for xml in xml_in_pdf(name, data):
            if invoices := _invoices_in(parse(name, xml)):
                return invoices
        cause = "the PDF has no Factur-X or ZUGFeRD data. Give the invoice as XML or as a row of a table."
    else:
        root = parse(name, data)
        if invoices := _invoices_in(root):
            return invoices
        cause = f"<{root.name[:50]}> is not a UBL, CII or FatturaPA invoice or credit note."
    raise NotAnInvoiceError(Problem(cause, name))


def _unsigned(name: str, data: bytes) -> bytes:
    for _ in range(MAX_SIGNATURE_LAYERS + 1):
        if not is_signed(data):
            return data
        data = signed_content(name, data)
    cause = f"it is signed more than {MAX_SIGNATURE_LAYERS} times over, which is the limit."
    raise InputError(Problem(cause, name))


def _invoices_in(root: Node) -> list[EInvoice]:
    """The root is an invoice, or an envelope such as Peppol's with invoices as its children."""
    for nodes in ([root], (Node(root.file, child) for child in root.element)):
        with localcontext(prec=_PRECISION):
            found = [
                invoice for node in nodes for fits, read in _SYNTAXES if fits(node) for invoice in read(node)
            ]
        if found:
            return found
    return []
