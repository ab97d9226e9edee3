"""Which member a name in a ledger or a bank statement stands for. Resemblance only ever suggests one."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping

from setoff.model.errors import InputError
from setoff.network.client.book import aliases
from setoff.network.client.signer import Signer

_MAX_NAME_CHARS = 255
_MAX_WORDS = 12
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", ".": ""})


def remember(signer: Signer, name: str, member: str | None) -> None:
    name = " ".join(name.split())
    if not (_words(name) and name.isprintable() and len(name) <= _MAX_NAME_CHARS):
        raise InputError(f"The other name must be plain text of up to {_MAX_NAME_CHARS} characters.")
    with signer.keeper.current(signer.about([name, member or ""])) as book:
        members = book.directory.members
        if member is None:
            if not aliases.forget(book.database, _key(name)):
                raise InputError(f'You have not said that "{name}" stands for a member.')
        elif member not in members:
            raise InputError(f'"{member}" is not a member. Give your own name for it first, and then theirs.')
        elif name in members:
            raise InputError(f'"{name}" is the name of a member, and so cannot stand for another.')
        else:
            aliases.store(book.database, _key(name), name, member)


class Names:
    def __init__(self, members: Iterable[str], others: Mapping[str, str]) -> None:
        self._others = {_key(name): member for name, member in others.items()}
        self._whole: dict[tuple[str, ...], set[str]] = defaultdict(set)
        self._begun: dict[tuple[str, ...], set[str]] = defaultdict(set)
        for name, member in (*((name, name) for name in members), *others.items()):
            words = _words(name)
            self._whole[words].add(member)
            for size in range(1, len(words)):
                self._begun[words[:size]].add(member)

    def meant(self, name: str) -> str:
        return self._others.get(_key(name), name) if self._others else name

    def resembled(self, name: str) -> str | None:
        """The one member whose name begins this one, or begins with it."""
        words = _words(name)
        beginnings = (self._whole.get(words[:size]) for size in range(len(words), 0, -1))
        found = next(filter(None, beginnings), None) or self._begun.get(words, set())
        return min(found) if len(found) == 1 else None


def _words(name: str) -> tuple[str, ...]:
    text = unicodedata.normalize("NFKD", unicodedata.normalize("NFC", name.casefold()).translate(_SPELT_OUT))
    return tuple(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", text))[:_MAX_WORDS])


def _key(name: str) -> str:
    """Without case, spaces and dots, which also makes one of a VAT number's spellings."""
    return re.sub(r"[\s.]", "", unicodedata.normalize("NFC", name.casefold()))
