"""Damage sound input files at random, and check that each is read or refused with an InputError.

    python -m benchmarks.fuzz [--runs N] [--seed N] [FILE...]

FILE adds samples, such as e-invoices. An input that crashes a reader is kept, and the exit status is 1.
"""

import argparse
import io
import json
import random
import sys
import tempfile
import time
import traceback
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl

from benchmarks.timing import markdown_table
from setoff.formats.reading import terms
from setoff.formats.reading.obligations import read_obligations
from setoff.formats.reading.options import Reading
from setoff.model.errors import InputError

Reader = Callable[[str, Reading], object]

_PIECES = [
    *(piece.encode() for piece in '"",;\t\n\r.-()[]{}<>&=#|\\ \0€\ufdd0\ufeff\u00a0٣ß²'),
    *b"Total NULL 1e999 0 1.234 31/12/9999 03/04/05 amount debtor currency \\ud800 \xff \xc3 null".split(),
    b"9" * 40,
    b"x" * 1100,
]
_CLEAN = """id,debtor,creditor,amount,currency,due_date,whole,link,type,status
1,Müller,B,10.50,EUR,2026-03-04,true,T,invoice,open
2,B,"C, Ltd",0.30000000000000004,USD,2026-03-05,false,,credit note,
1,Müller,B,10.5,EUR,2026-03-04,true,T,invoice,paid
"""
_GERMAN = """Offene Posten

Beleg;Kunde;Kunde USt-ID;Lieferant;Betrag;Amount Paid;Fällig am
007;Müller;DE 123456789;B;1.234,56 €;1,5;03/04/2026
008;Müller;;B;(50,00);;5. März 2026
Summe;;;;1.184,56;;
"""
_XERO = """ContactName,InvoiceNumber,InvoiceDate,Total,InvoiceAmountDue,LineAmount,Type,Status
B,1,13/03/2026,12.00,10.00,6.00,Bill,Awaiting Payment
B,1,13/03/2026,12.00,10.00,4.00,Bill,Awaiting Payment
C,,13/03/2026,7.00,7.00,7.00,Bill credit note,Draft
"""
_ERPNEXT = """Posting Date,Party,Voucher Type,Voucher No,Due Date,Bill No,Outstanding Amount
2026-03-01,B,Purchase Invoice,P1,2026-03-31,1,30
2026-03-01,B,Purchase Invoice,P1,2026-04-30,1,70
,B,,,,,100
"""


@dataclass
class Outcome:
    read: int = 0
    refused: int = 0
    crashed: int = 0
    slowest_s: float = 0.0


def _as_ledger(path: str, reading: Reading) -> object:
    return read_obligations([], replace(reading, payables={path: "A"}))


def _as_parties(path: str, reading: Reading) -> object:
    return read_obligations([("A", "B", 1)], replace(reading, parties=path))


def _zipped(members: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def samples() -> Iterator[tuple[str, bytes, Reader]]:
    frame = pl.read_csv(_CLEAN.encode()).with_columns(due_date=date(2026, 3, 4))
    frame.write_parquet(parquet := io.BytesIO())
    frame.write_excel(workbook := io.BytesIO())
    nested = {"invoices": [{"debtor": {"name": "A"}, "creditor": "B", "amount": 1.5, "lines": [1]}]}
    yield "CSV", _CLEAN.encode(), read_obligations
    yield "CSV, cp1252", _GERMAN.encode("cp1252"), read_obligations
    yield "CSV, UTF-16", _GERMAN.encode("utf-16"), read_obligations
    yield "JSON", frame.write_json().encode(), read_obligations
    yield "JSON, nested", json.dumps(nested).encode(), read_obligations
    yield "JSON Lines", frame.write_ndjson().encode(), read_obligations
    yield "Parquet", parquet.getvalue(), read_obligations
    yield "xlsx", workbook.getvalue(), read_obligations
    yield "zip", _zipped({"a.csv": _CLEAN.encode(), "b.csv": _GERMAN.encode()}), read_obligations
    yield "Xero", _XERO.encode(), _as_ledger
    yield "ERPNext", _ERPNEXT.encode(), _as_ledger
    yield (
        "parties",
        b"party,alias,tax_id,iban,bic\nA,a|b,DE 1234,GB82WEST12345698765432,COBADEFF\nB,,,,\n",
        _as_parties,
    )
    yield (
        "liquidity",
        b"party,medium,kind,limit,currency\nA,M,tender,1.5,EUR\nB,M,accept,,\n",
        terms.read_liquidity,
    )
    yield (
        "rates",
        b"currency,rate\nUSD,0.92\nGBP,1.17\n",
        lambda path, reading: terms.read_rates(path, "EUR", reading),
    )
    yield "withdrawals", b"N1\nN2\n", terms.read_withdrawn


def damaged(data: bytes, draw: random.Random) -> bytes:
    """An archive is mostly damaged inside a member, since its checksums would catch anything else."""
    if data.startswith(b"PK") and draw.random() < 0.8:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = {name: archive.read(name) for name in archive.namelist()}
        name = draw.choice([name for name in members if not name.startswith(("docProps", "xl/theme"))])
        return _zipped(members | {name: damaged(members[name], draw)})
    changed = bytearray(data)
    for _ in range(draw.choice((1, 1, 2, 5))):
        start, other = draw.randint(0, len(changed)), draw.randint(0, len(changed))
        piece = draw.choice((draw.choice(_PIECES), draw.randbytes(1), b"", changed[other : other + 40]))
        changed[start : start + draw.choice((0, 1, len(piece), 8, 60))] = piece
    return bytes(changed)


def fuzz(name: str, data: bytes, read: Reader, runs: int, seed: int, folder: Path) -> Outcome:
    draw, outcome, path = random.Random(f"{name} {seed}"), Outcome(), folder / "input"
    for run in range(runs):
        path.write_bytes(damaged(data, draw))
        flags = {flag: draw.random() < 0.4 for flag in ("skip_invalid", "confirmed_only", "merge_spellings")}
        reading = Reading(**flags, decimal_mark=draw.choice((None, None, ",")))
        start = time.perf_counter()
        try:
            read(str(path), reading)
            outcome.read += 1
        except InputError:
            outcome.refused += 1
        except (Exception, pl.exceptions.PanicException):
            outcome.crashed += 1
            kept = path.rename(folder / f"crash-{name}-{run}")
            print(f"{kept} with {flags}\n{traceback.format_exc(limit=-4)}", file=sys.stderr)
        outcome.slowest_s = max(outcome.slowest_s, time.perf_counter() - start)
    path.unlink(missing_ok=True)
    return outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    parser.add_argument("--runs", type=int, default=200, help="damaged copies of each sample")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="setoff-fuzz-"))
    every = [*samples(), *((path.name, path.read_bytes(), read_obligations) for path in options.files)]
    outcomes = {sample[0]: fuzz(*sample, options.runs, options.seed, folder) for sample in every}
    table = markdown_table(
        ["Sample", "Read", "Refused", "Crashed", "Slowest (s)"],
        [(name, o.read, o.refused, o.crashed, f"{o.slowest_s:.2f}") for name, o in outcomes.items()],
    )
    print(table)
    if any(outcome.crashed for outcome in outcomes.values()):
        sys.exit(1)
    folder.rmdir()


if __name__ == "__main__":
    main()
