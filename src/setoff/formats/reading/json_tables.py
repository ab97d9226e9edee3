"""JSON and JSON Lines. A number keeps the digits that it was written with."""

import io
import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from setoff.formats.reading.frames import JsonNumber, flattened, from_columns, from_records
from setoff.formats.reading.headings import Layout
from setoff.formats.reading.limits import MAX_JSON_BYTES, MAX_JSON_DEPTH, check_bytes, refusal
from setoff.formats.reading.table import UNUSABLE, Table
from setoff.model.errors import InputError, Problem

_STRING = r'"(?:[^"\\\x00-\x1f]|\\[\\/bfnrt]|\\u[0-9a-fA-F]{4})*"'
_NUMBER = r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?"
_MOST_UNIFORM_KEYS = 50


def read_json(name: str, data: bytes, layout: Layout, positions: Sequence[str]) -> Table:
    """Read a list of records, an object that holds one such list, or one record a line."""
    check_bytes(name, len(data), MAX_JSON_BYTES, "is a JSON file")
    if table := _read_uniform(name, data):
        return table
    text = data.decode()
    _check_depth(name, text)
    values = _json_values(name, text)
    if len(values) > 1:
        table = from_records(name, list(values.values()), layout, positions, "JSON Lines")
        table.put(row=pl.Series(list(values), dtype=pl.Int64))
        return table
    (value,) = values.values()
    if isinstance(value, dict) and layout.lacking(layout.columns(list(flattened(value)))):
        lists = {key: entry for key, entry in value.items() if isinstance(entry, list)}
        fitting = [key for key, entry in lists.items() if _are_rows(entry, layout)] or list(lists)
        if len(fitting) > 1:
            raise refusal(name, f'holds several lists, "{fitting[0]}" and "{fitting[1]}". Keep one.')
        if fitting:
            return from_records(name, lists[fitting[0]], layout, positions, f'JSON list "{fitting[0]}"')
    return from_records(name, value if isinstance(value, list) else [value], layout, positions, "JSON")


def _read_uniform(name: str, data: bytes) -> Table | None:
    """Read as columns if every record is flat, with the keys and types of the first.

    Numbers are put in quotation marks first, so that none passes through a float.
    """
    first = re.match(rb"\s*(\[?)\s*\{([^{}]{1,5000})\}", data)
    if not first or b'\\"' in data or re.search(rb"\\u[dD][89a-fA-F]", data):
        return None
    fields = re.findall(rf'"([\w ./-]+)"\s*:\s*({_STRING}|{_NUMBER}|true|false|null)', first[2].decode())
    forms = {
        key: _STRING if text[0] in '"n' else "true|false" if text[0] in "tf" else _NUMBER
        for key, text in fields
    }
    keys = {key: '"' + key.replace(".", r"\.") + '"' for key in forms}
    gap = r"[ \t\r\n]*" if first[1] else r"[ \t]*"
    pairs = ",".join(f"{gap}{keys[key]}{gap}:{gap}(?:{form}|null){gap}" for key, form in forms.items())
    record = rf"{gap}\{{{pairs}\}}{gap}"
    whole = (
        rf"\A{gap}\[(?:{record},)*{record}\]{gap}\z" if first[1] else rf"\A(?:{record}\r?\n)+(?:{record})?\z"
    )
    text = pl.Series([data]).cast(pl.String)
    if not 0 < len(forms) <= _MOST_UNIFORM_KEYS or not text.str.contains(whole).item():
        return None
    for key in (key for key, form in forms.items() if form != _STRING):
        text = text.str.replace_all(f"({keys[key]}{gap}:{gap})({forms[key]})", '${1}"${2}"')
    read = pl.read_json if first[1] else pl.read_ndjson
    frame = read(io.BytesIO(text.cast(pl.Binary).item()), schema=dict.fromkeys(forms, pl.String))
    table = from_columns(name, [(key, frame[key]) for key in forms], "JSON" if first[1] else "JSON Lines")
    table.put(*(pl.lit(True).alias(f"{n}#") for n, form in enumerate(forms.values()) if form == _NUMBER))
    return table


def _are_rows(entries: list[Any], layout: Layout) -> bool:
    return bool(entries) and isinstance(entries[0], dict) and layout.fit(list(flattened(entries[0])))[0]


def _check_depth(name: str, text: str) -> None:
    brackets = pl.Series([text]).str.replace_all(r'(?:"(?:[^"\\]|\\.)*"|[^\[\]{}"])+|"', "").item()
    codes = np.frombuffer(brackets.encode(), np.uint8)
    steps = np.where((codes == ord("[")) | (codes == ord("{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_JSON_DEPTH:
        raise refusal(name, f"is nested past the limit of {MAX_JSON_DEPTH} levels.")


def _json_values(name: str, text: str) -> dict[int, Any]:
    """The file's one value, or the value on each line, by line number."""

    def record(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            twice = next(key for key, first in zip(keys, [*found, None], strict=False) if key != first)
            found[twice] = f"{UNUSABLE}stands twice in one record."
        return found

    decode = json.JSONDecoder(
        parse_float=JsonNumber, parse_int=JsonNumber, parse_constant=str, object_pairs_hook=record
    ).decode
    try:
        return {1: decode(text)}
    except json.JSONDecodeError as error:
        if error.msg != "Extra data" or "\n" in text[: error.pos].strip():
            raise InputError(Problem(f"is not valid JSON: {error.msg}.", name, error.lineno)) from None
    values: dict[int, Any] = {}
    for number, line in enumerate(re.split("\r*\n|\r", text), 1):
        try:
            if line.strip():
                values[number] = decode(line)
        except json.JSONDecodeError as error:
            values[number] = Problem(f"is not valid JSON: {error.msg}.")
    return values
