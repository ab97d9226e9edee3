"""From terms to an edge's body, and back for those who can read it, in batches.

Nothing that comes out of a seal is believed until it has been checked against the public points.
"""

from collections import OrderedDict
from collections.abc import Sequence
from typing import NamedTuple

from setoff._native import proofs
from setoff.ledger.genesis import Directory, Genesis
from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.ledger.machine.statements import Act
from setoff.ledger.machine.wire import (
    HEADER,
    MAX_INTENT_BYTES,
    READERS,
    SOLVER_SLOT,
    SUPERVISOR_SLOT,
    Body,
    Consent,
    Reader,
    Role,
    text_bytes,
)
from setoff.ledger.terms import EdgeTerms, Opened, Openings, pack, unpack
from setoff.model.errors import InputError
from setoff.privacy.group import digest, random_scalar, scalar
from setoff.privacy.keys import Keys
from setoff.privacy.public import SIGNATURE_BYTES
from setoff.privacy.seal import decrypt, encrypt, seal, unseal, unwrap


class Intent(NamedTuple):
    """A party's own id for what it did, and its signature over `Act.statement`."""

    role: Role
    id: str
    signature: bytes


def draft(
    directory: Directory, terms: Sequence[EdgeTerms], deadline: int, tags: tuple[int, int] | None = None
) -> list[tuple[Body, Opened]]:
    """Bodies with fresh commitments, for terms that have passed `check_terms`. The blindings of the `tags`
    are fresh too, unless they are given.
    """
    genesis = directory.genesis
    blindings = [(tags or (random_scalar(), random_scalar()), random_scalar()) for _ in terms]
    points = _points(directory, [(one, *drawn) for one, drawn in zip(terms, blindings, strict=True)])
    drafts = []
    for one, drawn, three in zip(terms, blindings, points, strict=True):
        header = HEADER.pack(one.kind, one.whole, genesis.codes.index(one.currency), deadline, *three)
        readers = [
            *(directory.members[name].keys for name in one.parties),
            genesis.solver,
            genesis.supervisor,
        ]
        key, sealed = seal(pack(one, *drawn, directory), readers, _context(genesis, header))
        drafts.append((Body.read(Reader(header + sealed)), Opened(one, Openings(key, *drawn))))
    return drafts


def reads_everything(genesis: Genesis, keys: Keys) -> bool:
    return keys.public in (genesis.solver, genesis.supervisor)


class Remembered:
    """The bodies that one key has opened lately. The operator meets each three times: when it is proposed,
    confirmed and recorded. Threads can share it.
    """

    def __init__(self, most: int = 32_768) -> None:
        self.opened: OrderedDict[bytes, Opened] = OrderedDict()
        self._most = most

    def add(self, edge_id: bytes, opened: Opened) -> None:
        self.opened[edge_id] = opened
        if len(self.opened) > self._most:
            self.opened.popitem(last=False)


def open_bodies(
    directory: Directory, keys: Keys, bodies: Sequence[Body], remembered: Remembered | None = None
) -> list[Opened | Refused | None]:
    """Each body's checked terms, or what is wrong with them, or None if it is not for these keys."""
    known = [remembered.opened.get(body.id) if remembered else None for body in bodies]
    found = [one or _open(directory, keys, body) for one, body in zip(known, bodies, strict=True)]
    claimed = {place: one for place, one in enumerate(found) if isinstance(one, Opened) and not known[place]}
    points = _points(directory, [(o.terms, o.openings.tags, o.openings.blinding) for o in claimed.values()])
    for place, three in zip(claimed, points, strict=True):
        body = bodies[place]
        if three != (*body.tags, body.commitment):
            found[place] = Refused(Refusal.BAD_OPENING, body.id.hex())
        elif remembered:
            remembered.add(body.id, claimed[place])
    return found


def check_intent_id(intent: str) -> None:
    if not (intent.isprintable() and 1 <= len(intent.encode()) <= MAX_INTENT_BYTES):
        raise InputError(
            f"An intent id is 1 to {MAX_INTENT_BYTES} bytes of printable text, unlike {intent!r}."
        )


def seal_intent(genesis: Genesis, key: bytes, act: Act, intent: Intent) -> bytes:
    content = intent.signature + text_bytes(intent.id).ljust(1 + MAX_INTENT_BYTES, b"\0")
    return encrypt(key, content, act.context(genesis.id, intent.role))


def open_intent(genesis: Genesis, key: bytes, act: Act, consent: Consent) -> Intent | None:
    """The intent in a consent's note, with its signature unchecked, or None if the note is unreadable."""
    reader = Reader(decrypt(key, consent.note, act.context(genesis.id, consent.role)) or b"")
    try:
        signature = reader.take(SIGNATURE_BYTES)
        intent = Intent(consent.role, reader.text(), signature)
    except Refused:
        return None
    return intent if intent.id else None


def _open(directory: Directory, keys: Keys, body: Body) -> Opened | Refused | None:
    genesis = directory.genesis
    sealed, context = body.encoded[HEADER.size :], _context(genesis, body.encoded[: HEADER.size])
    everything = reads_everything(genesis, keys)
    slots = [SOLVER_SLOT if keys.public == genesis.solver else SUPERVISOR_SLOT] if everything else list(Role)
    unwrapped = unwrap(sealed, keys, slots, context)
    if unwrapped is None:
        return Refused(Refusal.BAD_SEAL, body.id.hex()) if everything else None
    slot, key = unwrapped
    content = unseal(sealed, key, READERS, context)
    if content is None:
        return Refused(Refusal.BAD_SEAL, body.id.hex())
    try:
        opened = unpack(content, key, body, directory)
    except Refused as refused:
        return refused
    # Anyone can seal other people's terms to a member. That does not make the edge the member's.
    if not everything and directory.members[opened.terms.parties[slot]].keys != keys.public:
        return None
    return opened


def _points(
    directory: Directory, rows: Sequence[tuple[EdgeTerms, tuple[int, int], int]]
) -> list[tuple[bytes, bytes, bytes]]:
    """The two tags and the commitment that terms and their blindings give."""
    tags = proofs.blind(
        [
            (directory.members[name].keys.tag, scalar(blinding))
            for terms, blindings, _ in rows
            for name, blinding in zip(terms.parties, blindings, strict=True)
        ]
    )
    debtors, creditors = tags[::2], tags[1::2]
    commitments = proofs.commit(
        [
            (debtor, creditor, scalar(terms.amount_minor), scalar(blinding))
            for debtor, creditor, (terms, _, blinding) in zip(debtors, creditors, rows, strict=True)
        ]
    )
    return list(zip(debtors, creditors, commitments, strict=True))


def _context(genesis: Genesis, header: bytes) -> bytes:
    return digest("terms", genesis.id, header)
