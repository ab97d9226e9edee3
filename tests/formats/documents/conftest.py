import csv
import io
from dataclasses import replace

import polars as pl
import pytest
from stdnum import iban

import setoff
from setoff.formats.reading.obligations import read_obligations
from setoff.model.obligations import CONTACTS, shaped


def _records(table):
    return list(csv.DictReader(line.strip() for line in table.strip().splitlines()))


@pytest.fixture
def cleared():
    """Clear a table shown in place, or records. A party that is not in `contacts` gets a made-up account."""

    def clear(rows, liquidity=None, contacts=None, **options):
        def filled(table):
            records = _records(table) if isinstance(table, str) else table
            return [{name: cell or None for name, cell in record.items()} for record in records]

        obligations = read_obligations(filled(rows))
        known = []
        for number, party in enumerate(obligations.parties):
            account = f"37040044{number:010}"
            made_up = {"iban": f"DE{iban.calc_check_digits(f'DE00{account}')}{account}"}
            known.append({"party": party, **(contacts or {}).get(party, made_up)})
        obligations = replace(obligations, contacts=shaped(pl.DataFrame(known), CONTACTS))
        return setoff.clear(obligations, liquidity=liquidity and filled(liquidity), **options)

    return clear


@pytest.fixture
def table():
    """The rows of a CSV file, each as a tuple of these columns."""

    def read(path, columns):
        rows = csv.DictReader(io.StringIO(path.read_bytes().decode(), newline=""))
        return [tuple(row[name] for name in columns.split()) for row in rows]

    return read


@pytest.fixture
def triangle(cleared):
    return cleared(
        """
        id,debtor,creditor,amount,currency,due_date
        AB-1,Alder,Birch,1100.50,EUR,2026-04-30
        BC-1,Birch,Cedar,70,EUR,2026-05-15
        CA-1,Cedar,Alder,80,EUR,
        """
    )


@pytest.fixture
def odd_names():
    """Each is a party and an invoice number in `odd_ring`."""
    return [
        *("=1+1", "+1", "-1", "@SUM(A1)", "'quoted", '=HYPERLINK("x","y")', "{=1}", "mailto:a", "007", "1e5"),
        *(
            "<b>",
            "<script>document.title=1</script>",
            "</table>&amp;",
            "{{ 7*7 }}",
            "<r>x</r>",
            "_x0041_",
            "]]>",
        ),
        *(
            "../x",
            "..",
            "/x",
            "a/b",
            "a\\b",
            "a_b",
            "C:x",
            "CON",
            "nul.txt",
            "index",
            "paid",
            ".hidden",
            "x.",
        ),
        *("Acme", "ACME", "Straße", "STRASSE", "北京", "é" * 150, "é" * 151, 'a,"b"', "a\u202eb"),
    ]


@pytest.fixture
def odd_ring(cleared, odd_names):
    pairs = zip(odd_names, [*odd_names[1:], odd_names[0]], strict=True)
    return cleared(
        [
            {"id": debtor, "debtor": debtor, "creditor": creditor, "amount": str(10 + n), "currency": "EUR"}
            for n, (debtor, creditor) in enumerate(pairs)
        ]
    )
