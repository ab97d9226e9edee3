"""Who sent a request, whether it is fresh and within the sender's rate, and what its role may do."""

import secrets
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple

from fastapi import Depends, Request, Security
from fastapi.security import APIKeyHeader

from setoff.ledger.genesis import Member
from setoff.network.refusals import refuse
from setoff.network.service.membership import member_with
from setoff.network.service.office import Office
from setoff.network.signing import REQUEST_LIFE_S, Credentials
from setoff.privacy.public import PublicKeys

#: A stranger has signed with a key that the network does not know.
Role = Literal["anonymous", "stranger", "member", "operator", "supervisor"]
BURST_S = 10


class Caller(NamedTuple):
    role: Role = "anonymous"
    key: bytes = b""
    member: Member | None = None

    @property
    def oversees(self) -> bool:
        return self.role in ("operator", "supervisor")

    @property
    def name(self) -> str:
        """Of a member."""
        assert self.member is not None
        return self.member.name


class Doorkeeper:
    """For one thread, that of the event loop."""

    def __init__(self, office: Office, clock: Callable[[], float] = time.monotonic) -> None:
        self._office = office
        self._clock = clock
        self._rate = office.folder.settings.requests_per_second
        self.session = secrets.token_hex(16)
        # This time never steps back, which would bring old requests to life.
        self._offset_s = time.time() - clock()
        self._nonces: OrderedDict[tuple[str, str], float] = OrderedDict()
        self._allowances: OrderedDict[bytes | str, tuple[float, float]] = OrderedDict()

    def now_s(self) -> float:
        return self._clock() + self._offset_s

    def let_in(self, header: str | None, method: str, target: str, body: bytes, address: str) -> Caller:
        """Only a fresh request with a good signature counts against a key. All else counts against its
        address, so nobody can use up another's rate.
        """
        if header is None:
            self._spend(address)
            return Caller()
        credentials = Credentials.from_header(header)
        try:
            caller = self._identify(credentials, method, target, body)
        except Exception:
            self._spend(address)
            raise
        self._spend(address if caller.role == "stranger" else caller.key)
        assert credentials is not None
        self._nonces[credentials.key, credentials.nonce] = self.now_s()
        return caller

    def _identify(self, credentials: Credentials | None, method: str, target: str, body: bytes) -> Caller:
        if credentials is None:
            raise refuse("bad_signature", "The Authorization header is not a setoff signature.")
        genesis, key, now_s = self._office.genesis, bytes.fromhex(credentials.key), self.now_s()
        if credentials.session != self.session or abs(now_s - int(credentials.time)) > REQUEST_LIFE_S:
            raise refuse("stale_request", "Sign the request again, with the session and time of this answer.")
        statement = credentials.statement(genesis.id, method, target, body)
        sender = PublicKeys(b"", key, b"")
        if not (sender.can_sign and sender.signed(statement, bytes.fromhex(credentials.signature))):
            raise refuse("bad_signature", "The signature is not that of this request to this network.")
        while self._nonces and next(iter(self._nonces.values())) < now_s - 2 * REQUEST_LIFE_S:
            self._nonces.popitem(last=False)
        if (credentials.key, credentials.nonce) in self._nonces:
            raise refuse("replayed", "This request has been sent before. Sign it again with a new nonce.")
        if key in (genesis.operator.signing, genesis.supervisor.signing):
            return Caller("operator" if key == genesis.operator.signing else "supervisor", key)
        member = member_with(self._office, key)
        return Caller("member" if member else "stranger", key, member)

    def _spend(self, who: bytes | str) -> None:
        """A token bucket. One that has been idle long enough to be full is forgotten."""
        now_s, most = self.now_s(), self._rate * BURST_S
        while self._allowances and next(iter(self._allowances.values()))[1] < now_s - BURST_S:
            self._allowances.popitem(last=False)
        left, then_s = self._allowances.pop(who, (most, now_s))
        left = min(most, left + (now_s - then_s) * self._rate)
        self._allowances[who] = (left - 1 if left >= 1 else left, now_s)
        if left < 1:
            raise refuse("too_many_requests", f"The limit is {self._rate} requests a second. Slow down.")


_SCHEME = APIKeyHeader(
    name="Authorization",
    scheme_name="Signature",
    description="`Setoff key.session.time.nonce.signature`, made anew for each request. See docs/http.md.",
    auto_error=False,
)


def _only(*roles: Role) -> Any:
    async def check(request: Request, _: Annotated[str | None, Security(_SCHEME)]) -> Caller:
        caller: Caller = request.state.caller
        if caller.role == "anonymous":
            raise refuse("not_signed", "Sign the request with your keys.")
        if caller.role not in roles:
            who = "have not been admitted" if caller.role == "stranger" else f"are those of the {caller.role}"
            raise refuse("wrong_role", f"This is for the {' or '.join(roles)}, and these keys {who}.")
        return caller

    return Depends(check)


async def _anyone(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


async def _member(caller: Annotated[Caller, _only("member")]) -> Member:
    assert caller.member is not None
    return caller.member


Anyone = Annotated[Caller, Depends(_anyone)]
Applicant = Annotated[Caller, _only("member", "stranger")]
Reader = Annotated[Caller, _only("member", "operator", "supervisor")]
AsMember = Annotated[Member, Depends(_member)]
OPERATOR = _only("operator")
OVERSEERS = _only("operator", "supervisor")
