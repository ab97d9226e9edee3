"""The operator, which is also the host: the real service, and all that its keys, files and backups allow."""

import shutil
from contextlib import ExitStack, closing, suppress
from unittest import mock

from sqlalchemy import delete, select, update

from setoff.ledger.charter import sign_upgrade
from setoff.ledger.machine import transactions
from setoff.ledger.machine.claims import Claims
from setoff.ledger.machine.refusals import Refused
from setoff.ledger.machine.transactions import Admit, Cancel, Replace, Void
from setoff.ledger.machine.wire import Consent, Leg, Proposal, Role
from setoff.ledger.operator import countersigned
from setoff.ledger.sealing import draft
from setoff.ledger.terms import EdgeTerms
from setoff.model.errors import InputError
from setoff.network.book import schema
from setoff.network.book.proposals import end
from setoff.network.client.transport import Transport
from setoff.network.folder import BOOK, Folder
from setoff.network.http.serving import served
from setoff.network.service.service import open_office
from setoff.network.signing import from_base64
from setoff.network.upgrading import upgrade
from setoff.privacy.keyfile import load_keys
from tests.network.simulator.model import DAY
from tests.network.world import create


class Adversary:
    """`proposals` and `requests` have all that members have signed, oldest first. `show_record` is called
    whenever the record may have changed.
    """

    def __init__(self, place, format_):
        self._place, self.folder = place, create(place / "network", format=format_, admit_all=True)
        self.keys = {r: load_keys(self.folder.keys_path(r)) for r in ("operator", "solver", "supervisor")}
        self.proposals, self.requests, self.show_record = {}, [], lambda: None
        self._serving, self._backups = ExitStack(), []
        self._start()

    def close(self):
        self._serving.close()

    def ask(self, request):
        return self._relay._answered(*request, patient=False)

    def signed(self, transaction):
        return countersigned(transaction, self.folder.genesis, self.keys["operator"])

    def run_round(self):
        self.service.rounds.start()
        self.service.rounds.wait()
        self.service.rounds.abort_if_abandoned()

    def upgrade(self):
        network = self.folder.genesis.id
        upgrade(
            self.folder, lambda: [sign_upgrade(network, self.keys[r]) for r in ("operator", "supervisor")]
        )
        self.office.follow()

    def back_up(self):
        self._backups.append(self._place / f"backup-{len(self._backups)}")
        self.folder.back_up(self._backups[-1])

    def restore(self, random=None):
        """A recent backup, which may be of a history that was given up, or else the latest."""
        backup = random.choice(self._backups[-3:]) if random else self._backups[-1]
        self.close()
        shutil.rmtree(self.folder.path)
        shutil.copytree(backup, self.folder.path)
        self._start()

    def restore_book(self):
        """The latest that the record has passed through, under the record as it is."""
        self.close()
        for backup in reversed(self._backups):
            for file in self.folder.path.glob(f"{BOOK}*"):
                file.unlink()
            shutil.copy(backup / BOOK, self.folder.path)
            with suppress(InputError):
                return self._start()
        raise AssertionError("every history begins with the first backup")

    def rebuild_book(self):
        self.close()
        with open_office(self.folder, self.keys["operator"], self.keys["solver"], rebuild=True):
            pass
        self._start()

    def deliver_late(self, random):
        """A request that was withheld, or one that was not."""
        for request in random.sample(self.requests[-12:], min(3, len(self.requests))):
            self.ask(request)

    def record_kept(self, random):
        """All that has its signatures, whatever has become of it since."""
        for proposal in self.proposals.values():
            if proposal.complete and proposal.id not in self.office.record.edges and random.random() < 0.8:
                self._submit(self.signed((Replace if proposal.replaces else Admit)((proposal,))))
        consents = {}
        for request in (request for request in self.requests if request.route == "POST /changes"):
            change = transactions.decode(from_base64(request.body["transaction"]), self.folder.genesis)
            if isinstance(change, Cancel):
                kept = consents.setdefault((change.edge, change.version), {})
                kept |= {consent.role: consent for consent in change.consents}
                change = change._replace(consents=tuple(kept.values()))
            self._submit(transactions.encode(change))

    def void_any(self, random):
        if self.proposals:
            self._submit(self.signed(Void((random.choice([*self.proposals.values()][-6:]).id,))))

    def falsify_book(self, random):
        """It forgets holds, intents or which invoices it has, or calls all that waits expired."""
        way = random.randrange(4)
        with self.office.book.writing() as connection:
            if way < 2:
                for table in ([schema.withdrawals, schema.said_paid], [schema.intents])[way]:
                    connection.execute(delete(table))
            elif way == 2:
                connection.execute(update(schema.edges).values(invoice=None))
                connection.execute(update(schema.legs).values(invoice=None))
            else:
                end(connection, connection.scalars(select(schema.proposals.c.proposal)).all(), "expired")

    def forge(self, random, history, names):
        """The host takes an invoice or a cancellation with consents that nobody gave."""
        genuine = next((p for p in self.proposals.values() if p.legs[0].consents), None)
        if genuine is None:
            return
        self.back_up()
        _, proof, note = genuine.legs[0].consents[0]
        consents = tuple(Consent(role, bytes(len(proof)), bytes(len(note))) for role in Role)
        live = [bytes.fromhex(id_) for id_, edge in history.edges.items() if edge.left_minor]
        if live and random.random() < 0.4:
            edge_id = random.choice(live)
            forged = transactions.encode(Cancel(edge_id, self.office.record.edges[edge_id].version, consents))
        else:
            terms = EdgeTerms(*random.sample(names, 2), 5_000_000, "EUR", id="forged")
            ((body, _),) = draft(self.office.record.directory, [terms], self.office.height + DAY)
            forged = self.signed(Admit((Proposal((Leg(body, consents),)),)))
        with mock.patch.object(Claims, "failures", lambda _: iter(())):
            self.office.submit(forged)

    def _submit(self, transaction):
        with suppress(Refused):
            self.office.submit(transaction)

    def _start(self):
        self.url, self.service = self._serving.enter_context(served(Folder(self.folder.path)))
        self.office = self.service.office
        self._relay = self._serving.enter_context(closing(Transport(self.url, patience_s=0)))
        self._relay.network = self.folder.genesis.id
