"""Others' proposals: opening them with one's own keys, and confirming or disputing them."""

from collections.abc import Callable, Sequence

from setoff.ledger.machine import wire
from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.ledger.party import WEEK_BLOCKS, Party
from setoff.ledger.review import Reviewed
from setoff.model.errors import InputError
from setoff.network.client import consents
from setoff.network.client.book.recorded import Book
from setoff.network.client.corrections import Corrections
from setoff.network.client.signer import Signer
from setoff.network.messages import Page, Proposal, Receipt
from setoff.network.requests import MAX_DEADLINE_BLOCKS, MAX_REASON
from setoff.network.terms import edge_terms

#: Picks from sound proposals, under the same lock under which they are then signed.
Choice = Callable[[Book, Sequence[Proposal]], Sequence[Proposal]]


def waiting(signer: Signer) -> list[Proposal]:
    return opened(signer, listed(signer, "inbox"))


def listed(signer: Signer, box: str, number: str | None = None) -> list[Proposal]:
    """On the operator's word. With a `number`, at least those that have it."""
    search = number if number and number.isprintable() else None
    every = signer.connection.transport.every
    return list(every(Page[Proposal], "/proposals", signer.keys, box=box, search=search))


def opened(signer: Signer, proposals: Sequence[Proposal], *, marked: bool = True) -> list[Proposal]:
    """Open each seal. Where it does not hold what is listed, the proposal has a fault. A correction has a
    warning, and if they are `marked`, so has a likely duplicate.
    """
    if not proposals:
        return []
    names = {party for one in proposals for leg in one.legs for party in (leg.debtor, leg.creditor)}
    parsed = [wire.Proposal.from_bytes(one.sealed or b"") for one in proposals]
    with signer.keeper.current(signer.about(names)) as book:
        party = Party(book.directory, signer.keys)
    height = signer.keeper.height()
    verdicts = party.review(parsed, height)
    found = [_with_verdict(signer, *pair, height) for pair in zip(proposals, verdicts, strict=True)]
    marked = marked and any(leg.kind == "obligation" for one in found for leg in one.legs)
    ended = listed(signer, "ended") if marked else []
    with signer.keeper.book() as book:
        corrections = Corrections(book)
        found = [one if one.fault else _as_correction(one, corrections) for one in found]
        if not marked:
            return found
        from setoff.network.client.duplicates import Duplicates

        duplicates = Duplicates(book, found, ended)
    return [one.model_copy(update={"warning": one.warning or duplicates.warning(one)}) for one in found]


def confirm(signer: Signer, proposals: Sequence[Proposal], choose: Choice | None = None) -> list[Receipt]:
    """A receipt for each, or for each that is chosen."""
    if not proposals:
        return []
    signer.connection.check_solver()
    if any(not one.waits_for_me for one in proposals):
        raise InputError("Only a proposal from the inbox can be confirmed.")
    unique = {one.proposal: one for one in proposals}
    unique |= {
        one.proposal: one
        for one in opened(signer, [p for p in unique.values() if p._reviewed is None], marked=False)
    }
    receipts = {id_: _refusal(one) for id_, one in unique.items() if one.fault and not choose}
    sound = {id_: one for id_, one in unique.items() if not one.fault}
    names = {party for one in sound.values() for leg in one._reviewed.terms for party in leg.parties}
    with signer.keeper.current(signer.about(names)) as book:
        doubtful = consents.in_the_way(book, [one._reviewed.terms for one in sound.values()])
    signer.courier.release([own for own in doubtful if own.id.hex() not in sound])
    for batch in consents.batches({id_: len(one._reviewed.opened) for id_, one in sound.items()}):
        with signer.keeper.book() as book:
            chosen = [sound[id_] for id_ in batch]
            reviewed: list[Reviewed] = [one._reviewed for one in (choose(book, chosen) if choose else chosen)]
            judged = reviewed if choose else [one._reviewed for one in sound.values()]
            signer.check_pins(book.directory, (p for one in judged for leg in one.terms for p in leg.parties))
            signed = consents.confirm(book, signer.keys, reviewed)
        answers = signer.courier.deliver(signed, confirming=True)
        receipts |= zip((one.proposal.id.hex() for one in reviewed), answers, strict=True)
    return [receipts[one.proposal] for one in proposals if one.proposal in receipts]


def dispute(signer: Signer, reasons: Sequence[tuple[Proposal, str]]) -> list[Receipt]:
    instructions = [
        {"action": "dispute", "proposal": proposal.proposal, "reason": " ".join(reason.split())}
        for proposal, reason in reasons
    ]
    if any(len(one["reason"]) > MAX_REASON for one in instructions):
        raise InputError(f"A reason can have {MAX_REASON} characters. Shorten it.")
    receipts = signer.instruct(instructions)
    ended = [one.proposal for (one, _), receipt in zip(reasons, receipts, strict=True) if not receipt.refusal]
    with signer.keeper.book() as book:
        own = [signed for id_ in ended if (signed := book.intents.proposal(bytes.fromhex(id_)))]
        book.intents.mark([one.id for one in own], retracted=True)
        book.intents.end([one.id for one in own], "ended")
    signer.courier.release(own)
    return receipts


def _with_verdict(signer: Signer, listed: Proposal, verdict: Reviewed | Refused, height: int) -> Proposal:
    found: dict[str, str | None] = {"fault": None}
    if isinstance(verdict, Refused):
        found["fault"] = verdict.reason.sentence
    elif (verdict.proposal.id.hex(), verdict.terms, len(verdict.opened) > 1) != (
        listed.proposal,
        [edge_terms(leg, signer.genesis) for leg in listed.legs],
        listed.linked,
    ):
        found["fault"] = "Its seal holds other terms than the operator lists."
    elif listed.replaces != (verdict.proposal.replaces and verdict.proposal.replaces.edge.hex()):
        found["fault"] = "It replaces another invoice than the operator lists."
    elif any(leg.body.deadline > height + MAX_DEADLINE_BLOCKS + WEEK_BLOCKS for leg in verdict.proposal.legs):
        found["fault"] = "Your signature would stay valid for longer than a month."
    if isinstance(verdict, Reviewed):
        legs = zip(verdict.opened, verdict.intents, strict=True)
        signers = {leg.terms.parties[one.role] for leg, signed in legs if leg for one in signed}
        # The author of a link may be a party only to legs that this member cannot read.
        if listed.proposed_by not in signers and (listed.proposed_by or not listed.linked):
            found["proposed_by"] = None if listed.linked else min(signers, default=None)
            found["fault"] = found["fault"] or "It was not signed by the member that the operator names."
    else:
        found["proposed_by"] = None
    result = listed.model_copy(update=found)
    result._reviewed = verdict
    return result


def _as_correction(proposal: Proposal, corrections: Corrections) -> Proposal:
    reviewed: Reviewed = proposal._reviewed
    if fault := corrections.fault(reviewed):
        return proposal.model_copy(update={"fault": fault})
    words = corrections.in_words(reviewed)
    return proposal.model_copy(update={"warning": words}) if words else proposal


def _refusal(faulty: Proposal) -> Receipt:
    reason = "cannot_correct" if faulty.replaces else Refusal.BAD_SEAL.value
    if isinstance(faulty._reviewed, Refused):
        reason = faulty._reviewed.reason.value
    return Receipt(intent=consents.confirming_intent(faulty.proposal), refusal=reason, message=faulty.fault)
