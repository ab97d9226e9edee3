"""The service as an ASGI application, described at /openapi.json."""

import secrets
from importlib.metadata import version
from typing import Annotated, Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.exceptions import HTTPException

from setoff.model.errors import InputError, Problem
from setoff.network.folder import METRICS_TOKEN
from setoff.network.http import members, operator, public
from setoff.network.http.access import Doorkeeper
from setoff.network.http.gate import Gate, failure
from setoff.network.http.metrics import Metrics
from setoff.network.messages import Failure
from setoff.network.refusals import refuse
from setoff.network.service.service import Service

_BEARER = HTTPBearer(scheme_name="MetricsToken", auto_error=False)
_FAILURES: dict[int | str, dict[str, Any]] = {
    status: {"model": Failure, "description": "Refused, by a name that never changes."}
    for status in ("4XX", 422, 503)
}


def application(service: Service) -> FastAPI:
    app = FastAPI(
        title="setoff",
        summary="A clearing network: members sign obligations, and rounds set them off.",
        version=version("setoff"),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        responses=_FAILURES,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={HTTPException: _not_routed, RequestValidationError: _invalid},
    )
    app.state.service = service
    metrics, token_path = Metrics(service), service.office.folder.path / METRICS_TOKEN
    if not (token := token_path.read_bytes().strip()):
        raise InputError(Problem("is empty. Put a long random token in it.", str(token_path)))
    app.add_middleware(Gate, doorkeeper=Doorkeeper(service.office), metrics=metrics)
    for router in (public.router, members.router, operator.router, operator.oversight):
        app.include_router(router)

    @app.get("/health", tags=["monitoring"])
    async def health() -> dict[str, str]:
        """503 while the record or the book is out of reach."""
        if not service.healthy:
            raise refuse("unavailable", "The record or the book is out of reach.")
        return {"status": "ok"}

    @app.get("/metrics", tags=["monitoring"], response_class=Response)
    async def scrape(given: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]) -> Response:
        """For Prometheus, with the token in the network's folder."""
        if given is None or not secrets.compare_digest(given.credentials.encode(), token):
            raise refuse("not_signed", f"Send the content of {METRICS_TOKEN} as a bearer token.")
        return Response(metrics.text(), media_type=CONTENT_TYPE_LATEST)

    return app


async def _not_routed(_: Request, error: HTTPException) -> Response:
    reasons = {404: "not_found", 405: "wrong_method"}
    answer = failure(refuse(reasons.get(error.status_code, "invalid_request"), f"{error.detail}."))
    answer.headers.update(error.headers or {})
    return answer


async def _invalid(_: Request, error: RequestValidationError) -> Response:
    """FastAPI's own answer would repeat the input."""
    causes = (
        f"{'.'.join(map(str, each['loc']))[:200]}: {each['msg'][:200]}." for each in error.errors()[:20]
    )
    return failure(refuse("invalid_request", " ".join(causes)))
