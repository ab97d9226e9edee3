import hashlib
import json
import sys
from dataclasses import replace

import pytest

from setoff.model.errors import InputError, VerificationError
from setoff.privacy.attestation import Policy, check_attestation, report_data, verify_quote
from setoff.privacy.attestation_policy import Image
from setoff.privacy.keys import Keys
from setoff.privacy.public import PublicKeys
from tests.privacy.quotes import DAY_S, NOW_S, WEAK, carry, expect_its_report_data, papers

NETWORK, SOLVER = bytes(range(32)), PublicKeys.from_bytes(bytes(range(96)))
TLS_KEY = hashlib.sha256(b"a TLS key").digest()
#: Where Intel's layout puts the fields of a TDX quote of version 4 and an SGX quote of version 3.
OFFSETS = {
    "tdx": {"attributes": 168, "mr_td": 184, "rt_mr0": 376, "rt_mr3": 520, "data": 568, "signature": 636},
    "sgx": {"attributes": 96, "mr_enclave": 112, "mr_signer": 176, "data": 368, "signature": 436},
}


class Case:
    def __init__(self, outside_data, kind):
        self.kind, self.offsets = kind, OFFSETS[kind]
        self.quote, self.collateral = papers(outside_data, kind)
        self.attested = verify_quote(self.quote, self.collateral, NOW_S)
        self.policy = Policy((self.attested.image,), ("UpToDate", WEAK))

    def check(self, **changed):
        given = {"quote": self.quote, "collateral": self.collateral, "policy": self.policy, "now_s": NOW_S}
        return check_attestation(**given | {"network_id": NETWORK, "solver": SOLVER} | changed)

    def refuses(self, cause, **changed):
        with pytest.raises(VerificationError, match=cause):
            self.check(**changed)


@pytest.fixture(params=["tdx", "sgx"])
def foreign(request, outside_data):
    return Case(outside_data, request.param)


@pytest.fixture
def case(foreign, monkeypatch, outside_data):
    """It passes, so each refusal below has the one cause that its test gives it."""
    expect_its_report_data(monkeypatch, outside_data, foreign.kind)
    assert foreign.check() == foreign.attested
    return foreign


def test_report_data_is_the_network_and_a_hash_of_it_with_the_keys():
    frame = b"\0\0\0\x18setoff/1 attested solver\0\0\0\x20" + NETWORK + b"\0\0\0\x60" + bytes(SOLVER)

    assert report_data(NETWORK, SOLVER) == NETWORK + hashlib.sha256(frame).digest()


def test_report_data_with_a_tls_key_is_that_key_and_a_hash_of_all_three():
    frame = b"\0\0\0\x24setoff/1 attested solver and TLS key\0\0\0\x20" + NETWORK
    frame += b"\0\0\0\x60" + bytes(SOLVER) + b"\0\0\0\x20" + TLS_KEY

    assert report_data(NETWORK, SOLVER, TLS_KEY) == TLS_KEY + hashlib.sha256(frame).digest()


def test_a_quote_that_binds_a_tls_key_meets_a_policy_that_requires_one_or_does_not(foreign, monkeypatch):
    carry(monkeypatch, report_data(NETWORK, SOLVER, TLS_KEY))

    for required in (False, True):
        policy = Policy(foreign.policy.images, foreign.policy.tcb_statuses, require_tls_key=required)
        assert foreign.check(policy=policy).tls_key == TLS_KEY
        foreign.refuses("made for another", policy=policy, network_id=bytes(reversed(TLS_KEY)))
        foreign.refuses("made for another", policy=policy, solver=Keys.generate().public)


def test_a_quote_without_a_tls_key_meets_only_a_policy_that_requires_none(foreign, monkeypatch):
    carry(monkeypatch, report_data(NETWORK, SOLVER))

    assert foreign.check().tls_key is None
    strict = Policy(foreign.policy.images, foreign.policy.tcb_statuses, require_tls_key=True)
    foreign.refuses("binds no TLS key", policy=strict)


@pytest.mark.parametrize("bound", [None, bytes(32)])
def test_a_tls_key_that_the_hash_does_not_cover_is_refused(foreign, monkeypatch, bound):
    carry(monkeypatch, TLS_KEY + report_data(NETWORK, SOLVER, bound)[32:])

    foreign.refuses("made for another")


def test_a_genuine_quote_says_what_its_bytes_do(foreign):
    attested, quote, offsets = foreign.attested, foreign.quote, foreign.offsets

    assert attested.image.kind == foreign.kind
    assert attested.tcb_status == {"tdx": "UpToDate", "sgx": WEAK}[foreign.kind]
    assert attested.report_data == quote[offsets["data"] :][:64]
    for name in offsets.keys() & attested.image.registers.keys():
        assert quote[offsets[name] :].hex().startswith(attested.image.registers[name])
    assert 1 < (NOW_S - attested.issued_s) / DAY_S < 2


def test_a_quote_for_another_network_or_key_is_refused(foreign):
    foreign.refuses("another network or purpose")
    foreign.refuses("another solver key", network_id=foreign.attested.report_data[:32])


def test_our_report_data_written_into_a_quote_is_refused(foreign):
    at = foreign.offsets["data"]

    foreign.refuses(
        "signature", quote=foreign.quote[:at] + report_data(NETWORK, SOLVER) + foreign.quote[at + 64 :]
    )


def test_a_changed_byte_is_refused(case):
    signed = range(0, case.offsets["signature"] + 128, 13)
    for at in {*signed, *case.offsets.values()}:
        changed = bytearray(case.quote)
        changed[at] ^= 3
        case.refuses("does not hold", quote=bytes(changed))


def test_collateral_that_was_improved_is_refused(case):
    collateral = json.loads(case.collateral)
    collateral["tcb_info"] = collateral["tcb_info"].replace('"nextUpdate":"2025', '"nextUpdate":"2035')

    case.refuses("(?i)signature", collateral=json.dumps(collateral).encode())


def test_collateral_of_another_machine_is_refused(case, outside_data):
    case.refuses("does not hold", collateral=papers(outside_data, {"tdx": "sgx", "sgx": "tdx"}[case.kind])[1])


def test_collateral_must_be_in_date_and_as_fresh_as_the_policy_says(case):
    daily = replace(case.policy, max_collateral_age_days=2)
    last_s = case.attested.issued_s + 2 * DAY_S

    case.refuses("expired.*renew", now_s=NOW_S + 30 * DAY_S)
    case.refuses("(?i)expired", now_s=None)
    case.refuses("does not hold at 2025-06-17", now_s=NOW_S - 3 * DAY_S)
    assert case.check(policy=daily, now_s=last_s)
    case.refuses("dates from 2025-06-19", policy=daily, now_s=last_s + 1)


def test_every_register_must_match_one_image(case):
    image = case.attested.image
    others = [Image(image.kind, {**image.registers, k: "f" * len(v)}) for k, v in image.registers.items()]

    for name, other in zip(image.registers, others, strict=True):
        case.refuses(f"its {name} is {image.registers[name]}", policy=replace(case.policy, images=(other,)))
    case.refuses("does not allow", policy=replace(case.policy, images=tuple(others)))
    capitals = Image(image.kind, {name: value.upper() for name, value in image.registers.items()})
    assert case.check(policy=replace(case.policy, images=(*others, capitals)))


def test_a_policy_for_the_other_kind_of_hardware_is_not_met(case, outside_data):
    other = Case(outside_data, {"tdx": "sgx", "sgx": "tdx"}[case.kind])

    case.refuses(f"from {case.kind.upper()}, of which the policy allows none", policy=other.policy)


def test_a_weak_tcb_is_refused_by_default(outside_data):
    sgx = Case(outside_data, "sgx")

    sgx.refuses(rf"{WEAK} \(INTEL-SA-00289, INTEL-SA-00615\)", policy=Policy((sgx.attested.image,)))


def test_what_is_no_quote_or_no_collateral_is_refused(case):
    for quote in (b"", b"quote", case.quote[:700], case.quote.hex().encode()):
        case.refuses("does not hold", quote=quote)
    for collateral in (b"", b"\xff", b"[]", b"{}", case.collateral[:-9], b"[" * 10**5):
        case.refuses("cannot be read", collateral=collateral)
    case.refuses("at most", quote=case.quote + bytes(2**16))
    case.refuses("at most", collateral=case.collateral + b" " * 2**20)


def test_without_the_extra_nothing_passes(monkeypatch):
    monkeypatch.setitem(sys.modules, "dcap_qvl", None)

    with pytest.raises(InputError, match="`attestation` extra"):
        verify_quote(b"", b"", NOW_S)
