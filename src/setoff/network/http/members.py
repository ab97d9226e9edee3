"""A member's routes. Each hands the caller's name to a query that is limited to it."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query

from setoff.ledger.machine.wire import Application
from setoff.network.book import edges, proposals, questions
from setoff.network.http.access import Applicant, AsMember, Reader
from setoff.network.http.parameters import Paged, RoundNumber, Search, Served
from setoff.network.messages import (
    Asked,
    Edge,
    EdgeStatus,
    Excerpts,
    KindWord,
    Me,
    OwnRound,
    Page,
    Proposal,
    Receipt,
    Signed,
    SignedNotice,
)
from setoff.network.requests import (
    MAX_NAMES,
    Asking,
    Changing,
    Confirming,
    Id,
    Instructing,
    Joining,
    Marking,
    Proposing,
    Voiding,
)
from setoff.network.service import (
    ascertainment,
    changes,
    endings,
    excerpts,
    history,
    instructions,
    membership,
)
from setoff.network.signing import from_base64

router = APIRouter(prefix="/v1", tags=["member"])


@router.post("/applications")
def join(service: Served, caller: Applicant, body: Joining) -> Me:
    """Apply to join, under the cover contract."""
    return membership.apply(service.office, caller.key, Application.from_bytes(from_base64(body.application)))


@router.get("/me")
def get_me(service: Served, caller: Applicant) -> Me:
    """The caller's standing and, for a member, its totals."""
    office = service.office
    me = membership.standing_of(office, caller.key)
    if caller.member is None:
        return me
    with office.book.reading() as connection:
        inbox = proposals.count_inbox(connection, caller.member.name)
        positions = edges.positions(connection, office.genesis, caller.member.name)
        asked = questions.count_asked(connection, caller.member.name, office.window())
    return Me(name=me.name, standing=me.standing, inbox=inbox, questions=asked, positions=positions)


@router.post("/proposals")
def propose(service: Served, member: AsMember, body: Proposing) -> list[Receipt]:
    """Propose obligations, links, tenders and acceptances. Each has its own receipt, in order."""
    return ascertainment.propose(service.office, member.name, body.proposals)


@router.get("/proposals")
def list_proposals(
    service: Served,
    member: AsMember,
    wanted: Paged,
    box: proposals.Box = "inbox",
    search: Search = None,
    proposal: Annotated[list[Id] | None, Query(max_length=MAX_NAMES)] = None,
) -> Page[Proposal]:
    """What waits for the caller, what it has signed that waits for others, or what came to nothing."""
    office = service.office
    with office.book.reading() as connection:
        return proposals.list_proposals(
            connection, office.genesis, member.name, box, wanted, search, proposal or ()
        )


@router.post("/confirmations")
def confirm(service: Served, member: AsMember, body: Confirming) -> list[Receipt]:
    """Sign others' proposals. What all parties have signed goes on the record."""
    return ascertainment.confirm(service.office, service.recorder, member.name, body.confirmations)


@router.post("/instructions")
def instruct(service: Served, member: AsMember, body: Instructing) -> list[Receipt]:
    """Dispute a proposal, withdraw an edge from rounds, say that it is paid or still open, answer a question
    about it, cap one's lending, or give one's bank account.
    """
    return instructions.instruct(service.office, member, body.instructions)


@router.post("/changes")
def change(service: Served, member: AsMember, body: Changing) -> Receipt:
    """Record a payment, cancel an edge, or book a balance. An obligation's cancellation waits for both."""
    return changes.change(service.office, member.name, from_base64(body.transaction))


@router.post("/voids")
def void(service: Served, member: AsMember, body: Voiding) -> list[str]:
    """Put on the record that these proposals can never be recorded, unless they wait or are there already."""
    return endings.void(service.office, member.name, body.proposals)


@router.post("/excerpts")
def get_excerpts(service: Served, caller: Applicant, body: Asking) -> Excerpts:
    """What has happened to the caller's edges, with Merkle proofs. It changes nothing."""
    return excerpts.excerpts(service.office, caller.member.name if caller.member else None, body)


@router.get("/edges")
def list_edges(
    service: Served,
    caller: Reader,
    wanted: Paged,
    kind: Annotated[list[KindWord] | None, Query(max_length=5)] = None,
    status: EdgeStatus | None = None,
    side: Literal["debtor", "creditor"] | None = None,
    search: Search = None,
    edge: Id | None = None,
    cancel_asked: bool = False,
) -> Page[Edge]:
    """A member's own edges, oldest first. The operator and the supervisor get everyone's."""
    only = edges.EdgeFilter(tuple(kind or ()), status, side, search, edge, cancel_asked)
    name = None if caller.oversees else caller.name
    with service.office.book.reading() as connection:
        return edges.list_edges(
            connection, service.office.genesis, name, only, wanted, service.office.window()
        )


@router.get("/questions")
def list_questions(service: Served, member: AsMember, wanted: Paged) -> Page[Asked]:
    """What waits for the caller about its recorded edges."""
    with service.office.book.reading() as connection:
        return questions.list_asked(connection, member.name, service.office.window(), wanted)


@router.get("/accounts")
def list_accounts(service: Served, member: AsMember, wanted: Paged) -> Page[Signed]:
    """The bank accounts of the caller and its creditors, as each signed it."""
    with service.office.book.reading() as connection:
        return edges.accounts(connection, member.name, wanted)


@router.post("/accounts")
def mark_account(service: Served, member: AsMember, body: Marking) -> int:
    """Put the counter of the caller's latest bank account on the record, which ends all earlier ones."""
    return endings.mark_account(service.office, member, body)


@router.get("/notices")
def list_notices(service: Served, member: AsMember, wanted: Paged) -> Page[OwnRound]:
    """The rounds that touched the caller's edges, newest first."""
    with service.office.book.reading() as connection:
        return edges.own_rounds(connection, service.office.genesis, member.name, wanted)


@router.get("/notices/{number}")
def get_notice(service: Served, member: AsMember, number: RoundNumber) -> SignedNotice:
    """The caller's notice of a round, signed by the operator."""
    return history.notice(service.office, member.name, number)


@router.get("/preview")
def get_preview(service: Served, member: AsMember) -> SignedNotice:
    """The caller's preliminary notice of the next round."""
    return history.preliminary_notice(service.office, member.name)
