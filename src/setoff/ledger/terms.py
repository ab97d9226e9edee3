"""An edge in the clear, and the fixed-size form in which it is sealed with its openings."""

import struct
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, Self

from setoff.ledger.genesis import Directory, Genesis
from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.wire import TERMS_BYTES, Body, Kind, Reader, Role, text_bytes
from setoff.model.errors import InputError
from setoff.model.identity import INVOICE
from setoff.model.money import to_words
from setoff.privacy.group import read_scalar, scalar

_FIXED = struct.Struct(">32s32s32s32s32sQIIB")
_TEXTS = ("id", "type", "venue", "link", "memo")
MAX_TEXT_BYTES = 255
#: What the five texts may take together, in UTF-8.
MAX_TEXTS_BYTES = TERMS_BYTES - _FIXED.size - len(_TEXTS)

#: An invoice's number, issuer, other party and document type.
Invoice = tuple[str, str, str, str]


@dataclass(frozen=True, slots=True)
class EdgeTerms:
    """`debtor` and `creditor` are the members at the tail and the head; `line` orders them for liquidity.

    `reversed` says that the debtor issued the document, as with a credit note. `link` is only a label: what
    links legs is being proposed together. `memo` is free text, such as the price of a medium's asset.
    """

    debtor: str
    creditor: str
    amount_minor: int
    currency: str
    kind: Kind = Kind.OBLIGATION
    id: str = ""
    type: str = INVOICE
    issue_date: date | None = None
    due_date: date | None = None
    venue: str = ""
    whole: bool = False
    link: str = ""
    reversed: bool = False
    memo: str = ""

    @classmethod
    def line(
        cls, kind: Kind, party: str, medium: str, limit_minor: int, currency: str, memo: str = ""
    ) -> Self:
        """A tender, credit or accept. An unlimited one has the limit `Genesis.largest_minor`."""
        tail, head = (party, medium) if kind is Kind.ACCEPT else (medium, party)
        return cls(tail, head, limit_minor, currency, kind, type=kind.word, memo=memo)

    @property
    def parties(self) -> tuple[str, str]:
        """Indexed by `Role`."""
        return self.debtor, self.creditor

    @property
    def party_and_medium(self) -> tuple[str, str]:
        """Of a tender, credit or accept."""
        return self.parties if self.kind is Kind.ACCEPT else (self.creditor, self.debtor)

    @property
    def invoice(self) -> Invoice | None:
        """What makes two obligations the same invoice. Those without an id are never the same."""
        if self.kind is not Kind.OBLIGATION or not self.id:
            return None
        issuer, other = self.parties if self.reversed else (self.creditor, self.debtor)
        return self.id, issuer, other, self.type


class Openings(NamedTuple):
    """The secrets of an edge: its seal's key, the blinding of each tag by `Role`, and the commitment's."""

    key: bytes
    tags: tuple[int, int]
    blinding: int

    def __repr__(self) -> str:
        return "Openings(...)"


@dataclass(frozen=True, slots=True)
class Opened:
    """An edge's terms, checked against its tags and commitment."""

    terms: EdgeTerms
    openings: Openings = field(repr=False)


def check_terms(terms: EdgeTerms, directory: Directory) -> None:
    """Raise `InputError` unless these terms can be recorded as they are."""
    if cause := _fault(terms, directory):
        name = f'{terms.kind.word} "{terms.id}"' if terms.id else f"The {terms.kind.word}"
        raise InputError(f"{name} from {terms.debtor} to {terms.creditor}: {cause}")


def _fault(terms: EdgeTerms, directory: Directory) -> str | None:
    genesis = directory.genesis
    for name in terms.parties:
        if name not in directory.members:
            return f'"{name}" is not a member. Check the spelling, or ask them to join.'
    if terms.debtor == terms.creditor:
        return "it needs two different parties."
    if terms.currency not in genesis.currencies:
        return f'the network has no currency "{terms.currency}". It has {", ".join(genesis.codes)}.'
    if type(terms.amount_minor) is not int or not 0 < terms.amount_minor <= genesis.largest_minor:
        return f"the amount must be whole minor units, above zero and at most {_largest(genesis, terms)}."
    if terms.kind is Kind.BALANCE:
        return "only a round creates a balance."
    if terms.whole and terms.kind is not Kind.OBLIGATION:
        return "only an obligation can be whole or linked."
    try:
        sizes = [len(getattr(terms, name).encode()) for name in _TEXTS]
    except UnicodeEncodeError:
        return "a text is not valid Unicode."
    if max(sizes) > MAX_TEXT_BYTES or sum(sizes) > MAX_TEXTS_BYTES:
        return (
            f"its id, type, venue, link and memo may take {MAX_TEXT_BYTES} bytes each and {MAX_TEXTS_BYTES}"
            " together. Shorten them."
        )
    return None


def _largest(genesis: Genesis, terms: EdgeTerms) -> str:
    return to_words(genesis.largest_minor, genesis.currencies[terms.currency], terms.currency)


def pack(terms: EdgeTerms, tags: tuple[int, int], blinding: int, directory: Directory) -> bytes:
    """Parties stand as their tag keys. The kind, currency and `whole` are public, and are not repeated."""
    keys = [directory.members[name].keys.tag for name in terms.parties]
    days = [day.toordinal() if day else 0 for day in (terms.issue_date, terms.due_date)]
    fixed = _FIXED.pack(*keys, *map(scalar, (*tags, blinding)), terms.amount_minor, *days, terms.reversed)
    return b"".join([fixed, *(text_bytes(getattr(terms, name)) for name in _TEXTS)]).ljust(TERMS_BYTES, b"\0")


def unpack(content: bytes, key: bytes, body: Body, directory: Directory) -> Opened:
    """What a seal claims. The caller has yet to check it against the body's points."""
    genesis = directory.genesis
    debtor_key, creditor_key, s, t, r, amount_minor, issued, due, reversed_ = _FIXED.unpack_from(content)
    try:
        openings = Openings(key, (read_scalar(s), read_scalar(t)), read_scalar(r))
        issue_date, due_date = (date.fromordinal(day) if day else None for day in (issued, due))
        reader = Reader(content[_FIXED.size :])
        id_, type_, venue, link, memo = [reader.text() for _ in _TEXTS]
    except (ValueError, OverflowError, Refused):
        raise Refused(Refusal.BAD_SEAL, body.id.hex()) from None
    debtor, creditor = directory.with_tag(debtor_key), directory.with_tag(creditor_key)
    if debtor is None or creditor is None:
        raise Refused(Refusal.UNKNOWN_MEMBER, body.id.hex())
    require(debtor is not creditor, Refusal.SAME_PARTY, body.id)
    require(0 < amount_minor <= genesis.largest_minor, Refusal.BAD_AMOUNT, body.id)
    require(body.currency < len(genesis.codes), Refusal.UNKNOWN_CURRENCY, body.id)
    terms = EdgeTerms(
        debtor.name,
        creditor.name,
        amount_minor,
        genesis.codes[body.currency],
        body.kind,
        id=id_,
        type=type_,
        issue_date=issue_date,
        due_date=due_date,
        venue=venue,
        whole=body.whole,
        link=link,
        reversed=bool(reversed_),
        memo=memo,
    )
    return Opened(terms, openings)


def role_of(name: str, terms: EdgeTerms) -> Role | None:
    return Role(terms.parties.index(name)) if name in terms.parties else None
