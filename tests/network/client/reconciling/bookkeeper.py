"""A firm's files, written as its accounting system and its bank would."""

from itertools import count

from tests.formats.statements import camt053


class Desk:
    """A list is lines of `id party open`, or of `id party open total` for a ledger that has both. Each also
    has rows of a firm that is no member.
    """

    def __init__(self, world, folder):
        self.world, self._folder, self._count = world, folder, count()

    def list(self, table, **further):
        rows = [[word.replace("_", " ") for word in line.split()] for line in table.strip().splitlines()]
        headings = ["Invoice", "Counterparty", "Open amount", "Total"][: len(rows[0]) if rows else 3]
        rows += [[f"X-{at}", "Stranger", "5", "5"][: len(headings)] for at in (1, 42)]
        lines = [[*headings, *further], *([*row, *map(str, further.values())] for row in rows)]
        return self._write("".join(",".join(line) + "\n" for line in lines), "csv")

    def statement(self, *payments):
        return self._write(camt053(payments), "xml")

    def reconcile(self, name, *payments, receivables=None, payables=None, statements=()):
        lists = {"receivables": receivables, "payables": payables}
        files = {
            side: self.list(given) if isinstance(given, str) else given
            for side, given in lists.items()
            if given is not None
        }
        statements = [*statements, *([self.statement(*payments)] if payments else [])]
        return self.world[name].reconcile(**files, statements=statements)

    def apply(self, name, *payments, **files):
        done = self.world[name].apply(self.reconcile(name, *payments, **files))
        assert [one.remedy for one in done.differences if one.status == "refused"] == []
        return done

    def _write(self, text, ending):
        path = self._folder / f"file-{next(self._count)}.{ending}"
        path.write_text(text, encoding="utf-8")
        return path


def found(reconciliation):
    return {(one.id, one.cause, one.status, one.amount) for one in reconciliation.differences}


def debts(member):
    """What is outstanding, by number. A refund's begins with a minus."""
    return {"-" * (e.type == "refund") + e.id: e.outstanding for e in member.edges(kind="obligation")}
