"""The record's rules for members and for the charter."""

from collections.abc import Sequence

from setoff._native import proofs
from setoff.ledger.genesis import FORMAT, Directory, Member, each_key
from setoff.ledger.machine.claims import Claims
from setoff.ledger.machine.refusals import Refusal, require
from setoff.ledger.machine.state import Change, State
from setoff.ledger.machine.statements import (
    account_statement,
    charter_statement,
    join_context,
    join_statement,
)
from setoff.ledger.machine.transactions import Charter, Join, NewAccount, Standing
from setoff.ledger.machine.wire import Application
from setoff.privacy.group import IDENTITY

#: Leaves a counter within the signed 64 bits of SQLite.
MAX_COUNTER = 2**62


def join(state: State, transaction: Join, change: Change) -> None:
    newcomers = Directory(state.genesis)
    for number, application in enumerate(transaction.applications, state.counts.members):
        name, keys = application.name, application.keys
        check_application(application, (state.directory, newcomers), change.claims)
        require(state.format < 2 or keys.are_sound, Refusal.WEAK_KEY, name)
        newcomers.add(Member(name, keys, number=number))
    change.members.update(newcomers.members)


def check_application(application: Application, directories: Sequence[Directory], claims: Claims) -> None:
    name, keys, contract, proof, signature = application
    genesis = directories[0].genesis
    require(contract == genesis.contract, Refusal.WRONG_CONTRACT, name)
    require(proofs.are_points([keys.tag])[0], Refusal.NON_CANONICAL_POINT, name)
    require(keys.tag != IDENTITY, Refusal.WEAK_KEY, name)
    for directory in directories:
        require(name not in directory.members, Refusal.NAME_TAKEN, name)
        require(directory.holders.keys().isdisjoint(each_key(keys)), Refusal.KEY_TAKEN, name)
    claims.signatures.append((name, keys, join_statement(genesis.id, name, keys, contract), signature))
    claims.knows(name, "J", join_context(genesis.id, name, keys, contract), keys.tag, proof)


def standing(state: State, transaction: Standing, change: Change) -> None:
    member = _member(state, transaction.name)
    require(transaction.changes == member.changes, Refusal.STALE_STANDING, member.name)
    change.members[member.name] = member._replace(suspended=transaction.suspended, changes=member.changes + 1)


def new_account(state: State, transaction: NewAccount, change: Change) -> None:
    name, counter, signature = transaction
    member = _member(state, name)
    require(counter > member.account, Refusal.STALE_ACCOUNT, name)
    require(counter <= MAX_COUNTER, Refusal.TOO_LARGE, name)
    change.claims.signatures.append(
        (name, member.keys, account_statement(state.genesis.id, counter), signature)
    )
    change.members[name] = member._replace(account=counter)


def charter(state: State, transaction: Charter, change: Change) -> None:
    genesis = state.genesis
    require(transaction.format <= FORMAT, Refusal.NEWER_FORMAT)
    require(transaction.changes == state.counts.charters, Refusal.STALE_CHARTER)
    require(transaction.format > state.format, Refusal.STALE_CHARTER)
    signers = {officer: getattr(genesis, officer) for officer, _ in transaction.signatures}
    require(len({keys.signing for keys in signers.values()}) >= 2, Refusal.MISSING_CONSENT)
    statement = charter_statement(genesis.id, transaction.changes, transaction.format)
    for officer, signature in transaction.signatures:
        require(signers[officer].are_sound, Refusal.WEAK_KEY, officer)
        require(signers[officer].signed(statement, signature), Refusal.BAD_OFFICER_SIGNATURE, officer)
    change.format = transaction.format


def _member(state: State, name: str) -> Member:
    require(name in state.directory.members, Refusal.UNKNOWN_MEMBER, name)
    return state.directory.members[name]
