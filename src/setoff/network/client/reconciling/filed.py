"""Which transfers of a member's own payment files its statements show."""

from collections.abc import Sequence
from functools import cache

from lxml import etree

from setoff.formats.camt.line import Line
from setoff.network.client.book.filings import FiledTransfer, Filings


def filed_transfers(filings: Filings, lines: Sequence[Line]) -> dict[str, list[FiledTransfer]]:
    """By a line's key. A bank may book a whole file, or a block of it, as one sum under that one's id."""

    @cache
    def blocks() -> dict[str, list[str]]:
        found = {}
        for filing in filter(None, map(filings.filing, range(1, filings.next_number))):
            for message in map(etree.fromstring, filing.files.values()):
                for name in ("MsgId", "PmtInfId"):
                    for id_ in message.iter(f"{{*}}{name}"):
                        scope = message if name == "MsgId" else next(id_.iterancestors())
                        found[id_.text or ""] = [one.text or "" for one in scope.iter("{*}EndToEndId")]
        return found

    found = {}
    for line in lines:
        ids = [line.end_to_end_id or ""]
        if not line.end_to_end_id and not line.detail and (block := line.payment_id or line.message_id):
            ids = blocks().get(block, [])
        if transfers := [one for id_ in ids if (one := filings.transfer(id_.upper()))]:
            found[line.key] = transfers
    return found
