"""Honest members. Each keeps a ledger of its own, tells the model what it means, and uses `Member` alone."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

import setoff
from setoff.network.client.accounts import signed_accounts
from setoff.network.refusals import RefusedError
from tests.network.simulator.clear import Terms, shown
from tests.network.simulator.model import BALANCE_MINOR, BANK

NAMES = ["Ash", "Birch", "Cedar"]
_DAY = date(2030, 1, 1)


class Received(NamedTuple):
    """Money that came for an edge. With no `intent`, the client must know a second try by itself."""

    edge: str
    amount_minor: int
    intent: str | None


def amount(amount_minor):
    return Decimal(amount_minor).scaleb(-2)


class Firm:
    """What came to no answer stays in `unrecorded` or `untendered`, and is tried again first."""

    def __init__(self, name, place, url, model):
        self.name, self._url, self._model = name, url, model
        self._keys, self._network, self.member = place / f"{name}.keys", None, None
        self.ledger, self.dropped = {}, set()
        self.unrecorded = self.untendered = None
        self.recorded, self._accounts, self._tenders = [], 0, 0
        #: Once a resync has told it of another unit of account, it names each currency.
        self._currency = None
        setoff.new_keys(self._keys)

    def open(self):
        self.close()
        self._network = setoff.connect(self._url, patience_s=0)
        self.member = self._network.member(self._keys)

    def close(self):
        if self._network:
            self._network.close()
        self._network = self.member = None

    def join(self, random):
        self.member.join(self.name)

    def upload(self, random):
        self._model.mean(*self.ledger.values())
        named = self._currency or random.choice(["EUR", None])
        rows = [
            {"id": t.number, "debtor": t.debtor, "creditor": t.creditor, "amount": amount(t.amount_minor)}
            | {"due_date": t.due}
            | ({"currency": named} if named else {})
            for t in self.ledger.values()
        ]
        if not rows:
            return None
        return self.member.send(self.member.read(rows), dispute=random.random() < 0.5).counts

    def approve(self, random):
        """A person confirms what is listed at no more than the ledger says, and disputes the rest."""
        inbox = [one for one in self.member.inbox() if one.legs[0].id in self.ledger]
        fair = [p for p in inbox if shown(p.legs[0]).amount_minor <= self.ledger[p.legs[0].id].amount_minor]
        self._model.mean(*(shown(one.legs[0]) for one in fair))
        receipts = self.member.confirm(fair)
        for one in fair:
            if not one.fault:
                self._model.trusts_author(one)
        receipts += self.member.dispute([one for one in inbox if one not in fair], "Too much.")
        return [receipt.refusal for receipt in receipts]

    def retract(self, random):
        """What it has signed and the ledger no longer says."""
        sent = [one for one in self.member.proposals() if one.legs[0].id.startswith("N")]
        wrong = [one for one in sent if self.ledger.get(one.legs[0].id) != shown(one.legs[0])]
        return [receipt.refusal for receipt in self.member.dispute(wrong)]

    def tender(self, random):
        if self.untendered is None:
            self._tenders += 1
            terms = Terms(
                "tender", "", BANK, self.name, 100 * (random.choice([100, 200]) + self._tenders), "EUR"
            )
            self.untendered = terms, random.choice([None, f"tender {self._tenders}"])
        terms, intent = self.untendered
        self._model.mean(terms)
        self.member.tender(BANK, amount(terms.amount_minor), self._currency, intent=intent)
        self.untendered = None

    def accept(self, random):
        self._model.mean(Terms("accept", "", self.name, BANK, 10**7, "EUR"))
        self.member.accept(BANK, amount(10**7), "EUR")

    def countersign(self, random):
        self._model.mean(*(t for name in NAMES for t in self._model.signed[name].values() if not t.number))
        balances = [{"party": name, "balance": amount(BALANCE_MINOR), "currency": "EUR"} for name in NAMES]
        return [receipt.refusal for receipt in self.member.countersign(balances)]

    def change_account(self, random):
        self._accounts += 1
        account = f"{37040044 + NAMES.index(self.name)}{self._accounts:010}"
        iban = f"DE{98 - int(f'{account}131400') % 97:02}{account}"
        self._model.mean(iban)
        try:
            self.member.set_account(iban)
        except RefusedError:
            self._model.refused_accounts.add(iban)
            raise
        self._model.has_changed_account(iban)

    def look(self, random=None):
        edges = list(self.member.edges(status=None))
        self._model.is_shown_edges(edges)
        return len(edges) if random else [edge for edge in edges if edge.kind != "balance"]

    def record_payment(self, random):
        edges = {e.edge: e for e in self.look() if e.id.startswith("N") and e.creditor == self.name}
        if self.unrecorded is None:
            if not (open_ := [edge for edge in edges.values() if edge.outstanding]):
                return None
            edge = random.choice(open_)
            amount_minor = min(int(edge.outstanding * 100), random.choice([500, 500, 10**6]))
            intent = random.choice([None, None, f"payment {self._model.received.total()}"])
            self.unrecorded = Received(edge.edge, amount_minor, intent)
            self._model.received[edge.edge, amount_minor] += 1
        id_, amount_minor, intent = self.unrecorded
        if id_ not in edges:
            self.unrecorded = None
            return "gone"
        self._model.mean(("payment", id_, shown(edges[id_]), amount_minor))
        try:
            self.member.record_payment(edges[id_], amount(amount_minor), intent=intent)
        except setoff.InputError as error:
            if isinstance(error, RefusedError) and error.reason != "edge_closed":
                raise
            self.unrecorded = None
            return "no longer owed"
        self.recorded.append(self.unrecorded)
        self.unrecorded = None
        return amount_minor

    def cancel(self, random):
        """The invoices that both parties have dropped, and now and then a tender."""
        chosen = [
            edge
            for edge in self.look()
            if edge.status == "open"
            if edge.id in self.dropped or (edge.kind == "tender" and random.random() < 0.4)
        ]
        for edge in chosen:
            self._model.mean(("cancellation", edge.edge, shown(edge), None))
            self.member.cancel(edge)
        return len(chosen)

    def fetch_notice(self, random):
        if not (numbers := [one.round for one in self.member.rounds()]):
            return None
        return self.take_notice(random.choice(numbers[:2]))

    def take_notice(self, number):
        notice = self.member.notice(number)
        self._model.accepts(notice)
        return number, len(notice.warnings)

    def pay(self, random):
        """It accepts any new IBAN, so the client alone keeps it from one that is forged or replaced."""
        for party, change in signed_accounts(self.member._signer).changed.items():
            self.member.accept_account(party, change.new_iban)
        made = self.member.payments(_DAY, withdraw=True)
        self._model.pays(made.files)
        return sorted(edge.id for edge in made.paid)

    def put_back(self, edge_ids):
        self.member.withdraw(edge_ids, "none")

    def resync(self, random):
        done = self.member.resync()
        for sentence in done.lost:
            if sentence.startswith("The unit of account is now"):
                self._currency = None if "is now EUR" in sentence else "EUR"
        return len(done.lost), done.sent, len(done.left)


class Trade:
    """What firms agree on outside the network. A creditor's ledger may ask for too much."""

    def __init__(self, firms):
        self._firms, self.invoices, self._count = firms, {}, 0

    def bill(self, random):
        self._count += 1
        debtor, creditor = random.sample(NAMES, 2)
        due = date(2030, random.randint(1, 12), 1)
        terms = Terms(
            "obligation", f"N{self._count}", debtor, creditor, 100 * random.randint(20, 300), "EUR", due
        )
        self._enter(terms)
        if random.random() < 0.25:
            self._firms[creditor].ledger[terms.number] = terms._replace(amount_minor=terms.amount_minor + 900)
        return terms.number

    def correct(self, random):
        if not self.invoices:
            return None
        terms = random.choice([*self.invoices.values()][-3:])
        self._enter(terms._replace(amount_minor=terms.amount_minor + random.choice([0, 100, -100])))
        return terms.number

    def drop(self, random):
        if not self.invoices:
            return None
        terms = self.invoices.pop(random.choice([*self.invoices]))
        for name in (terms.debtor, terms.creditor):
            del self._firms[name].ledger[terms.number]
            self._firms[name].dropped.add(terms.number)
        return terms.number

    def agree(self):
        for terms in self.invoices.values():
            self._enter(terms)

    def _enter(self, terms):
        self.invoices[terms.number] = terms
        for name in (terms.debtor, terms.creditor):
            self._firms[name].ledger[terms.number] = terms
