"""What a member does with its own keys: join, propose, confirm, record a payment, cancel, close a balance.

Nothing here talks to a host. An `Application`, a `Proposal` and a `Consent` travel as `bytes(...)` and come
back with `from_bytes`; what returns `bytes` is a transaction to submit. Every call draws fresh randomness,
so to repeat an intent, send the same bytes again.
"""

import unicodedata
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from setoff._native import proofs
from setoff.ledger.flows import ReadEdge, prove_flows
from setoff.ledger.genesis import MAX_NAME_BYTES, Directory, Genesis
from setoff.ledger.machine.refusals import Refusal, Refused, require
from setoff.ledger.machine.statements import Act, join_context, join_statement
from setoff.ledger.machine.transactions import Cancel, Close, Pay, Payment, encode
from setoff.ledger.machine.wire import MAX_LEGS, Application, Consent, Kind, Leg, Proposal, Replaced, Role
from setoff.ledger.review import Reviewed, review
from setoff.ledger.sealing import Intent, check_intent_id, draft, seal_intent
from setoff.ledger.terms import EdgeTerms, Invoice, Opened, Openings, check_terms, role_of
from setoff.model.errors import InputError
from setoff.model.money import to_words
from setoff.model.terms import FUND
from setoff.privacy.group import scalar
from setoff.privacy.keys import Keys

WEEK_BLOCKS = 7 * 24 * 3600


def apply_to_join(genesis: Genesis, name: str, keys: Keys) -> Application:
    """Sign the network's cover contract under this name."""
    if not 1 <= len(name.encode(errors="replace")) <= MAX_NAME_BYTES or not is_plain_name(name):
        raise InputError(
            f"A member's name is 1 to {MAX_NAME_BYTES} bytes of printable text, trimmed and in Unicode NFC,"
            f" and is not {FUND!r}. Choose another than {name!r}."
        )
    about = (genesis.id, name, keys.public, genesis.contract)
    (proof,) = proofs.prove_knowledge("J", [(join_context(*about), keys.public.tag, keys.tag)])
    return Application(name, keys.public, genesis.contract, proof, keys.sign(join_statement(*about)))


def is_plain_name(name: str) -> bool:
    """The operator checks this and the record does not, since the answer changes with the Unicode version."""
    unprintable = any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name)
    return not unprintable and name == unicodedata.normalize("NFC", name).strip() and name != FUND


def shared_deadline(height: int) -> int:
    """A deadline one to two weeks of blocks away, and the same for all who propose in that week. One of a
    proposer's own choosing would mark its edges on the record.
    """
    return (height // WEEK_BLOCKS + 2) * WEEK_BLOCKS


def cancellation(edge: ReadEdge, consents: Iterable[Consent]) -> bytes:
    """From `consent_to_cancel`: both parties' for an obligation or a balance, and either's otherwise."""
    return encode(Cancel(edge.id, edge.public.version, tuple(consents)))


def _refuse_repeats(proposals: Iterable[Sequence[EdgeTerms]], confirmed: Container[Invoice]) -> None:
    """The legs of one link may share an invoice, as the cash and the securities of one trade do."""
    seen: set[Invoice] = set()
    for legs in proposals:
        invoices = [invoice for terms in legs if (invoice := terms.invoice)]
        for invoice in invoices:
            require(invoice not in confirmed and invoice not in seen, Refusal.INVOICE_CONFIRMED, invoice[0])
        seen.update(invoices)


class _Signing(NamedTuple):
    act: Act
    role: Role
    tag: bytes
    openings: Openings
    intent: str


class Party:
    """A member that has joined. `directory` must hold it and its counterparties."""

    def __init__(self, directory: Directory, keys: Keys) -> None:
        member = directory.with_tag(keys.public.tag)
        if member is None or member.keys != keys.public:
            raise InputError(
                f'The keys {keys.public.fingerprint} have not joined "{directory.genesis.name}".'
            )
        self.name = member.name
        self._directory = directory
        self._genesis = directory.genesis
        self._keys = keys

    def propose(
        self,
        intents: Mapping[str, EdgeTerms | Sequence[EdgeTerms]],
        deadline: int,
        confirmed: Container[Invoice] = (),
    ) -> dict[str, Proposal]:
        """Draft and sign an edge for each intent id, or a link where it has several terms.

        The proposals can be recorded up to the height `deadline`, which is public: take it from
        `shared_deadline`. A link may have legs between others. `confirmed` is as for `confirm`.
        """
        groups = {intent: self._legs(given) for intent, given in intents.items()}
        _refuse_repeats(groups.values(), confirmed)
        drafts = iter(draft(self._directory, [leg for legs in groups.values() for leg in legs], deadline))
        unsigned: dict[str, tuple[Proposal, Sequence[Opened | None]]] = {}
        for intent, legs in groups.items():
            drafted = [next(drafts) for _ in legs]
            unsigned[intent] = (
                Proposal(tuple(Leg(body) for body, _ in drafted)),
                [one for _, one in drafted],
            )
        return self._ascertain(unsigned)

    def propose_in_place_of(self, old: ReadEdge, terms: EdgeTerms, intent: str, deadline: int) -> Proposal:
        """Draft and sign an edge between the same parties, either way round. It lapses when `old` changes."""
        (leg,), blindings = self._legs(terms), old.openings.tags
        tags = blindings if leg.parties == old.terms.parties else blindings[::-1]
        ((body, opened),) = draft(self._directory, [leg], deadline, tags)
        proposal = Proposal((Leg(body),), Replaced(old.id, old.public.version, old.public.commitment))
        return self._ascertain({intent: (proposal, [opened])})[intent]

    def review(self, proposals: Sequence[Proposal], height: int) -> list[Reviewed | Refused]:
        """Open and check others' proposals. Compare each one's `terms` with your books before confirming."""
        return review(self._directory, self._keys, proposals, height)

    def confirm(
        self, intents: Mapping[str, Reviewed], confirmed: Container[Invoice] = ()
    ) -> dict[str, Proposal]:
        """Add this party's consent to each. Refuses an invoice that comes twice or is among `confirmed`,
        for which pass `View.invoices` and those signed but not yet recorded.
        """
        _refuse_repeats((reviewed.terms for reviewed in intents.values()), confirmed)
        return self._ascertain({intent: (one.proposal, one.opened) for intent, one in intents.items()})

    def pay(self, edge: ReadEdge, amount_minor: int, intent: str, format_: int | None = None) -> bytes:
        """As the creditor, record that this much was received outside the network. `format_` is the record's,
        by default that of its genesis.
        """
        if self._role(edge) is not Role.CREDITOR:
            raise InputError("Only the creditor can record a payment.")
        if not edge.readable:
            raise InputError("What remains of this edge cannot be read, so it can only be cancelled.")
        require(edge.terms.kind in (Kind.OBLIGATION, Kind.BALANCE), Refusal.WRONG_KIND, edge.id)
        if type(amount_minor) is not int or not 0 < amount_minor <= edge.outstanding_minor:
            currency = edge.terms.currency
            most = to_words(edge.outstanding_minor, self._genesis.currencies[currency], currency)
            raise InputError(f"A payment must be above zero and at most the {most} that is outstanding.")
        positive = (format_ or self._genesis.format) >= 2
        ((flow, _),) = prove_flows(self._genesis, None, [(edge, amount_minor)], positive=positive)
        return encode((Payment if positive else Pay)(flow, (self._consent(Act.pay(flow), edge, intent),)))

    def consent_to_cancel(self, edge: ReadEdge, intent: str) -> Consent:
        """For `cancellation`. It lapses when the edge changes."""
        return self._consent(Act("cancel", edge.id, edge.public.version), edge, intent)

    def close(self, balance: ReadEdge, intent: str) -> bytes:
        """As the medium, record that a balance is now in its own books, as a deposit or a loan."""
        if balance.public.medium is None:
            raise InputError("Only a balance can be booked, and this is none.")
        if self._role(balance) is not balance.public.medium:
            raise InputError(f"Only its medium, {balance.balance_medium}, can book this balance.")
        version = balance.public.version
        consent = self._consent(Act("close", balance.id, version), balance, intent)
        return encode(Close(balance.id, version, (consent,)))

    def _legs(self, given: EdgeTerms | Sequence[EdgeTerms]) -> list[EdgeTerms]:
        legs = [given] if isinstance(given, EdgeTerms) else [replace(leg, whole=True) for leg in given]
        if not 1 <= len(legs) <= MAX_LEGS:
            raise InputError(f"A link has from 1 to {MAX_LEGS} legs, not {len(legs)}.")
        for leg in legs:
            check_terms(leg, self._directory)
        if not any(self.name in leg.parties for leg in legs):
            first = legs[0]
            raise InputError(f"{self.name} is no party to the edge from {first.debtor} to {first.creditor}.")
        return legs

    def _ascertain(
        self, unsigned: Mapping[str, tuple[Proposal, Sequence[Opened | None]]]
    ) -> dict[str, Proposal]:
        signings: dict[tuple[str, int], _Signing] = {}
        for intent, (proposal, opened) in unsigned.items():
            for place, (leg, one) in enumerate(zip(proposal.legs, opened, strict=True)):
                if one and (role := role_of(self.name, one.terms)) is not None:
                    act = Act.admit(leg.body.id, proposal)
                    signings[intent, place] = _Signing(act, role, leg.body.tags[role], one.openings, intent)
        legs = {intent: list(proposal.legs) for intent, (proposal, _) in unsigned.items()}
        for (intent, place), consent in zip(signings, self._consents(list(signings.values())), strict=True):
            legs[intent][place] = legs[intent][place].with_consents([consent])
        return {intent: replace(unsigned[intent][0], legs=tuple(signed)) for intent, signed in legs.items()}

    def _role(self, edge: ReadEdge) -> Role:
        role = role_of(self.name, edge.terms)
        if role is None:
            raise Refused(Refusal.NOT_A_PARTY, edge.id.hex())
        return role

    def _consent(self, act: Act, edge: ReadEdge, intent: str) -> Consent:
        role = self._role(edge)
        return self._consents([_Signing(act, role, edge.public.tags[role], edge.openings, intent)])[0]

    def _consents(self, signings: Sequence[_Signing]) -> list[Consent]:
        network, notes, rows = self._genesis.id, [], []
        for act, role, tag, openings, intent in signings:
            check_intent_id(intent)
            signed = Intent(role, intent, self._keys.sign(act.statement(network, role, intent)))
            notes.append(seal_intent(self._genesis, openings.key, act, signed))
            rows.append(
                (act.context(network, role, notes[-1]), tag, self._keys.tag + scalar(openings.tags[role]))
            )
        proven = zip(signings, proofs.prove_knowledge("JG", rows), notes, strict=True)
        return [Consent(signing.role, proof, note) for signing, proof, note in proven]
