"""Checks that an Intel TDX or SGX quote binds a network's solver key to software that a member allows.

`dcap-qvl` checks the signatures up to Intel's root, the revocation lists and the collateral's expiry, and
refuses debug mode. The policy and the binding are checked here, on what it has verified. Nothing is fetched.
A quote may also bind the key with which the service ends TLS. Such a key is named by `tls_key_of`.
"""

import hashlib
import json
import time
from datetime import UTC, datetime
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from setoff.model.errors import InputError, VerificationError
from setoff.privacy.attestation_policy import REGISTERS, Image, Policy, read_policy
from setoff.privacy.group import digest
from setoff.privacy.public import PublicKeys

__all__ = [
    "Attested",
    "Policy",
    "check_attestation",
    "read_policy",
    "report_data",
    "tls_key_of",
    "verify_quote",
]

MAX_QUOTE_BYTES = 64 * 1024
MAX_COLLATERAL_BYTES = 2**20
_DAY_S = 86_400


class Attested(NamedTuple):
    """What Intel's chain vouches for. `issued_s` is the date of the collateral's older half.

    `tls_key` is set by `check_attestation`, if the quote binds one.
    """

    image: Image
    tcb_status: str
    advisories: tuple[str, ...]
    issued_s: int
    report_data: bytes
    tls_key: bytes | None = None


def report_data(network_id: bytes, solver: PublicKeys, tls_key: bytes | None = None) -> bytes:
    """The 64 bytes to request a quote for. They show the TLS key, so checking them needs no certificate."""
    if tls_key is None:
        return network_id + digest("attested solver", network_id, bytes(solver))
    return tls_key + digest("attested solver and TLS key", network_id, bytes(solver), tls_key)


def tls_key_of(certificate: bytes) -> bytes:
    """The SHA-256 of the SubjectPublicKeyInfo of a certificate in DER, or of the first one in PEM."""
    for load in (x509.load_der_x509_certificate, x509.load_pem_x509_certificate):
        try:
            key = load(certificate).public_key()
        except (ValueError, x509.InvalidVersion, UnsupportedAlgorithm):
            continue
        return hashlib.sha256(key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)).digest()
    raise InputError("this is no certificate in PEM or DER, or its key is of an unknown kind.")


def check_attestation(
    quote: bytes,
    collateral: bytes,
    network_id: bytes,
    solver: PublicKeys,
    policy: Policy,
    now_s: int | None = None,
) -> Attested:
    """Raise `VerificationError` unless the quote is genuine, meets the policy and binds this key.

    Under `require_tls_key`, the caller must hold its connections to the `tls_key` that is returned.
    """
    now_s = int(time.time()) if now_s is None else now_s
    attested = verify_quote(quote, collateral, now_s)
    _check_policy(attested, policy, now_s)
    carried = attested.report_data
    if carried == report_data(network_id, solver):
        if policy.require_tls_key:
            raise VerificationError(
                "The quote binds no TLS key, and the policy requires one. The operator must request "
                "a quote for what `setoff attestation report-data --tls-cert` prints."
            )
        return attested
    if carried == report_data(network_id, solver, carried[:32]):
        return attested._replace(tls_key=carried[:32])
    other = "solver key" if carried[:32] == network_id else "network or purpose"
    raise VerificationError(
        f"The quote is genuine, but was made for another {other}. "
        "The operator must request one for what `setoff attestation report-data` prints."
    )


def verify_quote(quote: bytes, collateral: bytes, now_s: int) -> Attested:
    """What a genuine quote says, under no policy. `collateral` is JSON, as `dcap-qvl` writes it."""
    try:
        import dcap_qvl
    except ImportError:
        raise InputError("Checking an attestation needs setoff's `attestation` extra. Install it.") from None

    if len(quote) > MAX_QUOTE_BYTES or len(collateral) > MAX_COLLATERAL_BYTES:
        raise VerificationError("A quote takes at most 64 KiB, and its collateral at most 1 MiB.")
    try:
        papers = dcap_qvl.QuoteCollateralV3.from_json(collateral.decode("utf-8-sig"))
    except ValueError as error:
        raise VerificationError(f"The quote's collateral cannot be read: {error!s:.300}") from None
    try:
        verdict = dcap_qvl.verify(quote, papers, now_s)
    except ValueError as error:
        cause = " ".join(str(error).removeprefix("Verification failed: ").split())
        advice = " The operator must renew the collateral." if "expired" in cause.lower() else ""
        raise VerificationError(f"The quote does not hold at {_date(now_s)}: {cause:.300}.{advice}") from None
    report = dcap_qvl.parse_quote(quote).report
    kind = "sgx" if isinstance(report, dcap_qvl.SgxEnclaveReport) else "tdx"
    required, optional, _ = REGISTERS[kind]
    image = Image(kind, {name: getattr(report, name).hex() for name in required + optional})
    issued = min(
        datetime.fromisoformat(json.loads(signed)["issueDate"])
        for signed in (papers.tcb_info, papers.qe_identity)
    )
    advisories = tuple(verdict.advisory_ids)
    return Attested(image, verdict.status, advisories, int(issued.timestamp()), report.report_data)


def _check_policy(attested: Attested, policy: Policy, now_s: int) -> None:
    if now_s - attested.issued_s > policy.max_collateral_age_days * _DAY_S:
        raise VerificationError(
            f"The quote's collateral dates from {_date(attested.issued_s)}, which is past the policy's "
            f"max_collateral_age_days of {policy.max_collateral_age_days}. The operator must renew it."
        )
    if attested.tcb_status not in policy.tcb_statuses:
        advisories = f" ({', '.join(attested.advisories)})" if attested.advisories else ""
        raise VerificationError(
            f"The machine's TCB status is {attested.tcb_status}{advisories}, "
            f"and the policy allows only {', '.join(policy.tcb_statuses)}."
        )
    measured = attested.image
    differences = [image.differences(measured) for image in policy.images if image.kind == measured.kind]
    if not differences:
        raise VerificationError(
            f"The quote is from {measured.kind.upper()}, of which the policy allows none."
        )
    if nearest := min(differences, key=len):
        found = ", ".join(f"{name} is {measured.registers[name]}" for name in nearest)
        raise VerificationError(f"The quote is of software that the policy does not allow: its {found}.")


def _date(seconds: int) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"
