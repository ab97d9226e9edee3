"""Looking at two firms' invoices, and breaking off their calls."""

from contextlib import contextmanager, suppress
from itertools import count
from unittest import mock

from setoff.network.client.transport import Transport


class Killed(BaseException):
    """No handler of the client's runs, as when its process ends."""


def debts(member):
    return [(e.id, e.debtor, e.outstanding) for e in member.edges(kind="obligation")]


def latest(member, number="1", type_="invoice"):
    return [e for e in member.edges(status=None) if (e.id, e.type) == (number, type_)][-1]


def asked(member):
    """Its questions, which the operator must count alike."""
    counted, found = member.status().questions, [(one.kind, one.amount) for one in member.questions()]
    assert counted == len(found)
    return found


def agree(member):
    """Confirm all that waits for it."""
    receipts = member.confirm([*member.inbox(), *member.questions()])
    assert receipts
    assert [one.message for one in receipts if one.refusal] == []


def discharged(world):
    """By the next round, which must pass the supervisor's check."""
    round_ = world.operator.run_round()
    assert "grounds_lost" not in world.supervisor.check(round_.round)
    return round_.outcomes[0].discharged


@contextmanager
def killed_after(writes):
    """The client dies just before, or just after, the request that signs something. Yields whether it did."""
    call, left, died = Transport.call, count(writes, -1), []

    def tick():
        if next(left) <= 0:
            died.append(True)
            raise Killed

    def mortal(self, answer, method, path, *rest, **named):
        if method != "POST" or path == "/excerpts":
            return call(self, answer, method, path, *rest, **named)
        tick()
        answered = call(self, answer, method, path, *rest, **named)
        tick()
        return answered

    with mock.patch.object(Transport, "call", mortal), suppress(Killed):
        yield died


def through_kills(act):
    """Try it again and again, each time killed a step later, until it gets through. Returns the kills."""
    kills, died = -1, True
    while died:
        kills += 1
        with killed_after(kills) as died:
            act()
    return kills
