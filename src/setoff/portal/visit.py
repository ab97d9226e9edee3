"""One request to one seat's page: what it brings, and the ways to answer it."""

import hashlib
import secrets
import threading
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar
from urllib.parse import urlencode

from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from setoff.model.errors import InputError
from setoff.network.messages import Me
from setoff.portal import words
from setoff.portal.guard import Secrets
from setoff.portal.rendering import render
from setoff.portal.seats import A, Action, Outcome, Role, Seat, Tour
from setoff.portal.tasks import Shelf, Task

T = TypeVar("T")

#: How long a request waits for its work before it answers with a page that waits.
QUICK_S = 1.5
#: The status of a page that has work pending, and so asks for itself again.
PENDING = 202
_MAX_SEARCH = 255


class Site(NamedTuple):
    seats: Sequence[Seat[Any]]
    secrets: Secrets
    tour: Tour | None

    def link(self, seat: Seat[Any], page: str = "/") -> str:
        return f"{self.secrets.root}/{seat.role}/{self.seats.index(seat) + 1}{page}"


class Banner(NamedTuple):
    tone: str
    message: str
    problems: Sequence[str]


class Waiting(Exception):
    """The page cannot be shown until this task has ended."""

    def __init__(self, task: Task[Any]) -> None:
        self.task = task


@dataclass
class Visit(Generic[A]):
    site: Site
    seat: Seat[A]
    request: Request
    form: FormData
    #: A member's standing and totals.
    me: Me | None = None
    #: Whether the page shows work that is still running.
    pending: bool = False

    @property
    def actor(self) -> A:
        return self.seat.actor

    @property
    def here(self) -> str:
        """This page, within its seat."""
        return str(self.request.scope["path"]).removeprefix(self.site.link(self.seat, ""))

    @property
    def in_inbox(self) -> int:
        me = self.me
        return me.inbox + self.seat.questions.get(me.questions, me.questions) if me else 0

    def link(self, page: str = "/", **query: object) -> str:
        return self.site.link(self.seat, with_query(page, **query))

    @property
    def section(self) -> str:
        """The entry of the menu that this page belongs to."""
        first = self.here.split("/")[1]
        return "/" + {"item": "invoices", "preview": "notices"}.get(first, first)

    def relink(self, **changes: object) -> str:
        """This page with other values in its query."""
        return self.link(self.here, **{**self.request.query_params, "done": None, **changes})

    def query(self, name: str) -> str:
        return self.request.query_params.get(name, "").strip()

    @property
    def search(self) -> str:
        return " ".join(self.query("q").split())[:_MAX_SEARCH]

    def field(self, name: str) -> str:
        value = self.form.get(name, "")
        return value.strip() if isinstance(value, str) else ""

    def needed(self, name: str, label: str) -> str:
        if not (value := self.field(name)):
            raise InputError(f"Fill in {label}.")
        return value

    def chosen(self, name: str) -> list[str]:
        return [value for value in self.form.getlist(name) if isinstance(value, str)]

    def kept(self, shelf: Shelf[Any], key: str, kind: type[T]) -> T:
        thing = shelf.get(key)
        if not isinstance(thing, kind):
            raise HTTPException(
                410, "The portal no longer holds what this page showed. Start again from the menu."
            )
        return thing

    @cached_property
    def intent(self) -> str:
        """The same for the same form with the same content, so that sending it twice acts once.

        A form with files is new each time.
        """
        content = [
            (name, value if isinstance(value, str) else secrets.token_hex())
            for name, value in self.form.multi_items()
        ]
        return hashlib.sha256(ascii((self.here, content)).encode()).hexdigest()[:32]

    def act(self, label: str, back: str, work: Callable[[], Outcome]) -> Response:
        """Carry out a form in the background. If it fails, the page `back` says why."""
        entered = {name: value for name, value in self.form.items() if isinstance(value, str)}
        action = self.seat.actions.obtain(
            self.intent,
            lambda: Action(Task(label, work), back, entered, self.chosen("item"), threading.Event()),
            stale=lambda earlier: earlier.task.error is not None,
        )
        if not action.task.wait(QUICK_S):
            return self.redirect(f"/working/{self.intent}")
        return self.after(self.intent, action)

    def after(self, key: str, action: Action) -> Response:
        action.seen.set()
        page = action.back if action.task.error else action.task.result().page
        return self.redirect(f"{page}{'&' if '?' in page else '?'}done={key}")

    def document(self, key: Hashable, label: str, fetch: Callable[[], T], *, lasting: bool = True) -> T:
        """Something slow to fetch. What is not `lasting` is reused only in proportion to what it took."""

        def stale(task: Task[T]) -> bool:
            passing = task.error is not None or not lasting
            return (
                task.done
                and passing
                and time.monotonic() - task.ended_s > 10 * (task.ended_s - task.started_s)
            )

        task: Task[T] = self.seat.documents.obtain(key, lambda: Task(label, fetch), stale)
        if not task.wait(QUICK_S):
            raise Waiting(task)
        return task.result()

    def redirect(self, page: str) -> Response:
        return RedirectResponse(self.link(page), 303)

    def page(self, template: str, status: int = 200, **values: Any) -> Response:
        action = self.seat.actions.get(self.query("done"))
        entered = dict(action.entered) if action and action.task.error else {}
        unseen = [(key, one.task) for key, one in self.seat.actions.items() if not one.seen.is_set()]
        shared = {
            "visit": self,
            "seat": self.seat,
            "link": self.link,
            "banner": _banner(action.task) if action and action.task.done else None,
            "unseen": unseen,
            "entered": entered,
            "ticked": action.ticked if action and entered else (),
            # A form that failed keeps its id, since the network may have taken it even so.
            "form_id": entered.get("form_id") or secrets.token_hex(8),
        }
        return render(template, shared | values, PENDING if self.pending else status)


Handler = Callable[[Visit[A]], Response]


@dataclass
class Pages(Generic[A]):
    """The routes of one module, and the roles that have them."""

    roles: Sequence[Role]
    routes: list[tuple[str, str, Handler[A]]] = field(default_factory=list)

    def get(self, path: str) -> Callable[[Handler[A]], Handler[A]]:
        return self._adding("GET", path)

    def post(self, path: str) -> Callable[[Handler[A]], Handler[A]]:
        return self._adding("POST", path)

    def _adding(self, method: str, path: str) -> Callable[[Handler[A]], Handler[A]]:
        def add(handler: Handler[A]) -> Handler[A]:
            self.routes.append((method, path, handler))
            return handler

        return add


def with_query(page: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value}
    return f"{page}?{urlencode(given)}" if given else page


def download(content: bytes, name: str, media_type: str) -> Response:
    plain = "".join(c if c.isascii() and (c.isalnum() or c == ".") else "-" for c in name)
    return Response(
        content, media_type=media_type, headers={"content-disposition": f'attachment; filename="{plain}"'}
    )


def _banner(task: Task[Outcome]) -> Banner | None:
    if isinstance(task.error, ConnectionError):
        message = (
            "The network did not answer, so this may or may not have been done. It is safe to send it again."
        )
        return Banner("bad", message, words.causes(task.error))
    if task.error:
        return Banner("bad", "That did not work.", words.causes(task.error))
    outcome = task.result()
    if not outcome.message:
        return None
    return Banner("mixed" if outcome.problems else "good", outcome.message, outcome.problems)
