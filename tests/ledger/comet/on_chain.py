import pickle

import pytest

from setoff.ledger.comet.host import CometHost
from setoff.ledger.machine.refusals import Refused
from tests.ledger.comet.engine import hurry
from tests.ledger.world import World

MAKE_CHAIN = """
import pathlib, pickle, sys
from setoff.ledger.comet.loopback import LoopbackChain
from setoff.ledger.genesis import Genesis
chain = LoopbackChain(pathlib.Path(sys.argv[1]), Genesis.from_bytes(sys.stdin.buffer.read()))
print(pickle.dumps(chain).hex())
"""


def released_chain(release, folder, genesis):
    """Four validators' folders, as the release makes them."""
    made = release.python("-c", MAKE_CHAIN, folder, stdin=bytes(genesis).decode())
    return pickle.loads(bytes.fromhex(made.stdout))


class OnChain(World):
    """Its log is on the chain that `make_chain` gives for a genesis. `record` is the operator's copy."""

    def __init__(self, make_chain, stack, env=None, format=2):
        self._make_chain, self._stack, self._env, self.host = make_chain, stack, env, None
        super().__init__(format=format)

    height = property(lambda self: self.host.height(), lambda self, _: None)

    def read(self, after):
        return self.host.read(after)

    def submit(self, *transactions):
        if self.host is None:
            self.chain = self._stack.push(self._make_chain(self.genesis))
            hurry(self.chain)
            self.chain.start(env=self._env)
            self.urls, self.record = self.chain.urls, self.book.record
            self.host = self._stack.enter_context(CometHost(self.urls))
        for transaction in transactions:
            assert self.host.submit(transaction).transaction == transaction
        return self.book.follow(self)

    def refuses(self, reason, transaction):
        with pytest.raises(Refused) as refused:
            self.host.submit(transaction)
        assert refused.value.reason == reason
        return refused.value
