"""An operator that lies, withholds and restores, around a real service and record."""

import shutil
from contextlib import contextmanager
from unittest import mock

from lxml import etree
from sqlalchemy import delete, select, update

from setoff.ledger.machine.claims import Claims
from setoff.ledger.machine.transactions import Admit
from setoff.ledger.machine.wire import Consent, Proposal, Role
from setoff.ledger.operator import countersigned
from setoff.network.book import schema

IBANS = "DE89370400440532013000", "NL91ABNA0417164300", "FR1420041010050500013M02606"


def falsify(world, table, *where, **values):
    with world.service.office.book.writing() as connection:
        connection.execute(update(table).where(*where).values(**values))


def erase(world, *tables):
    with world.service.office.book.writing() as connection:
        for table in tables:
            connection.execute(delete(table))


def rows(world, table):
    with world.service.office.book.reading() as connection:
        return connection.execute(select(table)).all()


def pocket(world):
    """Take all waiting proposals out of the book, as if they had never come."""
    kept = [Proposal.from_bytes(row.encoded) for row in rows(world, schema.proposals) if row.encoded]
    erase(world, schema.proposals, schema.legs, schema.intents)
    return kept


def admit(world, *proposals):
    office = world.service.office
    office.submit(countersigned(Admit(proposals), office.genesis, office.keys))


def unsigned():
    """Both parties' consents, all zeros."""
    return tuple(Consent.from_bytes(bytes([role]) + bytes(253)) for role in Role)


@contextmanager
def unchecked():
    """The host takes any proof. No member may run meanwhile."""
    with mock.patch.object(Claims, "failures", lambda _: iter(())):
        yield


def restore(world, backup, *, keep=()):
    """Serve the backup at the same address, with these files as they are now."""
    world.stop()
    for name in keep:
        for file in [*backup.glob(f"{name}*")]:
            file.unlink()
        for file in world.folder.path.glob(f"{name}*"):
            shutil.copy(file, backup)
    shutil.rmtree(world.folder.path)
    shutil.copytree(backup, world.folder.path)
    world.start()


def give_accounts(world):
    for member, iban in zip(world.members.values(), IBANS, strict=False):
        member.set_account(iban)


def transfers(payments):
    """What the bank is told to pay, by account."""
    found = (etree.fromstring(file).iterfind(".//{*}CdtTrfTxInf") for file in payments.files.values())
    return {one.findtext(".//{*}IBAN"): one.findtext(".//{*}InstdAmt") for file in found for one in file}


def reasons(payments):
    return [reason for *_, reason in payments.unpaid]
