"""What an e-invoice says about who owes whom, whatever its syntax."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Literal, Self

from setoff.model.errors import InputError

#: From the strongest to the weakest. `vat` is a VAT number, `legal` a company register's number, `tax` a
#: national tax number, `global` a number under a named scheme such as GLN, and `endpoint` an electronic
#: address, which a group may share. A `party` id is the issuer's own customer or supplier number, so it means
#: nothing on another issuer's invoices.
IdKind = Literal["vat", "legal", "tax", "global", "party", "endpoint"]

#: The UNTDID 1001 codes of documents whose positive total is owed by the seller.
CREDIT_NOTE_CODES = frozenset(
    {"81", "83", "261", "262", "296", "308", "381", "396", "420", "458", "502", "503", "532"}
)
_PRO_FORMA_CODE = "325"
_IBAN = re.compile("[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}")


class NotAnInvoiceError(InputError):
    """A sound file that holds no e-invoice, such as a scanned PDF or a delivery receipt."""


@dataclass(frozen=True)
class Identifier:
    """`value` is spelt as in the file."""

    kind: IdKind
    value: str
    scheme: str | None = None


@dataclass(frozen=True)
class Party:
    """A party has a name, an identifier or both. `name` is the registered one where the file has two."""

    name: str | None
    identifiers: tuple[Identifier, ...] = ()
    trading_name: str | None = None

    def ids(self, *kinds: IdKind) -> list[str]:
        """The values of these kinds, in the order of the kinds."""
        return [each.value for kind in kinds for each in self.identifiers if each.kind == kind]

    def is_same_as(self, other: "Party") -> bool:
        """Whether two roles on one invoice are one party. Official numbers decide, and then names."""
        official: tuple[IdKind, ...] = ("vat", "legal", "tax")
        if {*map(_bare, self.ids(*official))} & {*map(_bare, other.ids(*official))}:
            return True
        if any(self.ids(kind) and other.ids(kind) for kind in official):
            return False
        if self.name and other.name:
            return bool(self._names() & other._names())
        return bool({*self.identifiers} & {*other.identifiers})

    def _names(self) -> set[str]:
        return {_bare(name) for name in (self.name, self.trading_name) if name}


def party_of(name: str | None, trading_name: str | None, ids: Iterable[Identifier]) -> Party | None:
    """None when nothing at all is known of the party."""
    identifiers = tuple(dict.fromkeys(ids))
    if not (name or trading_name or identifiers):
        return None
    return Party(name or trading_name, identifiers, trading_name if name else None)


@dataclass(frozen=True)
class EInvoice:
    """`debtor` is the buyer, also under self-billing. `creditor` is whoever is to be paid; where that is not
    the seller, `seller` is set. `amount` is what is still due, and is negative when it is owed to the buyer.

    `type` is "invoice" or "credit note", and `type_code` the file's own code. `due_date` is the last
    instalment's. A document that creates no debt has the amount 0 and says why in `no_debt`.
    """

    number: str
    type: Literal["invoice", "credit note"]
    type_code: str | None
    syntax: str
    debtor: Party
    creditor: Party
    currency: str
    amount: Decimal
    issue_date: date | None = None
    due_date: date | None = None
    seller: Party | None = None
    iban: str | None = None
    bic: str | None = None
    no_debt: str | None = None

    def payable_to(self, payee: Party | None, accounts: Iterable[tuple[str | None, str | None]]) -> Self:
        """Apply a named payee, and the first IBAN among the accounts with its BIC."""
        invoice = self
        if payee and not payee.is_same_as(self.creditor) and not payee.is_same_as(self.debtor):
            invoice = replace(self, creditor=payee, seller=self.creditor)
        # The account on a refund may be either side's, so it is nobody's.
        if self.amount >= 0 and self.type == "invoice":
            for account, bic in accounts:
                if _IBAN.fullmatch(iban := _bare(account or "")):
                    return replace(invoice, iban=iban, bic=_bare(bic or "") or None)
        return invoice

    def without_debt(self, why: str) -> Self:
        return replace(self, amount=Decimal(0), no_debt=why)

    def unless_pro_forma(self) -> Self:
        pro_forma = self.type_code == _PRO_FORMA_CODE
        return self.without_debt("A pro forma invoice asks for no payment.") if pro_forma else self


def _bare(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold().upper()))
