"""XML from outside, parsed with no DTD, no entity and no network, and read with errors that name the element.

The bytes are decoded here and not by the parser, so the limits hold whatever encoding the file declares.
"""

import codecs
import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from lxml import etree

from setoff.formats.einvoices.invoice import Identifier, IdKind, Party
from setoff.formats.einvoices.limits import MAX_DEPTH, MAX_FIELD_CHARACTERS, MAX_MARKUP
from setoff.model.errors import InputError, Problem
from setoff.model.money import MAX_DECIMALS, MAX_DIGITS

_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})""")
_ENCODINGS = ("utf-8", "ascii", "iso8859", "cp", "koi8", "mac", "shift_jis", "euc", "gb", "big5")
_DOCTYPE = re.compile(rb"(?:\s++|<\?.*?\?>|<!--.*?-->)*+<!DOCTYPE", re.DOTALL)
_AMOUNT = re.compile(rf"[+-]?(?=\.?[0-9])0*[0-9]{{0,{MAX_DIGITS}}}(\.[0-9]{{0,{MAX_DECIMALS}}}0*)?")
_DATE = re.compile(r"([0-9]{4})-?([0-9]{2})-?([0-9]{2})(?:[T Z+-].*|[0-9]{4}|[0-9]{6})?")
_CURRENCY = re.compile("[A-Za-z]{3}")
_TOO_DEEP = f"the XML is nested more than {MAX_DEPTH} deep, which is the limit."


def parse(file: str, data: bytes, max_markup: int = MAX_MARKUP) -> "Node":
    data = _as_utf8(file, data).lstrip()
    # The parser would skip a second byte-order mark, and so reach a DOCTYPE that we had not seen.
    if not data.startswith(b"<"):
        raise InputError(Problem("the file is not XML. Ask its sender for a sound copy.", file))
    if _DOCTYPE.match(data):
        cause = "the XML has a DOCTYPE, which no e-invoice or bank statement needs. Remove it."
        raise InputError(Problem(cause, file))
    if data.count(b"<") + data.count(b"=") > max_markup:
        cause = f"the XML has more than {max_markup:,} tags and attributes, which is the limit."
        raise InputError(Problem(cause, file))
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
        remove_blank_text=True,
        collect_ids=False,
        huge_tree=True,  # an attachment is one long text; our own limits apply instead
    )
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in error.msg:
            raise InputError(Problem(_TOO_DEEP, file)) from None
        cause = f"the XML is not well formed: {error.msg[:200]}. Ask its sender for a sound copy."
        raise InputError(Problem(cause, file)) from None
    if root.xpath(f"boolean({'/*' * (MAX_DEPTH + 1)})"):
        raise InputError(Problem(_TOO_DEEP, file))
    return Node(file, root)


def _as_utf8(file: str, data: bytes) -> bytes:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data.startswith((b"<\0", b"\0<")):
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    elif declared := _DECLARED.match(data):
        encoding = _declared_encoding(file, declared[1].decode())
    else:
        encoding = "utf-8"
    if encoding == "utf-8":
        return data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode(encoding).encode()
    except UnicodeError:
        cause = f"the text is not {encoding}, as the file says it is. Ask its sender for a sound copy."
        raise InputError(Problem(cause, file)) from None


def _declared_encoding(file: str, declared: str) -> str:
    try:
        encoding = codecs.lookup(declared).name
    except LookupError:
        encoding = ""
    if encoding == "utf-16":  # the declaration was just read as single bytes, so the file was saved again
        return "utf-8"
    if not encoding.startswith(_ENCODINGS):
        raise InputError(Problem(f'the encoding "{declared}" is not supported. Use UTF-8.', file))
    return encoding


@dataclass(frozen=True)
class Node:
    """An element. Paths are local names joined by `/`, and `|` separates alternatives in order of choice."""

    file: str
    element: etree._Element
    #: What a fault tells the user to do.
    advice: str = "Ask its sender for a corrected invoice."

    @property
    def name(self) -> str:
        return str(self.element.tag).rpartition("}")[2]

    @property
    def namespace(self) -> str:
        return str(self.element.tag).rpartition("}")[0].lstrip("{")

    @property
    def value(self) -> str | None:
        """The text, trimmed, on one line and in NFC."""
        if len(self.element):
            raise self.fault("it holds other elements where text is expected.")
        text = (self.element.text or "").strip()
        if len(text) > MAX_FIELD_CHARACTERS:
            raise self.fault(f"it has more than {MAX_FIELD_CHARACTERS:,} characters, which is the limit.")
        return unicodedata.normalize("NFC", re.sub(r"\s*[\t\r\n]\s*", " ", text)) or None

    def attribute(self, name: str) -> str | None:
        return self.element.get(name, "").strip()[:MAX_FIELD_CHARACTERS] or None

    def all(self, paths: str) -> list["Node"]:
        found: list[etree._Element] = []
        for path in paths.split("|"):
            found += self.element.iterfind("{*}" + path.replace("/", "/{*}"))
        return [Node(self.file, element, self.advice) for element in found]

    def one(self, paths: str) -> "Node":
        """The element that must stand here exactly once."""
        found = self.all(paths)
        if not found:
            raise self.fault(f"it has no {paths.replace('|', ' or ')}.")
        if len(found) > 1:
            raise found[1].fault("it stands twice, so it is not clear which one holds.")
        return found[0]

    def text(self, paths: str) -> str | None:
        return next(filter(None, (node.value for node in self.all(paths))), None)

    def as_text(self) -> str:
        if text := self.value:
            return text
        raise self.fault("it is empty.")

    def as_amount(self) -> Decimal:
        if _AMOUNT.fullmatch(text := self.as_text()):
            return Decimal(text)
        raise self.fault(
            f'"{text[:50]}" is not an amount such as 1234.50, with up to {MAX_DIGITS} digits on each side.'
        )

    def as_currency(self) -> str:
        if _CURRENCY.fullmatch(text := self.as_text()):
            return text.upper()
        raise self.fault(f'"{text[:50]}" is not a currency code such as EUR.')

    def as_date(self) -> date:
        text = self.as_text()
        try:
            if match := _DATE.fullmatch(text):
                return date(*map(int, match.groups()))
        except ValueError:
            pass
        raise self.fault(f'"{text[:50]}" is not a date.')

    def last_date(self, paths: str) -> date | None:
        return max((node.as_date() for node in self.all(paths) if node.value), default=None)

    def amount_in(self, currency: str) -> Decimal:
        if (own := (self.attribute("currencyID") or currency).upper()) != currency:
            raise self.fault(f"it is in {own[:50]}, but the invoice is in {currency}.")
        return self.as_amount()

    def identifiers(self, paths: str, kind: IdKind) -> list[Identifier]:
        nodes = self.all(paths)
        return [Identifier(kind, text, node.attribute("schemeID")) for node in nodes if (text := node.value)]

    def named(self, party: Party | None) -> Party:
        if party is None:
            raise self.fault("it has neither a name nor an identifier.")
        return party

    def fault(self, cause: str) -> InputError:
        above = [Node(self.file, element).name for element in self.element.iterancestors()]
        path = "/".join([*above[:2][::-1], self.name])
        place = f"{path} on line {self.element.sourceline}"
        return InputError(Problem(f"{place}: {cause} {self.advice}", self.file))
