"""Calls an application as CometBFT would, to reach the cases that a healthy engine never brings about."""

from setoff.ledger.comet.application import Application
from setoff.ledger.comet.messages import Request, Response
from setoff.ledger.comet.replica import Replica
from setoff.ledger.store import Store


class Driver:
    def __init__(self, path, genesis):
        self.path = path
        Store.create(path, genesis).close()
        self.open()

    def open(self):
        self.replica = Replica(self.path)
        self.application = Application(self.replica)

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
        self.call("commit")
        return finalized

    def last(self):
        info = self.call("info")
        return info.last_block_height, info.last_block_app_hash
