"""What the routes take besides a body."""

from typing import Annotated

from fastapi import Depends, Path, Query, Request

from setoff.network.book.paging import Wanted
from setoff.network.requests import MAX_PAGE, Text
from setoff.network.service.service import Service


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _wanted(
    after: Annotated[int | None, Query(ge=0, lt=2**62, description="`next` of the page before.")] = None,
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE)] = 100,
) -> Wanted:
    return Wanted(after, limit)


Served = Annotated[Service, Depends(_service)]
Paged = Annotated[Wanted, Depends(_wanted)]
RoundNumber = Annotated[int, Path(ge=1, lt=2**31)]
Search = Annotated[Text | None, Query(description="Part of an id or of a party's name.")]
