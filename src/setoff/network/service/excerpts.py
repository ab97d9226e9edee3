"""A member's own share of the record, with proofs, so that it reads no one else's and trusts nothing.

The book only says where to look. Excerpts come from the log, and proofs from the state at one moment.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from setoff.ledger.machine import entries, transactions, tree
from setoff.ledger.machine.entries import Counts, Head, Round, numbered
from setoff.ledger.machine.excerpts import cut
from setoff.ledger.machine.refusals import Refusal, require
from setoff.network.book.edges import Touch, touches
from setoff.network.messages import Excerpt, Excerpts, Proof
from setoff.network.refusals import refuse
from setoff.network.requests import MAX_APPLICANTS_KEYS, MAX_KEYS, Asking
from setoff.network.service.office import Office
from setoff.network.signing import from_base64, head_statement

#: A page ends with the transaction that takes it past either.
_PAGE_TOUCHES, _PAGE_SOURCES = 2000, 500


def excerpts(office: Office, member: str | None, asked: Asking) -> Excerpts:
    """Besides the keys asked for, it proves those that the excerpts will make the member need."""
    if member is None and len(asked.keys) > MAX_APPLICANTS_KEYS:
        raise refuse("wrong_role", f"An applicant may ask for {MAX_APPLICANTS_KEYS} keys.")
    keys = list(map(from_base64, asked.keys))
    if max(asked.least, asked.after) > office.record.position:
        office.follow()
    require(office.record.format >= 2, Refusal.NEEDS_UPGRADE)
    with office.kept.store.moment() as cells:
        encoded, counts = cells.get(tree.HEAD), cells.get(entries.COUNTS)
        head = Head.from_bytes(encoded) if encoded else Head.of_genesis(office.genesis.id)
        page, through = _page(office, member, asked.after, head.position)
        parties = {touch.other_party for touch in page} | ({member} if member else set())
        keys += (entries.MEMBER + name.encode() for name in parties)
        latest = Counts.from_bytes(counts).rounds if counts else 0
        for number in {touch.round for touch in page} | {latest}:
            if number and (round_ := cells.get(numbered(entries.ROUND, number))):
                ended = Round.from_bytes(round_).ended
                keys += (numbered(entries.ROUND, number), numbered(entries.RECEIPT, ended))
        if through == head.position:
            keys += (entries.EDGE + bytes.fromhex(touch.edge) for touch in page[:MAX_KEYS])
        proven = tree.prove(cells, list(dict.fromkeys(keys))) if encoded else []
    return Excerpts(
        head=bytes(head),
        signature=office.keys.sign(head_statement(office.genesis.id, bytes(head))),
        through=through,
        excerpts=_cut(office, page),
        proofs=[Proof(key=key, value=value, proof=proof) for key, value, proof in proven],
    )


def _page(office: Office, member: str | None, after: int, last: int) -> tuple[list[Touch], int]:
    if member is None or after >= last:
        return [], last
    if office.position < last:
        office.follow()
    page: list[Touch] = []
    with office.book.reading() as connection, touches(connection, member, after, last) as found:
        for count, (_, together) in enumerate(groupby(found, lambda touch: touch.position)):
            if len(page) >= _PAGE_TOUCHES or count >= _PAGE_SOURCES:
                return page, page[-1].position
            page += together
    return page, last


def _cut(office: Office, page: Sequence[Touch]) -> list[Excerpt]:
    sources: dict[tuple[int, int, int | None], set[bytes]] = defaultdict(set)
    for touch in page:
        sources[touch.position, touch.source, touch.round].add(bytes.fromhex(touch.edge))
    found = []
    for (position, source, number), edge_ids in sources.items():
        for entry in office.kept.store.read(source - 1, 1):
            if own := cut(transactions.decode(entry.transaction, office.genesis), edge_ids):
                found.append(Excerpt(position=position, transaction=transactions.encode(own), round=number))
    return found
