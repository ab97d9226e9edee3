"""The folder of a member's payment files. The latest lie at its top, and all before them in `earlier`.

Only a draft is ever replaced. `draft.json` marks one, and has what the user was shown of it.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from setoff.model.errors import InputError, Problem
from setoff.network.client.drafts import Line, Payments
from setoff.network.client.payment_files import PaymentFile

KIND = "payment"
EARLIER = "earlier"
_DRAFT = "draft.json"
_LINES = TypeAdapter(list[Line])


def messages(files: Mapping[str, bytes]) -> dict[str, bytes]:
    return {f"payments-{code}.xml": xml for code, xml in files.items()}


def contents(made: Payments) -> dict[str, bytes]:
    draft = {} if made.number else {_DRAFT: _LINES.dump_json(list(made.lines), indent=1)}
    return messages(made.files) | {"unpaid.csv": made.unpaid_csv()} | draft


def draft_in(folder: Path) -> Payments | None:
    try:
        return Payments({}, [], [], lines=_LINES.validate_json((folder / _DRAFT).read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except ValidationError:
        raise InputError(
            Problem("this draft is damaged. Delete the folder's draft.json.", str(folder))
        ) from None


def earlier(folder: Path, known: Sequence[PaymentFile], new: Mapping[str, bytes]) -> dict[str, bytes]:
    """What must stay when `new` takes the top of the folder, also files that the book does not know."""
    names = {
        xml: f"file-{one.number}-{code}{'-void' * one.void}"
        for one in known
        for code, xml in one.files.items()
    }
    kept: dict[str, bytes] = {}
    for path, xml in {path: path.read_bytes() for path in _final(folder)}.items():
        if (_DRAFT in new or xml not in new.values()) and xml not in kept.values():
            stem = names.get(xml) or f"{path.stem.partition('~')[0]}~{hashlib.sha256(xml).hexdigest()[:12]}"
            kept[f"{EARLIER}/{stem}.xml"] = xml
    return kept


def _final(folder: Path) -> Iterator[Path]:
    yield from sorted(folder.glob(f"{EARLIER}/*.xml"))
    if not (folder / _DRAFT).exists():
        yield from sorted(folder.glob("*.xml"))
