"""Calls an application as CometBFT would, to reach the cases that a healthy engine never brings about."""

from setoff.ledger.comet.application import Application
from setoff.ledger.comet.messages import Request, Response
from setoff.ledger.comet.replica import Replica
from setoff.ledger.store import Store


class Driver:
    def __init__(self, path, genesis, **keeping):
        """`reported` has what it would print, and `retained` is the height that the last commit gave."""
        self.path, self.keeping, self.reported = path, keeping, []
        Store.create(path, genesis).close()
        self.open()

    def open(self):
        self.replica = Replica(self.path, **self.keeping, report=self.reported.append)
        self.application = Application(self.replica, self.reported.append)

    def restart(self):
        self.replica.close()
        self.open()

    def call(self, method, **fields):
        response = Response.FromString(
            self.application.answer(Request(**{method: fields}).SerializeToString())
        )
        assert response.WhichOneof("value") == method
        return getattr(response, method)

    def block(self, *transactions):
        finalized = self.call("finalize_block", txs=transactions, height=self.replica.head.height + 1)
        self.retained = self.call("commit").retain_height
        self.replica.snapshots.wait()
        return finalized

    def idle(self, until):
        while self.replica.head.height < until:
            self.block()

    def last(self):
        info = self.call("info")
        return info.last_block_height, info.last_block_app_hash
