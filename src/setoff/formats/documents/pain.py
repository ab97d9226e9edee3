"""ISO 20022 customer credit transfer initiations: pain.001.001.03 and pain.001.001.09."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Literal

from lxml import etree

from setoff.formats.documents.bank import Account
from setoff.formats.documents.statement import digest
from setoff.formats.documents.transfers import Plan, Transfer
from setoff.model.money import to_text

Version = Literal["03", "09"]
VERSIONS = ("03", "09")

_SEPA_MAXIMUM_MINOR = 99_999_999_999
_SUM_DIGITS = 18


def pain_files(plan: Plan, version: Version, created: datetime) -> dict[str, bytes]:
    """One message for each currency that the plan pays in."""
    by_currency: dict[str, list[Transfer]] = {}
    for transfer in plan.transfers:
        by_currency.setdefault(transfer.currency, []).append(transfer)
    return {
        currency: _message(plan.debtor, transfers, version, created)
        for currency, transfers in sorted(by_currency.items())
        if plan.debtor
    }


def _message_id(debtor: Account, transfers: Sequence[Transfer]) -> str:
    """The same for the same transfers between the same accounts, whatever the date and the version."""
    return "SO" + digest(debtor.iban, [(transfer.id, transfer.creditor.iban) for transfer in transfers])[:26]


def _message(debtor: Account, transfers: Sequence[Transfer], version: Version, created: datetime) -> bytes:
    # A plain attribute gives every element the namespace without naming it each time.
    document = etree.Element("Document", xmlns=f"urn:iso:std:iso:20022:tech:xsd:pain.001.001.{version}")
    message = _add(document, "CstmrCdtTrfInitn")
    header, id_ = _add(message, "GrpHdr"), _message_id(debtor, transfers)
    _add(header, "MsgId", id_)
    _add(header, "CreDtTm", created.isoformat(timespec="seconds"))
    _add_totals(header, transfers)
    _add(header, "InitgPty/Nm", debtor.name)
    blocks: dict[tuple[date, bool], list[Transfer]] = {}
    for transfer in transfers:
        blocks.setdefault((transfer.day, _is_sepa(debtor, transfer)), []).append(transfer)
    bic = "FinInstnId/BIC" if version == "03" else "FinInstnId/BICFI"
    for place, ((day, sepa), alike) in enumerate(sorted(blocks.items()), 1):
        block = _add(message, "PmtInf")
        _add(block, "PmtInfId", f"{id_}-{place}")
        _add(block, "PmtMtd", "TRF")
        _add_totals(block, alike)
        if sepa:
            _add(block, "PmtTpInf/SvcLvl/Cd", "SEPA")
        _add(block, "ReqdExctnDt" if version == "03" else "ReqdExctnDt/Dt", day.isoformat())
        _add(block, "Dbtr/Nm", debtor.name)
        _add(block, "DbtrAcct/Id/IBAN", debtor.iban)
        _add(block, f"DbtrAgt/{bic if debtor.bic else 'FinInstnId/Othr/Id'}", debtor.bic or "NOTPROVIDED")
        _add(block, "ChrgBr", "SLEV" if sepa else "SHAR")
        for transfer in alike:
            _add_transfer(_add(block, "CdtTrfTxInf"), transfer, bic)
    return etree.tostring(document, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _is_sepa(debtor: Account, transfer: Transfer) -> bool:
    in_area = debtor.in_sepa and transfer.creditor.in_sepa
    return in_area and transfer.currency == "EUR" and transfer.amount_minor <= _SEPA_MAXIMUM_MINOR


def _add_transfer(element: etree._Element, transfer: Transfer, bic: str) -> None:
    _add(element, "PmtId/EndToEndId", transfer.id)
    amount = _add(element, "Amt/InstdAmt", to_text(transfer.amount_minor, transfer.digits))
    amount.set("Ccy", transfer.currency)
    if transfer.creditor.bic:
        _add(element, f"CdtrAgt/{bic}", transfer.creditor.bic)
    _add(element, "Cdtr/Nm", transfer.creditor.name)
    _add(element, "CdtrAcct/Id/IBAN", transfer.creditor.iban)
    _add(element, "RmtInf/Ustrd", transfer.remittance)


def _add_totals(element: etree._Element, transfers: Sequence[Transfer]) -> None:
    _add(element, "NbOfTxs", str(len(transfers)))
    total = sum(transfer.amount_minor for transfer in transfers)
    if total < 10**_SUM_DIGITS:  # the control sum is optional, and has no room for more
        _add(element, "CtrlSum", to_text(total, transfers[0].digits))


def _add(element: etree._Element, path: str, text: str | None = None) -> etree._Element:
    for name in path.split("/"):
        element = etree.SubElement(element, name)
    element.text = text
    return element
