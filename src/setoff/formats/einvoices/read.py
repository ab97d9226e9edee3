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
        if invoices := _invoices_in_pdf(name, data):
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


def _invoices_in_pdf(name: str, data: bytes) -> list[EInvoice]:
    """A PDF may carry several invoices, and may carry one invoice in two syntaxes."""
    invoices: list[EInvoice] = []
    for xml in xml_in_pdf(name, data):
        earlier = set(map(_gist, invoices))
        invoices += (invoice for invoice in _invoices_in(parse(name, xml)) if _gist(invoice) not in earlier)
    return invoices


def _gist(invoice: EInvoice) -> tuple[object, ...]:
    parties = (party.name or party.identifiers for party in (invoice.debtor, invoice.creditor))
    return (invoice.number, invoice.type, invoice.currency, invoice.amount, *parties)


def _invoices_in(node: Node) -> list[EInvoice]:
    """The node is an invoice, or an envelope such as Peppol's, with invoices at any depth."""
    for fits, read in _SYNTAXES:
        if fits(node):
            with localcontext(prec=_PRECISION):
                return read(node)
    children = (Node(node.file, child) for child in node.element if len(child))
    return [invoice for child in children for invoice in _invoices_in(child)]
