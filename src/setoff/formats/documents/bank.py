"""What banks accept: accounts, currencies and characters."""

import re
from functools import lru_cache
from typing import NamedTuple

from anyascii import anyascii
from stdnum import iban

from setoff.formats.documents.statement import Contact
from setoff.model.money import iso_digits

NAME_LENGTH = 70
REMITTANCE_LENGTH = 140

_BIC = re.compile("[A-Z]{6}[A-Z2-9][A-NP-Z0-9]([A-Z0-9]{3})?")
_NOT_LATIN = re.compile(r"[^A-Za-z0-9/?:().,'+-]+")
_NEAREST = str.maketrans("&_#*\\", "+---/")
#: Metals, units of account and test codes.
_NOT_MONEY = ("XAG", "XAU", "XPD", "XPT", "XDR", "XSU", "XUA", "XBA", "XBB", "XBC", "XBD", "XTS", "XXX")
_SEPA = (
    "AD AL AT BE BG CH CY CZ DE DK EE ES FI FR GB GI GR HR HU IE IS IT LI LT LU LV MC MD ME MK MT NL NO PL "
    "PT RO RS SE SI SK SM VA"
)


class Account(NamedTuple):
    name: str
    iban: str
    bic: str | None

    @property
    def in_sepa(self) -> bool:
        return self.iban[:2] in _SEPA


@lru_cache(maxsize=2**16)
def account_of(party: str, contact: Contact) -> Account | str:
    """The party's account, or what keeps it from being used, to follow "the creditor" or "the debtor"."""
    if not contact.iban:
        return "has no IBAN"
    number, bic = "".join(contact.iban.split()).upper(), "".join((contact.bic or "").split()).upper()
    if not (number.isascii() and iban.is_valid(number)):
        return "has an IBAN with wrong check digits or of the wrong form"
    if bic and not _BIC.fullmatch(bic):
        return "has a BIC of the wrong form"
    name = bank_text(contact.name or party)[:NAME_LENGTH].rstrip()
    if not any(map(str.isalnum, name)):
        return "has no name that a bank can read"
    return Account(name, iban.compact(number), bic or None)


def bank_text(text: str) -> str:
    """The nearest spelling in the Latin character set that every bank must accept."""
    return _NOT_LATIN.sub(" ", anyascii(text).translate(_NEAREST)).strip()


@lru_cache(maxsize=2**10)
def payable_digits(currency: str) -> int | None:
    """The decimals of a transfer in this currency, or None if no bank transfers it."""
    return None if currency in _NOT_MONEY else iso_digits(currency)
