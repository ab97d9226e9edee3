from dataclasses import replace

from setoff.privacy.group import sealed_size
from setoff.privacy.keys import Keys
from setoff.privacy.seal import seal, unseal, unwrap


def test_each_reader_and_no_one_else_opens_a_seal_in_its_context():
    *readers, stranger = (Keys.generate() for _ in range(3))
    key, sealed = seal(b"terms", [keys.public for keys in readers], b"here")
    assert len(sealed) == sealed_size(2, 5)
    assert [unwrap(sealed, keys, range(2), b"here") for keys in (*readers, stranger)] == [
        (0, key),
        (1, key),
        None,
    ]
    assert unwrap(sealed, readers[0], range(2), b"there") is None
    assert [unseal(sealed, key, 2, context) for context in (b"here", b"there")] == [b"terms", None]


def test_only_the_committed_key_is_taken_even_if_another_decrypts():
    reader = [Keys.generate().public]
    (_, one), (key, other) = seal(b"terms", reader, b""), seal(b"other", reader, b"")
    assert unseal(one[:32] + other[32:], key, 1, b"") is None


def test_a_sealing_key_of_low_order_is_noticed():
    public = Keys.generate().public
    assert public.can_be_sealed_to
    assert not replace(public, sealing=bytes(32)).can_be_sealed_to
