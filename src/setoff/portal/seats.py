"""For whom the portal acts. Each set of keys has a seat, with its own pages and its own memory."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from setoff.ledger.genesis import Genesis
from setoff.network.client.network import Network
from setoff.portal.tasks import Shelf, Task

A = TypeVar("A")
Role = Literal["member", "operator", "supervisor", "public"]


class Outcome(NamedTuple):
    """What an action did, and the page to show next. `problems` name the items that it passed over."""

    message: str
    page: str
    problems: Sequence[str] = ()


class Action(NamedTuple):
    """A form being carried out. If it fails, the page `back` is shown again with what was `entered`."""

    task: Task[Outcome]
    back: str
    entered: Mapping[str, str]
    ticked: Sequence[str]
    #: Set once the user has been shown how it ended.
    seen: threading.Event


@dataclass(eq=False)
class Seat(Generic[A]):
    """`actor` is the client that holds the keys. `joined` is called once a member has signed the contract,
    and may return a sentence for it.
    """

    role: Role
    label: str
    network: Network
    actor: A
    joined: Callable[[], str] = str
    actions: Shelf[Action] = field(default_factory=lambda: Shelf(200))
    #: The lists that pages showed, since a form signs what was shown and not what is listed later.
    shown: Shelf[Any] = field(default_factory=lambda: Shelf(50))
    #: Uploads, planned payments and whole inboxes.
    drafts: Shelf[Any] = field(default_factory=lambda: Shelf(8))
    #: Notices and reports.
    documents: Shelf[Task[Any]] = field(default_factory=lambda: Shelf(8))
    checks: Shelf[Task[Any]] = field(default_factory=lambda: Shelf(1000))
    #: How many questions a member had when they were last listed, by the operator's count at that time.
    questions: Mapping[int, int] = field(default_factory=dict)
    checking: threading.Lock = field(default_factory=threading.Lock)

    @property
    def genesis(self) -> Genesis:
        return self.network._connection.genesis


class Step(NamedTuple):
    words: str
    seat: Seat[Any]
    page: str


class Tour(NamedTuple):
    """What marks a portal as a demo: a newcomer's first steps, and a spreadsheet for the first seat."""

    steps: Sequence[Step]
    sample: bytes
