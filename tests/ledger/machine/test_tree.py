"""The root against the definition of a sparse Merkle tree, and its proofs."""

import random
from hashlib import sha256
from itertools import pairwise

from setoff.ledger.machine.tree import Draft, Proven, all_hold, grow, prove


def defined_root(leaves, depth=0):
    if not leaves:
        return b"SPARSE_MERKLE_PLACEHOLDER_HASH__"
    if len(leaves) == 1:
        return sha256(b"JMT::LeafNode" + b"".join(leaves[0])).digest()
    sides = ([one for one in leaves if int.from_bytes(one[0]) >> 255 - depth & 1 == bit] for bit in (0, 1))
    return sha256(b"JMT::IntrnalNode" + b"".join(defined_root(side, depth + 1) for side in sides)).digest()


def test_the_root_follows_from_the_entries_whatever_their_order_and_proves_each():
    rng, cells, entries = random.Random(14), Draft(), {}
    keys = [b"e" + rng.randbytes(4) for _ in range(600)]
    for version in range(1, 40):
        batch = {key: rng.randbytes(9) for key in rng.sample(keys, rng.choice([1, 2, 60]))}
        root, written = grow(cells, version, batch)
        cells.written |= written
        entries |= batch

        assert root == defined_root([(sha256(k).digest(), sha256(v).digest()) for k, v in entries.items()])
        assert root == grow(Draft(), 1, entries)[0]
    proven = prove(cells, keys)
    assert [one.value for one in proven] == list(map(entries.get, keys))
    assert all_hold(root, proven)
    for (key, value, proof), other in pairwise(proven):
        lies = [Proven(key, b"other", proof), Proven(key, value, proof[:-1]), Proven(key, value, b"")]
        lies += [Proven(key, None, proof), Proven(key, None, other.proof)] if value else []
        assert not any(all_hold(root, [lie]) for lie in lies)
