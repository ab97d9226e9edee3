"""Turn a text file into UTF-8.

Unicode is recognised for certain. A legacy code page is not marked in the file, so unless `--encoding` names
it, the one that spells the most plausible words is taken, and a warning shows what it made of them.
If none is plausible, the file is refused.
"""

import codecs
import re
from typing import NamedTuple

from setoff.formats.reading.limits import MIB, refusal
from setoff.model.errors import InputError, Problem

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("äöüßé", "àâçéèêëîïôùûœ", "àèéìòù", "áéíóúñüºª", "ãõáàâçéêíóôúºª", "åäöéšž", "æøåé")
_CENTRAL = ("čšžćđ", "ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľĺňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "äöüß")
#: Code pages, the likeliest first, with the letters outside ASCII of each language they serve.
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1254": ("çğıöşüİ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "cp1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґјљњћџђ",),
    "cp1253": ("αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋ",),
    "cp850": _WESTERN,
    "cp852": _CENTRAL,
    "mac_roman": _WESTERN,
}
_SIGNS = "®©™½²µ·×€£¥§°’‘“”„–—«»\xa0"
#: What a wrong code page makes: runs of accents, mixed scripts, capitals inside a word, č and ć as è and æ.
_IMPLAUSIBLE = re.compile(
    r"[À-ž]{4}|[A-Za-z][Ͱ-ӿ]|[Ͱ-ӿ][A-Za-z]|[a-z][À-ÞŠŽŸŒ]|[a-z][’‘“”„–—§°£¥][a-z]{2}|"
    r"[а-џά-ώ][Ѐ-ЯΆ-Ϋ]|[aeo]è|[èÈ][aeiou]|iæ\b"
)
_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,30}")
_SAMPLE_WORDS = 500


class Decoded(NamedTuple):
    utf8: bytes
    #: None for UTF-8, which needs no mention.
    encoding: str | None = None
    warning: str | None = None


def to_utf8(name: str, data: bytes, encoding: str | None) -> Decoded:
    if wide := _wide_encoding(data):
        return Decoded(_recode(name, data, wide), wide.upper())
    marked = data.startswith(codecs.BOM_UTF8)
    data = data.removeprefix(codecs.BOM_UTF8)
    if data.count(b"\0", 0, 1024) > 16:
        raise refusal(name, "is not text. Give CSV, xlsx, Parquet, JSON, XML, PDF or zip files.")
    stray = _first_stray_byte(data)
    if stray is None:
        return Decoded(data)
    if encoding and not marked:
        return Decoded(_recode(name, data, encoding), encoding)
    words = _sample(data)
    accented = [word for word in words if re.search(rb"[\xc2-\xc5\xe2]", word)]
    if marked or any(_first_stray_byte(word) is None for word in accented):
        cause = (
            "mixes UTF-8 with another encoding. Retype the accented letters of this row and save as UTF-8."
        )
        raise InputError(Problem(cause, name, data.count(b"\n", 0, stray) + 1))
    sample = b" ".join(words)
    guess = max(_ALPHABETS, key=lambda page: _plausibility(sample, page))
    if -_plausibility(sample, guess) > max(2, len(re.findall(rb"[\x80-\xff]", sample)) / 8):
        raise refusal(name, "is not Unicode. Name its encoding with --encoding, such as cp1252 or cp932.")
    utf8 = _recode(name, data, guess)
    shown = ", ".join(f'"{word.decode(guess)}"' for word in words[:3])
    warning = (
        f"{name} is not Unicode and was read as {guess}, giving {shown}. If that is wrong, use --encoding."
    )
    return Decoded(utf8, guess, warning)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:512:2], data[1:512:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) <= len(letters) / 20:
            return encoding
    return None


def _first_stray_byte(data: bytes) -> int | None:
    """Where the data stops being UTF-8. It is checked in pieces, so that no copy of it is made."""
    start = len(data) if data.isascii() else 0
    while start < len(data):
        try:
            start += codecs.utf_8_decode(data[start : start + MIB], "strict", start + MIB >= len(data))[1]
        except UnicodeDecodeError as error:
            return start + error.start
    return None


def _recode(name: str, data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError:
        raise refusal(name, f"is not valid {encoding}. Name its encoding with --encoding.") from None


def _sample(data: bytes) -> list[bytes]:
    """Distinct words with a letter outside ASCII, in an order that does not depend on the rows'."""
    words: set[bytes] = set()
    for start in range(0, len(data), MIB):
        if not (piece := data[start : start + MIB]).isascii():
            words.update(_WORD.findall(piece))
        if len(words) >= _SAMPLE_WORDS:
            break
    return sorted(words)


def _plausibility(sample: bytes, page: str) -> float:
    try:
        text = sample.decode(page)
    except UnicodeDecodeError:
        return float("-inf")
    letters = re.sub(f"[\0-\x7f{_SIGNS}]", "", text)

    def strangers(alphabet: str) -> int:
        return len(re.sub(f"[{alphabet}{alphabet.upper()}]", "", letters))

    alphabets = _ALPHABETS[page]
    # Names from several countries are usual, so a letter of another language counts only a little.
    doubt = min(2, *map(strangers, alphabets)) / 4 + strangers("".join(alphabets))
    return -doubt - len(_IMPLAUSIBLE.findall(text)) - (0 if page in ("cp1252", "cp1250") else 0.3)
