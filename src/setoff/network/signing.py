"""What is signed besides the record's transactions: requests, instructions, notices and the latest state.

A request is signed for one run of one server, at one time and with one nonce. The server remembers nonces
for as long as their time is good, and a restart ends its session, so no request can be played twice.
"""

import base64
import hashlib
import re
from collections.abc import Mapping
from typing import NamedTuple, Self

import rfc8785

from setoff.ledger.machine.refusals import Refusal, Refused
from setoff.ledger.machine.statements import Act
from setoff.ledger.sealing import Intent
from setoff.network.messages import Signed, SignedNotice
from setoff.privacy.public import Statement

#: Every answer has these, so a client needs no clock of its own that is right.
SESSION_HEADER = "setoff-session"
TIME_HEADER = "setoff-time"
REQUEST_LIFE_S = 120

_HEADER = re.compile(r"Setoff ([0-9a-f]{64})\.([0-9a-f]{32})\.([0-9]{1,12})\.([0-9a-f]{32})\.([0-9a-f]{128})")


class Credentials(NamedTuple):
    """The parts of an Authorization header. `key` is an Ed25519 key, and `time` in seconds since 1970."""

    key: str
    session: str
    time: str
    nonce: str
    signature: str = ""

    def header(self) -> str:
        return f"Setoff {'.'.join(self)}"

    @classmethod
    def from_header(cls, header: str) -> Self | None:
        found = _HEADER.fullmatch(header)
        return cls(*found.groups()) if found else None

    def statement(self, network: bytes, method: str, target: str, body: bytes) -> Statement:
        """`target` is the path from `/v1` on, with the query as it is sent."""
        return {
            "action": "request",
            "network": network.hex(),
            "session": self.session,
            "time": self.time,
            "nonce": self.nonce,
            "method": method,
            "target": target,
            "body": hashlib.sha256(body).hexdigest(),
        }


def instruction_statement(network: bytes, fields: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in fields.items() if name != "signature"} | {"network": network.hex()}


def consent_as_signed(network: bytes, party: str, act: Act, intent: Intent) -> Signed:
    statement = act.statement(network, intent.role, intent.id)
    return Signed(party=party, statement=dict(statement), signature=intent.signature.hex())


def account_intent(counter: int) -> str:
    """An account's counter stands in its intent id, which is signed, so any release passes it on."""
    return f"account {counter}"


def account_counter(statement: Mapping[str, str]) -> int:
    """Zero for an account that was signed without one."""
    found = re.fullmatch("account ([1-9][0-9]{0,17})", statement.get("intent", ""))
    return int(found[1]) if found else 0


def head_statement(network: bytes, head: bytes) -> Statement:
    return {"action": "head", "network": network.hex(), "head": head.hex()}


def notice_statement(notice: SignedNotice) -> Statement:
    content = rfc8785.dumps(notice.model_dump(mode="json", exclude={"signature"}))
    return {"action": "notice", "network": notice.network, "content": hashlib.sha256(content).hexdigest()}


def to_base64(content: bytes) -> str:
    return base64.urlsafe_b64encode(content).decode()


def from_base64(text: str) -> bytes:
    try:
        return base64.urlsafe_b64decode(text + "==")
    except ValueError:
        raise Refused(Refusal.MALFORMED) from None
