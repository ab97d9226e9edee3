"""Small networks for tests: written as tables of who owes whom, or drawn from a seed."""

import random
from decimal import Decimal

OBLIGATIONS = "id debtor creditor amount"
LIQUIDITY = "party medium kind limit"


def table(columns, text):
    """Records from rows of words, separated by newlines or semicolons. A dash or a missing word is blank."""
    names, rows = columns.split(), [line.split() for line in text.replace(";", "\n").splitlines()]
    return [
        {
            name: None if word == "-" else word
            for name, word in zip(names, row + ["-"] * len(names), strict=False)
        }
        for row in rows
        if row
    ]


def owed(text, more=""):
    return table(f"{OBLIGATIONS} {more}", text)


def offered(text, more=""):
    return table(f"{LIQUIDITY} {more}", text)


def set_offs(result):
    return dict(result.setoffs["key", "set_off"].rows())


def totals(result, *names):
    (unit,) = result.summary["units"]
    return [Decimal(unit[name]) for name in names]


def random_obligations(rng: random.Random, parties, count, largest=30):
    pairs = [rng.sample(parties, 2) for _ in range(count)]
    return [
        {"id": f"i{number}", "debtor": debtor, "creditor": creditor, "amount": rng.randint(1, largest)}
        for number, (debtor, creditor) in enumerate(pairs)
    ]


def random_lines(rng: random.Random, parties, media, share=0.3, largest=20):
    lines = [
        {"party": party, "medium": medium, "kind": kind, "limit": rng.randint(0, largest)}
        for medium in media
        for party in parties
        for kind in ("tender", "credit", "accept")
        if party != medium and rng.random() < share
    ]
    for line in lines:
        if line["kind"] == "accept" and rng.random() < 0.5:
            line["limit"] = None
    caps = [{"party": None, "medium": m, "kind": "cap", "limit": rng.randint(0, largest)} for m in media]
    return lines + [cap for cap in caps if rng.random() < 0.5]
