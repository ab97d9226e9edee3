"""Every reason to refuse a transaction or a proposal, by exact name. Names are never changed or reused."""

from enum import StrEnum
from typing import Self

from setoff.model.errors import VerificationError


class Refusal(StrEnum):
    """The value is the name on the wire, and `sentence` explains it."""

    sentence: str

    def __new__(cls, name: str, sentence: str = "") -> Self:
        refusal = str.__new__(cls, name)
        refusal._value_ = name
        refusal.sentence = sentence
        return refusal

    TOO_LARGE = "too_large", "The transaction is past a size limit. Split it."
    MALFORMED = "malformed", "The bytes do not follow the wire format."
    NEWER_FORMAT = "newer_format", "A newer release wrote this transaction. Upgrade setoff."
    NON_CANONICAL_POINT = "non_canonical_point", "A point is not a canonical ristretto255 encoding."
    ALREADY_RECORDED = "already_recorded", "This very transaction is on the record already."
    HEIGHT_DECREASED = "height_decreased", "The block height is below that of the transaction before."
    BAD_OPERATOR_SIGNATURE = "bad_operator_signature", "The operator of this network did not sign this."
    NEEDS_UPGRADE = "needs_upgrade", "The record is of format 1. Its operator must upgrade it first."
    OLDER_FORMAT = (
        "older_format",
        "The record has been upgraded, and takes no payment of format 1. Make it anew.",
    )
    STALE_CHARTER = "stale_charter", "The charter has changed since this was signed, or says so already."
    BAD_OFFICER_SIGNATURE = "bad_officer_signature", "An officer did not sign this change of this network."

    WRONG_CONTRACT = "wrong_contract", "The applicant signed another cover contract than the network's."
    BAD_NAME = "bad_name", "A name must be printable, trimmed and in Unicode NFC."
    NAME_TAKEN = "name_taken", "Another member has this name."
    KEY_TAKEN = "key_taken", "Another member has one of these keys."
    WEAK_KEY = "weak_key", "A key is the identity or of low order. Generate new keys."
    BAD_KEY_PROOF = "bad_key_proof", "The applicant did not prove that it knows its tag key."
    BAD_MEMBER_SIGNATURE = "bad_member_signature", "A member's signature does not hold."
    UNKNOWN_MEMBER = "unknown_member", "No such member has joined."
    MEMBER_SUSPENDED = "member_suspended", "A party is suspended."
    STALE_STANDING = "stale_standing", "The member's standing has changed since this was signed."
    STALE_ACCOUNT = "stale_account", "The member has signed a later bank account."

    UNKNOWN_CURRENCY = "unknown_currency", "The network has no such currency."
    EDGE_EXISTS = "edge_exists", "This edge has been recorded before."
    PROPOSAL_VOID = "proposal_void", "The proposal has been disputed or retracted, or has expired."
    DEADLINE_PASSED = "deadline_passed", "The edge's admission deadline has passed. Propose it again."
    SAME_PARTY = "same_party", "An edge needs two different parties."
    BAD_FLAGS = "bad_flags", "Only obligations can be whole or linked, and every leg of a link is whole."
    MISSING_CONSENT = "missing_consent", "A party whose consent is needed has not given it."
    BAD_OWNERSHIP_PROOF = "bad_ownership_proof", "A party's proof of its tag does not hold for this action."
    BAD_SEAL = "bad_seal", "The seal does not open, or what it holds is malformed."
    BAD_OPENING = "bad_opening", "The sealed terms do not match the tags and the commitment."
    BAD_AMOUNT = "bad_amount", "The amount is zero or above the network's largest."
    NOT_A_PARTY = "not_a_party", "These keys belong to neither party."
    INVOICE_CONFIRMED = "invoice_confirmed", "This invoice has been confirmed before."

    UNKNOWN_EDGE = "unknown_edge", "No such edge is on the record."
    EDGE_CLOSED = "edge_closed", "The edge has been settled, cancelled or booked."
    EDGE_FROZEN = "edge_frozen", "A round has frozen the edge. Try again when it has ended."
    STALE_VERSION = "stale_version", "The edge has changed since this was made. Read the record again."
    WRONG_KIND = "wrong_kind", "This cannot be done to an edge of this kind."
    NOT_A_CORRECTION = "not_a_correction", "An edge is replaced only by one of the same parties and currency."
    BAD_RANGE_PROOF = "bad_range_proof", "The flow is not proven to lie between zero and what remains."
    TOO_MANY_PAYMENTS = (
        "too_many_payments",
        "The edge has had its most part payments. Record all that is left.",
    )

    WRONG_ROUND_NUMBER = "wrong_round_number", "This is not the number of the next round."
    ROUND_IN_PROGRESS = "round_in_progress", "Another round is open. Commit or abort it first."
    ROUND_TOO_LONG = "round_too_long", "The round would freeze edges for longer than the network allows."
    ROUND_NOT_OPEN = "round_not_open", "This is not the open round."
    ROUND_EXPIRED = "round_expired", "The round has expired. Open another."
    EDGE_NOT_IN_ROUND = "edge_not_in_round", "The edge was recorded after the round opened."
    EDGE_USED_TWICE = "edge_used_twice", "The edge appears twice in the round."
    PART_OF_WHOLE = "part_of_whole", "A whole obligation settles in full or not at all."
    LINK_DISABLED = "link_disabled", "A leg of the link has been paid or cancelled."
    LINK_INCOMPLETE = "link_incomplete", "The round settles some legs of a link but not all."
    WRONG_PARTS = "wrong_parts", "The commit binds other parts than those staged."
    WRONG_CURRENCIES = "wrong_currencies", "The commit needs one balance proof for each currency touched."
    UNBALANCED = "unbalanced", "The round is not proven to leave every net position unchanged."


class Refused(VerificationError):
    """Nothing has changed. `subject` is the edge's id in hex, the member or the currency at fault, if any."""

    def __init__(self, reason: Refusal, subject: str = "") -> None:
        super().__init__(f"{reason}{f' ({subject})' if subject else ''}: {reason.sentence}")
        self.reason = reason
        self.subject = subject

    def __reduce__(self) -> tuple[type[Self], tuple[Refusal, str]]:
        return type(self), (self.reason, self.subject)


def require(holds: object, reason: Refusal, subject: str | bytes = "") -> None:
    if not holds:
        raise Refused(reason, subject.hex() if isinstance(subject, bytes) else subject)
