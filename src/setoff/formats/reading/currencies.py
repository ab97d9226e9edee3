"""Currency codes and signs. A sign that several currencies share, such as $, stays a currency of its own."""

import re
import unicodedata

from setoff.model.money import iso_digits

_SIGNS = {
    "€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "us$": "USD", "a$": "AUD", "au$": "AUD",
    "ca$": "CAD", "nz$": "NZD", "hk$": "HKD", "r$": "BRL", "sfr": "CHF", "zł": "PLN", "kč": "CZK",
    "ft": "HUF", "₹": "INR", "₺": "TRY", "₽": "RUB", "₴": "UAH", "₩": "KRW", "₪": "ILS", "₦": "NGN",
}  # fmt: skip
_SHARED_SIGNS = {
    "$": "USD CAD AUD NZD SGD HKD MXN ARS CLP COP TWD BRL UYU DOP JMD TTD BBD BSD BZD FJD NAD XCD",
    "¥": "JPY CNY",
    "kr": "SEK NOK DKK ISK",
    "fr": "CHF XOF XAF",
}


def currency_of_sign(sign: str) -> str | None:
    """What a sign or an ISO code beside an amount stands for; None if it is no currency."""
    bare = sign.lower().removesuffix(".")
    if bare in _SHARED_SIGNS:
        return bare
    if bare in _SIGNS:
        return _SIGNS[bare]
    if len(bare) != 3 or iso_digits(bare.upper()) is None:
        return None
    # In market data, GBp is pence and USd cents.
    return sign[:3] if re.match("[A-Z]{2}[a-z]", sign) else bare.upper()


def currency_code(text: str) -> str:
    """A currency as the run knows it: `eur` and `€` are EUR, and a token or a security keeps its spelling."""
    if re.fullmatch("[A-Z]{1,3}", text):
        return text
    return currency_of_sign(unicodedata.normalize("NFKC", text)) or text


def may_stand_for(sign: str, currency: str) -> bool:
    return sign == currency or currency in _SHARED_SIGNS.get(sign, "").split()
