"""A synthetic year of firms that trade, pay by bank, and give the network nothing but their lists and
statements.

The tally is the firms' own books. It learns of the network only through notices and payment files, and shares
no code with it. Run one with `python -m tests.network.client.reconciling.year SEED [CARELESS]`.
"""

import random
import re
import sys
import tempfile
from collections import Counter, defaultdict
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from lxml import etree

from setoff import Reading
from tests.formats.statements import Payment, camt053
from tests.network.client.lying import restore
from tests.network.world import World, create

NAMES = ["Alder", "Ash", "Beech", "Birch", "Cedar", "Elm", "Fir", "Hazel", "Larch", "Oak", "Pine", "Yew"]
RESTORED_IN = 7


def euros(cents):
    return Decimal(cents).scaleb(-2)


def iban(place):
    account = f"37040044{532013000 + place:010}"
    return f"DE{98 - int(account + '131400') % 97:02}{account}"


@dataclass(eq=False)
class Document:
    """In cents, as the buyer owes them: all is negative in a credit note. `cash` and `set_off` are net of
    refunds.
    """

    number: str
    seller: str
    buyer: str
    total: int
    issued: date
    spelt: str
    cash: int = 0
    set_off: int = 0
    #: What each party has yet to book of the set-offs.
    unbooked: Counter = field(default_factory=Counter)
    #: The credit notes that both ledgers have taken off this invoice.
    notes: list = field(default_factory=list)
    is_applied: bool = False

    def open_for(self, firm):
        own = self.total - self.cash - self.set_off + self.unbooked[firm]
        return own + sum(note.open_for(firm) for note in self.notes)


class Year:
    """`careless` firms reconcile once a quarter, and pay by a ledger that may lack set-offs."""

    def __init__(self, world, folder, seed, careless=0, months=12, invoices=14):
        self.world, self.folder, self.random = world, folder, random.Random(seed)
        self.months, self.invoices = months, invoices
        self.careless = set(self.random.sample(NAMES, careless))
        self.has_totals = set(self.random.sample(NAMES, 6))
        self.documents, self.bank, self.seen = [], defaultdict(list), Counter()
        self.refunded = self._files = 0
        for place, member in enumerate(world.join(*NAMES)):
            member.set_account(iban(place))

    def run(self):
        for month in range(1, self.months + 1):
            self.day = date(2025, month, 3)
            self.trade()
            self.pay_by_hand()
            backup = self.back_up() if month == RESTORED_IN else None
            self.meet(month)
            if backup:
                self.recover(backup, month)
            self.round()
            for firm in self.random.sample(NAMES, 3):
                self.pay_by_file(firm)
        self.close()

    def trade(self):
        draw, self.quiet = self.random, set()
        for _ in range(self.invoices):
            at = draw.randrange(len(NAMES))
            seller, buyer = NAMES[at], NAMES[(at + draw.choice((-1, 1, 1, 2, 5))) % len(NAMES)]
            self.issue("INV", seller, buyer, draw.randrange(5_000, 900_000))
        for invoice in self.some_open(2):
            self.issue("CN", invoice.seller, invoice.buyer, -draw.randrange(100, 3_000))
            self.seen["credit notes"] += 1
        for invoice in self.some_open(2):
            change = draw.randrange(-2_000, 9_000)
            # A ledger without totals shows a rise only where nothing else has happened.
            is_plain = change < 0 or not (invoice.cash or invoice.set_off or invoice.notes)
            if self.careless.isdisjoint((invoice.seller, invoice.buyer)) and (
                is_plain or invoice.seller in self.has_totals
            ):
                invoice.total += change
                self.quiet.add(invoice)
                self.seen["corrections"] += 1

    def apply_credit_notes(self):
        for note in (one for one in self.documents if one.total < 0 and not one.is_applied):
            pair = [
                one for one in self.open_invoices() if (one.seller, one.buyer) == (note.seller, note.buyer)
            ]
            if pair and note.open_for(None) and self.random.random() < 0.6:
                pair[0].notes.append(note)
                note.is_applied = True
                self.seen["applied"] += 1

    def issue(self, prefix, seller, buyer, total):
        place = 1 + sum(one.seller == seller for one in self.documents)
        number = f"{prefix}-{place:04}"
        spelt = self.random.choice((number, number, f"{prefix.lower()} {place}"))
        self.documents.append(Document(number, seller, buyer, total, self.day, spelt))

    def open_invoices(self):
        return [one for one in self.documents if one.total > 0 and one.open_for(None) > 6_000]

    def some_open(self, most):
        found = self.open_invoices()
        return self.random.sample(found, min(most, len(found)))

    def pay_by_hand(self):
        draw = self.random
        for invoice in [one for one in self.documents if one.total > 0 and one not in self.quiet]:
            due = invoice.open_for(invoice.buyer)
            may_pay = invoice.buyer in self.careless or due == invoice.open_for(None)
            if due > 100 and may_pay and draw.random() < (0.1 if invoice.issued == self.day else 0.3):
                amount = due if draw.random() < 0.6 else draw.randrange(50, due)
                text = draw.choice(
                    (invoice.number, f"Your invoice {invoice.spelt} of {invoice.issued}", "Thanks")
                )
                self.seen[
                    "late" if amount > invoice.open_for(None) else "full" if amount == due else "part"
                ] += 1
                invoice.cash += amount
                self.transfer(invoice.buyer, invoice.seller, amount, text)

    def pay_by_file(self, firm):
        made = self.world[firm].payments(withdraw=True)
        edges = {edge.edge: edge for edge in made.paid}
        for line in made.lines:
            document, sign = self.document_of(edges[line.edge])
            document.cash += sign * int(line.amount * 100)
            self.seen["filed"] += 1
        for xml in made.files.values():
            for one in etree.fromstring(xml).iter("{*}CdtTrfTxInf"):
                name, amount, text, id_ = (
                    one.findtext(f".//{{*}}{tag}") for tag in ("Nm", "InstdAmt", "Ustrd", "EndToEndId")
                )
                self.transfer(firm, name, int(Decimal(amount) * 100), text, id_)
        self.check()

    def transfer(self, payer, payee, cents, text, id_=None):
        for own, other in ((payer, payee), (payee, payer)):
            reference = f"{own}-{len(self.bank[own])}"
            fields = {"text": text, "end_to_end_id": id_, "bank_reference": reference, "day": self.day}
            self.bank[own].append(Payment(euros(cents), own == payee, f"{other.upper()} GMBH", **fields))

    def meet(self, month):
        """In odd months, ledgers apply credit notes between two visits. Otherwise a few firms come twice."""
        firms = self.random.sample(NAMES, len(NAMES))
        for firm in firms:
            if self.random.random() < (0.3 if firm in self.careless else 0.85):
                self.book(firm)
        for firm in firms:
            self.visit(firm, month)
        if month % 2:
            for firm in firms:
                self.world[firm].propose([], self.lists(firm))
            self.apply_credit_notes()
        for firm in firms if month % 2 else firms[:4]:
            self.visit(firm, month)

    def visit(self, firm, month):
        if firm not in self.careless or month % 3 == 0:
            self.reconcile(firm)
        else:
            self.world[firm].propose([], self.lists(firm))

    def book(self, firm):
        for document in self.documents:
            document.unbooked.pop(firm, None)

    def lists(self, firm):
        paths = {}
        for side, role, other in (("receivables", "seller", "buyer"), ("payables", "buyer", "seller")):
            rows = ["Invoice,Counterparty,Invoice date,Open amount" + ",Total" * (firm in self.has_totals)]
            rows += [
                f"X-{at},Stranger,2025-01-02,5.00" + ",5.00" * (firm in self.has_totals)
                for at in range(9000, 9009)
            ]
            for one in self.documents:
                if getattr(one, role) == firm and not one.is_applied and one.open_for(firm):
                    name = getattr(one, other) + " & Söhne GmbH" * (getattr(one, other) == "Elm")
                    total = f",{euros(one.total)}" * (firm in self.has_totals)
                    number = one.number if role == "seller" else one.spelt
                    rows.append(f"{number},{name},{one.issued},{euros(one.open_for(firm))}{total}")
            paths[side] = {self.write("\n".join(rows), "csv"): firm}
        return Reading(**paths)

    def write(self, text, ending):
        self._files += 1
        path = self.folder / f"{self._files}.{ending}"
        path.write_text(text, encoding="utf-8")
        return str(path)

    def reconcile(self, firm):
        """A statement begins anywhere, and so repeats earlier ones."""
        member, lines = self.world[firm], self.bank[firm]
        since = min(self.seen[firm, "given"], self.random.randrange(len(lines) + 1))
        statements = [self.write(camt053(lines[since:]), "xml")] if lines[since:] else []
        self.seen[firm, "given"] = len(lines)
        plan = member.reconcile(statements=statements, reading=self.lists(firm))
        for name, meant in plan.suggestions.items():
            member.alias(name, meant)
        if plan.suggestions:
            plan = member.reconcile(statements=statements, reading=self.lists(firm))
        done = member.apply(plan)
        self.seen.update((one.cause, one.status) for one in done.differences)
        if any((one.cause, one.status) == ("corrected", "uncertain") for one in done.differences):
            self.look_at_corrections(firm)
        for one in done.differences:
            if "of the refund is settled" in one.text or "amend it to" in one.remedy:
                self.follow_remedy(firm, one)
        return done

    def look_at_corrections(self, firm):
        """By hand: confirming a new total that is on the paper invoice."""
        for one in self.world[firm].inbox():
            leg = one.legs[0]
            if leg.memo == f"Corrects the total to {euros(self.document_of(leg)[0].total)}":
                self.seen["by hand"] += not self.world[firm].confirm([one])[0].refusal

    def follow_remedy(self, firm, difference):
        """By hand, once a seller has booked all: a further excess, or a total that has risen."""
        edges = self.world[firm].edges(status=None, search=difference.party)
        edge = next(
            (e for e in edges if (e.id, e.type, e.creditor) == (difference.id, "invoice", firm)), None
        )
        if edge and not self.document_of(edge)[0].unbooked[firm]:
            if total := re.search(r"amend it to ([0-9,.]+) EUR", difference.remedy):
                self.world[firm].amend(edge, total[1].replace(",", ""))
            else:
                self.world[firm].record_payment(edge, difference.amount, refund=True)
            self.seen["by hand"] += 1

    def back_up(self):
        self.world.folder.back_up(self.folder / "backup")
        return self.folder / "backup"

    def recover(self, backup, month):
        restore(self.world, backup)
        for firm in NAMES * 2:
            self.world[firm].resync()
        self.meet(month)

    def round(self):
        number = self.world.operator.run_round().round
        for firm in NAMES:
            if any(one.round == number for one in self.world[firm].rounds()):
                for entry in (one for one in self.world[firm].notice(number).entries if one.set_off):
                    document, sign = self.document_of(entry)
                    cents = sign * int(entry.set_off * 100)
                    document.unbooked[firm] += cents
                    document.set_off += cents * (firm == document.seller)
                    self.seen["set off"] += abs(cents) * (firm == document.seller)
        self.check()

    def document_of(self, edge):
        """With 1 if the edge runs from the buyer to the seller, and otherwise -1."""
        number = re.sub(r" \(\d+\)| back", "", edge.id)
        turns = (edge.type == "refund") + edge.id.count(" back") + number.lower().startswith("cn")
        runs_back = turns % 2
        seller, buyer = (edge.debtor, edge.creditor) if runs_back else (edge.creditor, edge.debtor)
        (found,) = (
            one
            for one in self.documents
            if (one.seller, one.buyer) == (seller, buyer) and number in (one.number, one.spelt)
        )
        return found, -1 if runs_back else 1

    def check(self):
        if not self.careless:
            twice = [one for one in self.documents if abs(one.cash + one.set_off) > abs(one.total)]
            assert twice == [], "set off or paid twice"

    def close(self):
        """All book and reconcile until nothing moves. Then what the network has must be what is owed."""
        for firm in NAMES:
            self.book(firm)
        for _ in range(6):
            by_hand = self.seen["by hand"]
            done = sum(self.reconcile(firm).counts.get("done", 0) for firm in NAMES)
            if not done and by_hand == self.seen["by hand"]:
                break
        owed, recorded = Counter(), Counter()
        for one in self.documents:
            owed[one.seller, one.buyer] += one.total - one.cash - one.set_off
        for firm in NAMES:
            for edge in (edge for edge in self.world[firm].edges(status=None) if edge.creditor == firm):
                document, sign = self.document_of(edge)
                recorded[document.seller, document.buyer] += sign * int(edge.outstanding * 100)
                self.refunded += int(edge.amount * 100) * (edge.type == "refund")
        assert {pair: recorded[pair] - cents for pair, cents in owed.items() if recorded[pair] != cents} == {}
        assert self.world.supervisor.audit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, closing(World(create(Path(scratch, "network")))) as made:
        year = Year(made, Path(scratch), *map(int, sys.argv[1:]))
        year.run()
        print({key: count for key, count in year.seen.items() if key[0] not in NAMES}, year.refunded)
