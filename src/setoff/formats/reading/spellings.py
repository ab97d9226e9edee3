"""When two spellings are one name or one tax id, and when they only come close."""

import re
from itertools import combinations

import polars as pl

from setoff.formats.reading.table import PLACEHOLDERS

_COUNTRY = "AT|BE|BG|CHE|CY|CZ|DE|DK|EE|EL|ES|FI|FR|GB|HR|HU|IE|IT|LT|LU|LV|MT|NL|NO|PL|PT|RO|SE|SI|SK|XI"
#: A European VAT number, in capitals, with any spaces and dots.
_VAT_NUMBER = re.compile(
    rf"(?:{_COUNTRY})[ .]*(?:[A-Z][ .]*)?(?:[0-9][ .]*){{7,12}}(?:[A-Z]{{1,2}}|B[ .]*[0-9]{{2}})?"
)
#: Finds every name that `canonical` may change.
SPACED_VAT_NUMBER = rf"^(?:{_COUNTRY})[A-Z]?[0-9]*[ .][0-9A-Z .]*$"
_LEGAL_FORM = (
    r"(?:\s+(?:ltd|limited|plc|llc|llp|inc|incorporated|corp|corporation|co|company|pty|gmbh|ag|kg|ohg|ug|se|"
    r"sa|sas|sarl|srl|spa|snc|sl|slu|bv|nv|doo|dd|sp|oy|ab|aps|d o o|s r l|s p a|s a))+$"
)
_SHOWN = 10
#: Slips of one letter are looked for among this many names, in names with at least this many letters.
_MOST_COMPARED, _SHORTEST_COMPARED = 3_000, 7


def compact_id(text: str) -> str:
    return re.sub(r"[\s./-]", "", text).upper()


def without_country(tax_id: str) -> str:
    return re.sub(f"^(?:{_COUNTRY})(?=.{{7}})", "", tax_id)


def canonical(name: str) -> str:
    """The name itself, unless it is a VAT number, which loses its spaces and dots."""
    return compact_id(name) if _VAT_NUMBER.fullmatch(name) else name


def spelling_key(name: str) -> str:
    """What `--merge-spellings` compares."""
    return "".join(name.casefold().split())


def near_matches(parties: pl.Series) -> list[str]:
    """Warnings about names that may be one party. Nothing is merged."""
    names = parties.filter(parties.str.contains(r"\pL")).to_frame("name")
    plain = pl.col("name").str.to_lowercase()
    if names["name"].str.contains("[^a-zA-Z0-9_]").any():
        plain = plain.str.replace_many(["ä", "ö", "ü", "ß", "&"], ["ae", "oe", "ue", "ss", " and "])
        plain = (
            plain.str.normalize("NFKD").str.replace_all(r"[\pM.']", "").str.replace_all(r"[^\pL\pN]+", " ")
        )
        plain = plain.str.strip_chars().str.replace(_LEGAL_FORM, "").str.replace_all(" ", "", literal=True)
    names = names.lazy().with_columns(key=plain).collect()
    groups: list[list[str]] = []
    if names["key"].n_unique() < names.height:
        alike = names.filter(pl.col("key").is_duplicated()).group_by("key").agg(pl.col("name").sort())
        groups = alike["name"].to_list()
    pairs = sorted(pair for group in groups for pair in combinations(group[:3], 2) if _same_numbers(*pair))
    pairs += (
        _slips(names.unique("key", keep="first", maintain_order=True))
        if names.height <= _MOST_COMPARED
        else []
    )
    warnings = [_advice(*pair) for pair in pairs[:_SHOWN]]
    if len(pairs) > _SHOWN:
        warnings.append(f"{len(pairs) - _SHOWN:,} more pairs of names nearly match.")
    stand_ins = parties.filter(parties.is_in([text for text in PLACEHOLDERS if text != "NA"]))
    return warnings + [
        f'"{name}" is read as one party. If it means unknown, remove its rows.' for name in stand_ins
    ]


def _same_numbers(first: str, second: str) -> bool:
    return spelling_key(first) == spelling_key(second) or re.findall(r"\d+", first) == re.findall(
        r"\d+", second
    )


def _slips(names: pl.DataFrame) -> list[tuple[str, str]]:
    names = names.filter(pl.col("key").str.count_matches(r"\pL") >= _SHORTEST_COMPARED)
    if names.height < 2:
        return []
    from rapidfuzz.distance import OSA
    from rapidfuzz.process import cdist

    keys, texts = names["key"].to_list(), names["name"].to_list()
    close = cdist(keys, keys, scorer=OSA.distance, score_cutoff=1, dtype="uint8") == 1
    pairs = ((texts[one], texts[other]) for one, other in zip(*close.nonzero(), strict=True) if one < other)
    return [pair for pair in pairs if _same_numbers(*pair) and not _are_siblings(*pair)]


def _are_siblings(first: str, second: str) -> bool:
    """Whether two names differ in a short word or a capital: Acme DE and Acme DK, MemberA and MemberB."""
    parts = (set(re.findall(r"[A-Z][a-z]+|[^\W\d_A-Z]+|[A-Z]+(?![a-z])", name)) for name in (first, second))
    return all(len(part) <= 3 for part in set.symmetric_difference(*parts))


def _advice(first: str, second: str) -> str:
    if spelling_key(first) == spelling_key(second):
        how = "differ only in case or spacing, and are two parties. If they are one, add --merge-spellings."
    else:
        how = "nearly match, and are two parties. If they are one, list one as an alias in --parties FILE."
    return f'"{first}" and "{second}" {how}'
