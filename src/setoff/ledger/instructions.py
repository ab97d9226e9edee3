"""What shapes a round but is not on the record, and its JSON, which the operator gives the supervisor."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self, get_args

from setoff.formats.rules import read_rules, rules_to_json
from setoff.model.errors import InputError
from setoff.model.terms import Objective, Rules
from setoff.privacy.group import HASH_BYTES

FORMAT = 3
MAX_INSTRUCTIONS_BYTES = 64 * 2**20
_KEYS = ("format", "rules", "objective", "withdrawn", "caps", "search", "fresh_days", "stale")


@dataclass(frozen=True)
class Instructions:
    """`withdrawn` has edge ids. `caps_minor` bounds all that a medium lends in this round, by medium and
    currency. `search` is the number of the search that chose among whole and linked edges, if it is known.
    `stale` has the edges that their creditors had neither signed nor reconciled within `fresh_days`.
    """

    rules: Rules = field(default_factory=Rules)
    objective: Objective = "discharge"
    withdrawn: frozenset[bytes] = frozenset()
    caps_minor: Mapping[tuple[str, str], int] = field(default_factory=dict)
    search: int | None = None
    fresh_days: int | None = None
    stale: frozenset[bytes] = frozenset()

    def __bytes__(self) -> bytes:
        caps = [
            {"medium": medium, "currency": currency, "limit_minor": str(limit_minor)}
            for (medium, currency), limit_minor in sorted(self.caps_minor.items())
        ]
        withdrawn, stale = (sorted(map(bytes.hex, edge_ids)) for edge_ids in (self.withdrawn, self.stale))
        # The lowest format that holds it, which the most releases read.
        version = 3 if self.fresh_days else 1 if self.search is None else 2
        later = (self.search, self.fresh_days, stale if self.fresh_days else None)
        values = (version, rules_to_json(self.rules), self.objective, withdrawn, caps, *later)
        stored = {key: value for key, value in zip(_KEYS, values, strict=True) if value is not None}
        return json.dumps(stored, indent=2).encode() + b"\n"

    @classmethod
    def from_bytes(cls, encoded: bytes) -> Self:
        """Every key but `format` may be left out."""
        if len(encoded) > MAX_INSTRUCTIONS_BYTES:
            raise InputError(f"A round's instructions can take at most {MAX_INSTRUCTIONS_BYTES >> 20} MiB.")
        try:
            given = json.loads(encoded, parse_float=str)
        except (ValueError, RecursionError) as error:
            raise InputError(f"A round's instructions must be JSON: {error}.") from None
        if not isinstance(given, dict) or type(given.get("format")) is not int:
            raise InputError('A round\'s instructions are a JSON object with "format": 1, 2 or 3.')
        if given["format"] > FORMAT:
            raise InputError("A newer release wrote these instructions. Upgrade setoff to read them.")
        if unknown := [key for key in given if key not in _KEYS]:
            raise InputError(f'"{unknown[0]}" is not an instruction. They are {", ".join(_KEYS[1:])}.')
        rules, objective = given.get("rules", {}), given.get("objective", "discharge")
        if not isinstance(rules, dict):
            raise InputError('"rules" must be an object with the keys of a rules file.')
        if objective not in get_args(Objective):
            raise InputError(f'"objective" must be "discharge" or "cash", not {json.dumps(objective)}.')
        for key in ("search", "fresh_days"):
            if type(given.get(key, 1)) is not int:
                raise InputError(f'"{key}" must be a whole number, not {json.dumps(given[key])}.')
        withdrawn, stale = (_edge_ids(key, given.get(key, [])) for key in ("withdrawn", "stale"))
        if (stale or "fresh_days" in given) and given.get("fresh_days", 0) < 1:
            raise InputError('Edges are "stale" only under "fresh_days", which is 1 or more.')
        later = (given.get("search"), given.get("fresh_days"), stale)
        return cls(read_rules(rules), objective, withdrawn, _caps(given.get("caps", [])), *later)


def _edge_ids(key: str, given: Any) -> frozenset[bytes]:
    try:
        edge_ids = frozenset(map(bytes.fromhex, given))
        if isinstance(given, list) and all(len(edge_id) == HASH_BYTES for edge_id in edge_ids):
            return edge_ids
    except (TypeError, ValueError):
        pass
    raise InputError(f'"{key}" must be a list of edge ids, each {2 * HASH_BYTES} hexadecimal digits.')


def _caps(given: Any) -> dict[tuple[str, str], int]:
    caps: dict[tuple[str, str], int] = {}
    for cap in given if isinstance(given, list) else [None]:
        match cap:
            case {"medium": str(medium), "currency": str(currency), "limit_minor": str(limit)} if (
                limit.isdecimal() and len(limit) <= 36
            ):
                if (medium, currency) in caps:
                    raise InputError(f'"caps" has the cap of "{medium}" in {currency} twice.')
                caps[medium, currency] = int(limit)
            case _:
                raise InputError(
                    '"caps" must be a list of {"medium": "Bank", "currency": "EUR", "limit_minor": "5000"}.'
                )
    return caps
