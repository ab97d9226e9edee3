"""Applying to join, being admitted, and being suspended."""

from collections.abc import Sequence
from itertools import islice

from sqlalchemy import delete, func, insert, select, update

from setoff.ledger.genesis import Member, each_key
from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.transactions import MAX_APPLICATIONS
from setoff.ledger.machine.wire import Application
from setoff.network.book.database import chunks
from setoff.network.book.paging import Wanted, page_of
from setoff.network.book.schema import applications
from setoff.network.messages import Listing, Me, Page, Receipt, Standing
from setoff.network.refusals import refuse
from setoff.network.service.office import Office
from setoff.network.service.receipts import refusal_receipt
from setoff.privacy.public import PublicKeys

MAX_WAITING_APPLICATIONS = 50_000


def member_with(office: Office, signing_key: bytes) -> Member | None:
    directory = office.record.directory
    member = directory.members.get(directory.holders.get(signing_key, ""))
    return member if member and member.keys.signing == signing_key else None


def standing_of(office: Office, signing_key: bytes) -> Me:
    # The book first: an application leaves it only after the record has the member.
    with office.book.reading() as connection:
        query = select(applications).where(applications.c.signing_key == signing_key.hex())
        row = connection.execute(query).first()
    if member := member_with(office, signing_key):
        return Me(name=member.name, standing=_standing(member))
    if row is None:
        return Me(name=None, standing="unknown")
    return Me(name=Application.from_bytes(row.encoded).name, standing=row.standing)


def apply(office: Office, signing_key: bytes, application: Application) -> Me:
    """A later application by the same keys replaces one that has not been admitted."""
    require(application.keys.signing == signing_key, Refusal.BAD_MEMBER_SIGNATURE)
    member = member_with(office, signing_key)
    if member and (member.name, member.keys) == (application.name, application.keys):
        return Me(name=member.name, standing=_standing(member))
    genesis = office.genesis
    officers = {
        key for keys in (genesis.operator, genesis.solver, genesis.supervisor) for key in each_key(keys)
    }
    require(officers.isdisjoint(each_key(application.keys)), Refusal.KEY_TAKEN)
    (join,) = office.signer.admit_members([application])
    if office.policy.admit_all:
        try:
            office.submit(join)
        except Refused:
            # A repeat that raced the first attempt has the same answer.
            if not member_with(office, signing_key):
                raise
        return standing_of(office, signing_key)
    with office.book.writing() as connection:
        connection.execute(delete(applications).where(applications.c.signing_key == signing_key.hex()))
        waiting = select(func.count()).select_from(applications).where(applications.c.standing == "waiting")
        if connection.execute(waiting).scalar_one() >= MAX_WAITING_APPLICATIONS:
            raise refuse("too_many_waiting", "Too many applications are waiting. Ask the operator.")
        if not member_with(office, signing_key):
            row = {"signing_key": signing_key.hex(), "fingerprint": application.keys.fingerprint}
            row |= {"standing": "waiting"}
            connection.execute(
                insert(applications).values(
                    number=office.book.next_number(), encoded=bytes(application), **row
                )
            )
    return standing_of(office, signing_key)


def list_applications(office: Office, wanted: Wanted) -> Page[Listing]:
    with office.book.reading() as connection:
        query = select(applications).where(applications.c.standing == "waiting")
        rows, total, after = page_of(connection, query, applications.c.number, wanted)
    waiting = (Application.from_bytes(row.encoded) for row in rows)
    return Page(items=[_listing(one.name, one.keys, "waiting") for one in waiting], total=total, next=after)


def list_members(office: Office, wanted: Wanted, names: Sequence[str]) -> Page[Listing]:
    """In the order of joining, which never changes."""
    known = office.record.directory.members
    members = [known[name] for name in dict.fromkeys(names) if name in known] if names else [*known.values()]
    start = wanted.after or 0
    end = start + wanted.limit
    items = [_listing(m.name, m.keys, _standing(m)) for m in islice(members, min(start, len(members)), end)]
    return Page(items=items, total=len(members), next=end if end < len(members) else None)


def decide(office: Office, fingerprints: Sequence[str], admit: bool) -> list[Receipt]:
    """A receipt's `intent` is the fingerprint, and its `subject` the name."""
    with office.recording:
        office.follow()
        with office.book.writing() as connection:
            which = applications.c.fingerprint.in_(fingerprints)
            rows = connection.execute(select(applications).where(which).order_by(applications.c.number)).all()
            if not admit:
                connection.execute(update(applications).where(which).values(standing="declined"))
        found = [Application.from_bytes(row.encoded) for row in rows]
        receipts = {
            one.keys.fingerprint: Receipt(intent=one.keys.fingerprint, subject=one.name) for one in found
        }
        for some in chunks(found if admit else [], MAX_APPLICATIONS):
            receipts |= _admit(office, some)
    if missing := set(fingerprints) - receipts.keys():
        for member in [*office.record.directory.members.values()] if admit else ():
            if (fingerprint := member.keys.fingerprint) in missing:
                receipts[fingerprint] = Receipt(intent=fingerprint, subject=member.name, repeated=True)
    unknown = refuse("not_found", "No application has this fingerprint.")
    return [
        receipts.get(fingerprint) or refusal_receipt(fingerprint, unknown) for fingerprint in fingerprints
    ]


def suspend(office: Office, name: str, suspended: bool) -> Listing:
    with office.recording:
        office.follow()
        members = office.record.directory.members
        require(name in members, Refusal.UNKNOWN_MEMBER)
        if members[name].suspended != suspended:
            office.submit(office.signer.set_suspended(name, suspended))
            office.stirred.set()
        return _listing(name, members[name].keys, _standing(members[name]))


def _admit(office: Office, some: Sequence[Application]) -> dict[str, Receipt]:
    """The refusals. Two applicants may want one name, and the earlier gets it."""
    try:
        for join in office.signer.admit_members(some):
            office.submit(join)
    except Refused as refused:
        if len(some) == 1:
            return {some[0].keys.fingerprint: refusal_receipt(some[0].keys.fingerprint, refused)}
        return _admit(office, some[: len(some) // 2]) | _admit(office, some[len(some) // 2 :])
    return {}


def _standing(member: Member) -> Standing:
    return "suspended" if member.suspended else "member"


def _listing(name: str, keys: PublicKeys, standing: Standing) -> Listing:
    return Listing(name=name, keys=keys.hex(), fingerprint=keys.fingerprint, standing=standing)
