"""What a member demands of the machine that holds the solver's key, and the TOML file that says it.

A key that is unknown or misspelt is an error, since ignoring it would loosen the policy.
"""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from setoff.model.errors import InputError, Problem

FORMAT = 2
#: The keys beside the images, and the first format that has each.
_SETTINGS = {"tcb_statuses": 1, "max_collateral_age_days": 1, "require_tls_key": 2}
_MAX_BYTES = 2**20
#: The registers that a policy must give, those that it may give, and their size in bytes.
REGISTERS = {
    "tdx": (
        ("mr_td", "rt_mr0", "rt_mr1", "rt_mr2", "rt_mr3"),
        ("mr_config_id", "mr_owner", "mr_owner_config"),
        48,
    ),
    "sgx": (("mr_enclave",), ("mr_signer",), 32),
}
#: Intel's names. `Revoked` is missing because it is never accepted.
TCB_STATUSES = (
    "UpToDate",
    "SWHardeningNeeded",
    "ConfigurationNeeded",
    "ConfigurationAndSWHardeningNeeded",
    "TDRelaunchAdvised",
    "TDRelaunchAdvisedConfigurationNeeded",
    "OutOfDate",
    "OutOfDateConfigurationNeeded",
)


@dataclass(frozen=True)
class Image:
    """Software by its measurements: `kind` is `tdx` or `sgx`, and `registers` are in hexadecimal."""

    kind: str
    registers: Mapping[str, str]

    def __post_init__(self) -> None:
        if self.kind not in REGISTERS:
            raise InputError(f'an image is "tdx" or "sgx", not "{self.kind}".')
        required, optional, size = REGISTERS[self.kind]
        for name, value in self.registers.items():
            if name not in required + optional:
                raise InputError(f'"{name}" is none of {", ".join(required + optional)}.')
            if not isinstance(value, str) or not re.fullmatch(f"[0-9a-fA-F]{{{2 * size}}}", value):
                raise InputError(f"{name} must be {2 * size} hexadecimal digits, in quotes.")
        if missing := [name for name in required if name not in self.registers]:
            raise InputError(f"give {', '.join(missing)} too, or other software would pass.")

    def differences(self, measured: "Image") -> list[str]:
        """The registers in which an image of the same kind is not this one."""
        return [name for name, value in self.registers.items() if value.lower() != measured.registers[name]]


@dataclass(frozen=True)
class Policy:
    """A quote must be of one of `images`. Debug mode and expired collateral are refused under any policy.

    With `require_tls_key` it must also bind a TLS key, and a client then talks to no other.
    """

    images: tuple[Image, ...]
    tcb_statuses: tuple[str, ...] = ("UpToDate",)
    max_collateral_age_days: int = 31
    require_tls_key: bool = False

    def __post_init__(self) -> None:
        if not self.images:
            raise InputError("the policy allows no software. Add a [[tdx]] or an [[sgx]] table.")
        if not self.tcb_statuses or any(status not in TCB_STATUSES for status in self.tcb_statuses):
            raise InputError(f"tcb_statuses must list one or more of {', '.join(TCB_STATUSES)}.")
        if type(self.max_collateral_age_days) is not int or not 1 <= self.max_collateral_age_days <= 366:
            raise InputError("max_collateral_age_days must be a whole number from 1 to 366.")
        if type(self.require_tls_key) is not bool:
            raise InputError("require_tls_key must be true or false, without quotes.")


def read_policy(path: Path) -> Policy:
    with path.open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    try:
        if len(content) > _MAX_BYTES:
            raise InputError("a policy takes at most 1 MiB.")
        return _policy(tomllib.loads(content.decode("utf-8-sig")))
    except InputError as error:
        raise InputError(Problem(str(error), str(path))) from None
    except (ValueError, RecursionError) as error:
        raise InputError(Problem(f"this is not TOML in UTF-8 ({error}).", str(path))) from None


def _policy(given: dict[str, Any]) -> Policy:
    version = given.pop("format", None)
    if type(version) is not int or version < 1:
        raise InputError(f"an attestation policy starts with `format = 1` or `format = {FORMAT}`.")
    if version > FORMAT:
        raise InputError("this policy is for a newer release. Upgrade setoff.")
    images = []
    for kind in REGISTERS:
        tables = given.pop(kind, [])
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError(f"write each allowed image under [[{kind}]], in double brackets.")
        for number, table in enumerate(tables, 1):
            try:
                images.append(Image(kind, table))
            except InputError as error:
                raise InputError(f"[[{kind}]] number {number}: {error}") from None
    if unknown := given.keys() - _SETTINGS.keys():
        raise InputError(f'"{min(unknown)}" is none of {", ".join([*_SETTINGS, *REGISTERS])}.')
    for name in given:
        if version < _SETTINGS[name]:
            raise InputError(f"{name} needs `format = {_SETTINGS[name]}`.")
    if "tcb_statuses" in given:
        statuses = given["tcb_statuses"]
        given["tcb_statuses"] = tuple(statuses) if isinstance(statuses, list) else ()
    return Policy(tuple(images), **given)
