"""The portal as an ASGI application."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from setoff.model.errors import InputError, VerificationError
from setoff.network.client.book.taking import RolledBack
from setoff.network.refusals import RefusedError
from setoff.portal import public, words
from setoff.portal.guard import MAX_FILES, Guard, forged, same
from setoff.portal.member import (
    book,
    funds,
    home,
    inbox,
    invoices,
    joining,
    notices,
    payments,
    questions,
    reconciling,
    uploads,
)
from setoff.portal.oversight import audit, members, overview, rounds, rules
from setoff.portal.rendering import refusal_page
from setoff.portal.seats import Role
from setoff.portal.visit import Handler, Pages, Site, Visit, Waiting

_pages = Pages[Any](["member", "operator", "supervisor"])
_ALL: list[Pages[Any]] = [
    _pages,
    *(
        module.pages
        for module in (home, joining, inbox, uploads, reconciling, invoices, funds, notices, payments, book)
    ),
    *(module.pages for module in (overview, rounds, members, rules, audit, public)),
    questions.pages,
    rounds.running,
]


def application(site: Site) -> ASGIApp:
    root = site.secrets.root
    routes: list[BaseRoute] = [
        Mount("/assets", StaticFiles(directory=Path(__file__).parent / "assets")),
        Route(f"{root}/", lambda _: RedirectResponse(site.link(site.seats[0]), 303)),
    ]
    routes += (
        Route(f"{root}/{role}/{{seat:int}}{path}", _endpoint(site, role, handler), methods=[method])
        for pages in _ALL
        for role in pages.roles
        for method, path, handler in pages.routes
    )

    def refused(_: Request, error: Exception) -> Response:
        if not isinstance(error, HTTPException):
            return refusal_page(500, "Something went wrong", words.causes(error), f"{root}/")
        if error.status_code in (404, 405):
            return refusal_page(error.status_code, "There is no such page", [], f"{root}/")
        return refusal_page(error.status_code, "Nothing was done", [error.detail], f"{root}/")

    handlers = {HTTPException: refused, Exception: refused}
    return Guard(Starlette(routes=routes, exception_handlers=handlers), site.secrets)


@_pages.get("/working/{key}")
def working(visit: Visit[Any]) -> Response:
    key = visit.request.path_params["key"]
    action = visit.seat.actions.get(key)
    if action is None:
        return visit.redirect("/")
    if not action.task.done:
        raise Waiting(action.task)
    return visit.after(key, action)


def _endpoint(site: Site, role: Role, handler: Handler[Any]) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        number = request.path_params["seat"]
        if not 1 <= number <= len(site.seats) or site.seats[number - 1].role != role:
            raise HTTPException(404)
        # One more file is the list of other names.
        async with request.form(max_files=MAX_FILES + 1) as form:
            if request.method == "POST" and not same(form.get("form_token"), site.secrets.form):
                return forged()
            return await run_in_threadpool(
                _answer, Visit(site, site.seats[number - 1], request, form), handler
            )

    return endpoint


def _answer(visit: Visit[Any], handler: Handler[Any]) -> Response:
    try:
        if visit.seat.role == "member" and visit.request.method != "POST":
            me = visit.me = visit.actor.status()
            visit.seat.label = me.name or visit.seat.label
            if handler not in (book.show, working):
                visit.actor._signer.keeper.catch_up()
            joined = me.standing in ("member", "suspended")
            if not joined and handler not in (joining.contract, book.show, working):
                return visit.redirect("/contract")
        return handler(visit)
    except Waiting as waiting:
        visit.pending = True
        return visit.page("working.html", task=waiting.task)
    except (InputError, VerificationError, ConnectionError, HTTPException) as error:
        visit.pending = False
        status, title = _trouble(error)
        problems = [error.detail] if isinstance(error, HTTPException) else words.causes(error)
        ways = {"again": status == 503, "rolled_back": isinstance(error, RolledBack)}
        return visit.page("trouble.html", status, title=title, problems=problems, **ways)


def _trouble(error: Exception) -> tuple[int, str]:
    if isinstance(error, HTTPException):
        return error.status_code, "This page is out of date" if error.status_code == 410 else "Not found"
    if isinstance(error, ConnectionError):
        return 503, "The network is not answering"
    if isinstance(error, RolledBack):
        return 502, "The record has been rolled back"
    if isinstance(error, VerificationError):
        return 502, "The operator's answer did not pass the check"
    if isinstance(error, RefusedError) and error.reason == "not_found":
        return 404, "Not found"
    return 400, "This cannot be shown"
