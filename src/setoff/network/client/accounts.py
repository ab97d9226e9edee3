"""Bank accounts, which their holders sign and number, so that nobody can forge one or serve an old one.

The book remembers the latest that it has seen of each. From format 2 on, the record has its number too.
A creditor's first IBAN is taken as it is. Another is paid only once the member has accepted it, since a
stolen key can sign one too.
"""

import time
from typing import NamedTuple

from setoff.ledger.machine.refusals import Refusal
from setoff.ledger.machine.statements import account_statement
from setoff.ledger.machine.wire import Kind
from setoff.model.errors import InputError, VerificationError
from setoff.network.client.book.recorded import OwnEdge
from setoff.network.client.signer import Signer, accepted
from setoff.network.messages import Page, Receipt, Signed
from setoff.network.refusals import RefusedError, refuse
from setoff.network.signing import account_counter, account_intent, instruction_statement
from setoff.privacy.public import PublicKeys


class ChangedAccount(NamedTuple):
    party: str
    old_iban: str
    new_iban: str

    @property
    def words(self) -> str:
        return f"{self.party} has changed its IBAN from {self.old_iban} to {self.new_iban}"


class Accounts(NamedTuple):
    """Each party's signed statement that may be paid, the parties of which the operator serves one that they
    replaced, and those whose new IBAN waits to be accepted.
    """

    current: dict[str, dict[str, str]]
    replaced: set[str]
    changed: dict[str, ChangedAccount]


def set_account(signer: Signer, fields: dict[str, str]) -> Receipt:
    """The time numbers it, so that it also follows one that another device or a lost book signed."""
    name = signer.name
    with signer.keeper.current(signer.about([])) as book:
        known = account_counter(book.intents.account(name) or {}), book.directory.members[name].account
        counter = max(time.time_ns() // 1000, *(one + 1 for one in known))
        signed = signer.signed(fields | {"action": "account", "intent": account_intent(counter)})
        statement = instruction_statement(signer.genesis.id, signed)
        book.intents.note_account(name, statement)
    try:
        return send_account(signer, statement)
    except RefusedError:
        with signer.keeper.book() as book:
            book.intents.drop_account(name, statement)
        raise


def send_account(signer: Signer, statement: dict[str, str]) -> Receipt:
    fields = {key: value for key, value in statement.items() if key != "network"}
    receipt, counter = accepted(signer.send([signer.signed(fields)])[0]), account_counter(statement)
    with signer.keeper.book() as book:
        can_mark = book.facts.format >= 2 and counter
    if can_mark:
        signature = signer.keys.sign(account_statement(signer.genesis.id, counter))
        signer.call(int, "POST", "/accounts", {"counter": counter, "signature": signature.hex()})
        with signer.keeper.current(signer.about([])) as book:
            if book.directory.members[signer.name].account < counter:
                raise VerificationError(
                    "The operator did not record your new account, so debtors may still be sent the old one."
                )
    return receipt


def signed_accounts(signer: Signer) -> Accounts:
    """The member's own and its creditors'."""
    listed = {
        one.party: one for one in signer.connection.transport.every(Page[Signed], "/accounts", signer.keys)
    }
    found, name = Accounts({}, set(), {}), signer.name
    with signer.keeper.current(signer.about(listed)) as book:
        members = book.directory.members
        for party, one in listed.items():
            about = one.statement.get("action"), one.statement.get("network")
            if about != ("account", signer.genesis.id.hex()) or not (
                party in members and _holds(one, members[party].keys)
            ):
                raise VerificationError(
                    f"{party} did not sign the bank account that the operator lists for it."
                )
            book.intents.note_account(party, one.statement)
        signer.check_pins(book.directory, listed)
        for party in {name, *listed}:
            if latest := book.intents.account(party):
                served = party == name or latest == listed[party].statement
                old, new = _compact(book.intents.accepted_iban(party) or ""), _compact(latest["iban"])
                if not served or account_counter(latest) < members[party].account:
                    found.replaced.add(party)
                elif party != name and old != new:
                    found.changed[party] = ChangedAccount(party, old, new)
                else:
                    found.current[party] = latest
    return found


def changed(signer: Signer) -> list[tuple[ChangedAccount, OwnEdge]]:
    """The new IBANs that wait to be accepted, each with the oldest debt that is to be paid there."""
    found = signed_accounts(signer).changed
    if not found:
        return []
    debts: dict[str, OwnEdge] = {}
    with signer.keeper.book() as book:
        for own in book.live_edges():
            terms = own.edge.terms
            if terms.kind is Kind.OBLIGATION and terms.debtor == book.name and not terms.reversed:
                debts.setdefault(terms.creditor, own)
    return [(found[party], debts[party]) for party in sorted(debts.keys() & found.keys())]


def accept_account(signer: Signer, party: str, iban: str) -> None:
    """Only the IBAN that the party has signed last, so that what was checked is what is paid."""
    found = signed_accounts(signer)
    if party in found.changed:
        signed = found.changed[party].new_iban
    elif party in found.current and party != signer.name:
        signed = _compact(found.current[party]["iban"])
    else:
        waiting = f" These have a new one: {', '.join(sorted(found.changed))}." if found.changed else ""
        raise InputError(
            f'"{party}" is not a creditor of yours with a current bank account. Check the name.{waiting}'
        )
    if _compact(iban) != signed:
        raise refuse(
            Refusal.STALE_ACCOUNT,
            f"{party} has signed the IBAN {signed}, and not {iban}. Nothing was accepted. Ask {party} which"
            " is right, at a telephone number that you already know.",
        )
    with signer.keeper.book() as book:
        book.intents.accept_iban(party, signed)


def _compact(iban: str) -> str:
    return "".join(filter(str.isalnum, iban)).upper()


def _holds(account: Signed, keys: PublicKeys) -> bool:
    try:
        return keys.signed(account.statement, bytes.fromhex(account.signature))
    except ValueError:
        return False
