"""The TOML files that people edit: a network's settings and a member's. Both refuse what they do not know."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import tomli_w
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from setoff.model.errors import InputError, Problem

_MAX_BYTES = 4 * 2**20
_FINGERPRINT = re.compile("[0-9a-f]{4}(-[0-9a-f]{4}){9}", re.IGNORECASE)


class _File(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    format: Literal[1] = 1

    def __bytes__(self) -> bytes:
        return tomli_w.dumps(self.model_dump(exclude_none=True)).encode()


class Settings(_File):
    """`network.toml`. Paths count from its folder. With no `validators`, the record is kept there too."""

    unit: str
    database: str | None = Field(default=None, repr=False)
    validators: list[str] = Field(default=[], repr=False)
    requests_per_second: Annotated[int, Field(ge=1)] = 50
    quote: str | None = None
    collateral: str | None = None


class Profile(_File):
    """`member.toml`. Paths count from its folder. `network` is the network's id, and `pins` has the
    fingerprints that the member has compared.
    """

    url: str
    network: str
    keys: str
    validators: list[str] = Field(default=[], repr=False)
    attestation: str | None = None
    trust_operator: bool = False
    pins: dict[str, str] = {}


F = TypeVar("F", bound=_File)


def read_settings(kind: type[F], path: Path) -> F:
    with path.open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    try:
        if len(content) > _MAX_BYTES:
            raise ValueError(f"it is past the limit of {_MAX_BYTES >> 20} MiB")
        given = tomllib.loads(content.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(Problem(f"is not valid TOML: {error}.", str(path))) from None
    if isinstance(given.get("format"), int) and given["format"] > 1:
        raise InputError(Problem("a newer release wrote this file. Upgrade setoff.", str(path)))
    try:
        found = kind.model_validate(given)
    except ValidationError as error:
        raise InputError(Problem(cause, str(path)) for cause in causes(error)) from None
    # A line added at the end of a profile falls under [pins], where a setting would do nothing.
    for name, value in given.get("pins", {}).items():
        if name in kind.model_fields and not _FINGERPRINT.fullmatch(value):
            raise InputError(Problem(f"{name} is a setting, not a pin. Move it above [pins].", str(path)))
    return found


def causes(error: ValidationError) -> list[str]:
    """Each names its field, and none repeats the value."""
    return [
        f"{'.'.join(map(str, each['loc']))}: {each['msg']}.".removeprefix(": ")
        for each in error.errors()[:20]
    ]
