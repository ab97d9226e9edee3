import pytest

from setoff.formats.reading.obligations import read_obligations
from setoff.formats.reading.options import Reading
from setoff.model.errors import InputError
from setoff.model.money import to_text


class Desk:
    """Writes files into the current folder and reads them."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def read(self, *contents, source=None, need_due_dates=False, **options):
        """The contents become a.csv, b.csv and so on."""
        names = [self.write(f"{letter}.csv", text) for letter, text in zip("abcdef", contents, strict=False)]
        source = names if source is None else source
        return read_obligations(source, Reading(**options), need_due_dates=need_due_dates)

    def debts(self, *contents, **options):
        return self.lines(self.read(*contents, **options))

    def errors(self, *contents, **options):
        with pytest.raises(InputError) as caught:
            self.read(*contents, **options)
        return str(caught.value)

    @staticmethod
    def lines(obligations):
        """Sorted lines such as `N1 A>B 10.00 EUR`. Ids that the input did not give are left off."""
        return sorted(
            " ".join(
                filter(None, (given and id_, f"{owes}>{owed}", to_text(minor, obligations.scales[c]), c))
            )
            for id_, given, owes, owed, minor, c in obligations.rows.select(
                "id", "id_given", "debtor", "creditor", "amount_minor", "currency"
            ).rows()
        )

    @staticmethod
    def left_out(obligations):
        return sorted(obligations.excluded.select("file", "row", "reason").rows())


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Desk(tmp_path)
