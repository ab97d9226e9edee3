"""Each limit is refused before the memory that it guards is taken."""

import io
import json
import os
import subprocess
import sys
import zipfile

import polars as pl
import pytest
import xlsxwriter

from setoff.formats.reading import limits

HEAD = b"debtor,creditor,amount\n"
CAP_MIB = 700
# The cap is on resident memory, since Polars reserves far more address space than it uses.
READ_EACH = f"""
import json, os, resource, sys, threading, time
from setoff.formats.reading.obligations import read_obligations

def peak_mib():
    if sys.platform == "linux":  # ru_maxrss starts from the parent's size there
        return int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]) >> 10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 20

def watch():
    while peak_mib() < {CAP_MIB}:
        time.sleep(0.01)
    os._exit(9)

threading.Thread(target=watch, daemon=True).start()
for name in sys.argv[1:]:
    try:
        read_obligations(name)
    except ValueError as error:
        print(json.dumps([name, str(error), peak_mib()]), flush=True)
"""


def zipped(name, *pieces):
    with (
        zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open(name, "w") as member,
    ):
        member.writelines(pieces)
    return file.getvalue()


def declaring(archive, size):
    """The archive, with its one member claiming another size."""
    place = archive.rindex(b"PK\x01\x02") + 24
    return archive[:place] + size.to_bytes(4, "little") + archive[place + 4 :]


def far_cell():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEAD.decode().split(","))
        sheet.write(1_000_000, 900, 1)
    return file.getvalue()


def long_parquet():
    columns = {
        name: pl.repeat(1, limits.MAX_ROWS + 1, dtype=pl.Int8) for name in ("debtor", "creditor", "amount")
    }
    pl.select(**columns).write_parquet(file := io.BytesIO())
    return file.getvalue()


def test_each_limit_is_refused_under_a_memory_cap(desk):
    packed = zipped("a.csv", HEAD, *[b"A,B,1\n" * 2**20] * 8)
    cases = {
        "big.csv": (b"", "larger than the limit of 1,024 MiB"),
        "big.json": (b'[{"a":"' + b"x" * limits.MAX_JSON_BYTES, "JSON file larger than the limit of 128 MiB"),
        "long.csv": (HEAD + b"\n" * limits.MAX_ROWS, "limit of 20,000,000 rows"),
        "long.parquet": (long_parquet(), "limit of 20,000,000 rows"),
        "wide.csv": (b"x," * limits.MAX_COLUMNS + HEAD, "limit of 1,000 columns"),
        "sparse.csv": (b"x," * 900 + HEAD + b"\n" * 200_000, "limit of 150,000,000 cells"),
        "text.csv": (HEAD + b"A" * 5_000_000 + b",B,1", "limit of 1,000 characters"),
        "deep.json": (b"[" * 1_000_000, "limit of 32 levels"),
        "sparse.json": (json.dumps([{f"k{n}": 1} for n in range(2000)]).encode(), "limit of 1,000 columns"),
        "far.xlsx": (far_cell(), "limit of 10,000,000 cells"),
        "dense.zip": (packed, "limit of 200 times its size"),
        "huge.zip": (declaring(packed, 2**31), "limit of 1,024 MiB"),
        "false.zip": (declaring(packed, 100), "is damaged"),
        "deep.zip": (zipped("b.zip", zipped("c.zip", zipped("a.csv", HEAD))), "limit of 2 archives"),
        "many.zip": (zipped("a.csv", HEAD) + b"PK\x01\x02" * limits.MAX_FILES, "limit of 200,000 files"),
    }
    for name, (content, _) in cases.items():
        desk.write(name, content)
    os.truncate("big.csv", limits.MAX_FILE_BYTES + 1)
    done = subprocess.run([sys.executable, "-c", READ_EACH, *cases], capture_output=True, text=True)
    (desk.folder / "big.json").unlink()
    assert done.returncode == 0, done.stdout + done.stderr
    found = [json.loads(line) for line in done.stdout.splitlines()]
    assert [name for name, _, _ in found] == list(cases)
    for name, error, peak_mib in found:
        assert cases[name][1] in error
        assert peak_mib < CAP_MIB


def test_endless_standard_input_is_cut_off(desk, monkeypatch):
    class Endless:
        buffer = property(lambda self: self)

        def read(self, size):
            return b"\n" * size

    monkeypatch.setattr("setoff.formats.reading.files.MAX_FILE_BYTES", 4 * limits.MIB)
    monkeypatch.setattr(sys, "stdin", Endless())
    assert "standard input: is larger than the limit of 4 MiB" in desk.errors(source="-")


@pytest.mark.parametrize("skip_invalid", [False, True])
def test_a_flood_of_bad_rows_is_counted_in_full(desk, skip_invalid):
    content = HEAD + b"A,B,x\n" * (limits.MAX_PROBLEMS + 5)
    if skip_invalid:
        assert desk.read(content, skip_invalid=True).excluded.height == limits.MAX_PROBLEMS + 5
    else:
        assert desk.errors(content).endswith("There are 5 more bad cells.")
