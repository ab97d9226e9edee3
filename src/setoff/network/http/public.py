"""Routes that need no key. They tell only what the record does, and when the next round is."""

from typing import Annotated

from fastapi import APIRouter, Query

from setoff.network.http.access import Anyone
from setoff.network.http.parameters import Paged, RoundNumber, Served
from setoff.network.messages import Attestation, Contract, Info, Listing, Page, RecordEntry, RecordPage, Round
from setoff.network.requests import MAX_NAMES, Text
from setoff.network.service import history, membership

router = APIRouter(prefix="/v1", tags=["public"])


@router.get("/network")
def get_network(service: Served) -> Info:
    """The genesis, how far the record goes, and the next round."""
    return service.info()


@router.get("/contract")
def get_contract(service: Served) -> Contract:
    """The cover contract, whose SHA-256 is in the genesis."""
    return Contract(text=service.contract)


@router.get("/attestation")
def get_attestation(service: Served) -> Attestation:
    """The quote that binds the solver's key, and its collateral."""
    return service.attestation()


@router.get("/record")
def read_record(service: Served, after: Annotated[int, Query(ge=0, lt=2**62)] = 0) -> RecordPage:
    """The next few megabytes of the record, and nothing only at its end."""
    entries = [
        RecordEntry(position=position, height=height, transaction=transaction, hash=state.hex())
        for position, height, transaction, state in service.office.kept.store.read(after)
    ]
    return RecordPage(entries=entries)


@router.get("/members")
def list_members(
    service: Served, wanted: Paged, name: Annotated[list[Text] | None, Query(max_length=MAX_NAMES)] = None
) -> Page[Listing]:
    """All members in the order of joining, or those with these names."""
    return membership.list_members(service.office, wanted, name or ())


@router.get("/rounds")
def list_rounds(service: Served, caller: Anyone, wanted: Paged) -> Page[Round]:
    """Newest first. The operator and the supervisor also get each one's figures."""
    return history.list_rounds(service.office, service.rounds.running, wanted, caller.oversees)


@router.get("/rounds/{number}")
def get_round(service: Served, caller: Anyone, number: RoundNumber) -> Round:
    """One round, and its progress while it runs."""
    return history.one_round(service.office, service.rounds.running, number, caller.oversees)
