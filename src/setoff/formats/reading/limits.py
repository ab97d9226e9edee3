"""How much input is read. Each limit is checked before the memory it guards is taken."""

from setoff.model.errors import InputError, Problem

MIB = 1 << 20

MAX_FILE_BYTES = 1024 * MIB
#: JSON and the sheets of a workbook take many times their size in memory.
MAX_JSON_BYTES = 128 * MIB
MAX_WORKBOOK_BYTES = 256 * MIB
MAX_WORKBOOK_CELLS = 10_000_000
#: The pages of the Parquet columns that are read, and the text that they hold.
MAX_PARQUET_BYTES = 2048 * MIB
MAX_PARQUET_PAGES = 200_000
MAX_PARQUET_FOOTER_BYTES = 16 * MIB
MAX_ROWS = 20_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 150_000_000
MAX_TEXT_CHARS = 1_000
MAX_FILES = 200_000
MAX_JSON_DEPTH = 32
MAX_ARCHIVE_DEPTH = 2
#: What one archive may expand to, the archives inside it included.
MAX_EXPANDED_BYTES = 1024 * MIB
MAX_EXPANSION = 200
#: Up to this size an archive may expand by any factor.
SMALL_ARCHIVE_BYTES = 32 * MIB
#: Headings are looked for in this many rows.
HEAD_ROWS = 100
#: Bad rows listed in one error. `--skip-invalid` lists every one.
MAX_PROBLEMS = 10_000


def refusal(name: str, cause: str) -> InputError:
    """The error for a file that cannot be read at all."""
    return InputError(Problem(cause, name))


def check_bytes(name: str, size: int, limit: int, what: str = "is") -> None:
    if size > limit:
        raise refusal(name, f"{what} larger than the limit of {limit // MIB:,} MiB. Split it.")


def check_shape(name: str, rows: int, columns: int, max_cells: int = MAX_CELLS) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, max_cells, "cells"),
    ):
        if count > limit:
            raise refusal(name, f"spans more than the limit of {limit:,} {what}. Split or trim it.")
