"""Liquidity, leverage and concentration, for the supervisor. Amounts are exact; only ratios are floats."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

from setoff.ledger.events import Event
from setoff.ledger.flows import ReadEdge
from setoff.ledger.genesis import Genesis
from setoff.ledger.machine.entries import Edge
from setoff.ledger.machine.wire import Kind, Role
from setoff.model.money import to_decimal
from setoff.network.messages import Exposure, Indicators, Outcome, Pair

LARGEST_PARTIES = 50
LARGEST_PAIRS = 200


def indicators(
    edges: Iterable[ReadEdge], currencies: Iterable[str], genesis: Genesis, *, named: bool
) -> list[Indicators]:
    """For each of these currencies. `named` adds the largest parties and pairs."""
    by_currency: dict[str, list[ReadEdge]] = defaultdict(list)
    for edge in edges:
        by_currency[edge.terms.currency].append(edge)
    return [_of(code, genesis.currencies[code], by_currency[code], named) for code in sorted(currencies)]


def outcomes(
    events: Sequence[Event], edges: Iterable[ReadEdge], currencies: Iterable[str], genesis: Genesis
) -> list[Outcome]:
    """Of the round whose commit gave these events and left these edges."""
    flows: Counter[tuple[str, Kind]] = Counter()
    counts: Counter[tuple[str, Kind]] = Counter()
    for event in events:
        key = event.edge.terms.currency, event.edge.terms.kind
        flows[key] += event.amount_minor or 0
        counts[key] += 1
    kinds = {"discharged": Kind.OBLIGATION, "tendered": Kind.TENDER, "credit_drawn": Kind.CREDIT}
    return [
        Outcome(
            currency=after.currency,
            obligations=counts[after.currency, Kind.OBLIGATION],
            after=after,
            **{
                name: to_decimal(flows[after.currency, kind], genesis.currencies[after.currency])
                for name, kind in kinds.items()
            },
        )
        for after in indicators(edges, currencies, genesis, named=False)
    ]


def _of(currency: str, scale: int, edges: Sequence[ReadEdge], named: bool) -> Indicators:
    owes, owed, tendered, credit, media = (Counter[str]() for _ in range(5))
    pairs: Counter[tuple[str, str]] = Counter()
    obligations = drawn = 0
    for edge in edges:
        terms, amount = edge.terms, edge.outstanding_minor
        if not amount:
            continue
        if terms.kind is Kind.OBLIGATION:
            obligations += 1
            pairs[terms.parties] += amount
            owes[terms.debtor] += amount
            owed[terms.creditor] += amount
        elif terms.kind in (Kind.TENDER, Kind.CREDIT):
            (tendered if terms.kind is Kind.TENDER else credit)[terms.creditor] += amount
            media[terms.debtor] += amount
        elif _is_loan(edge.public):
            drawn += amount

    def money(amount_minor: int) -> Decimal:
        return to_decimal(amount_minor, scale)

    net_debt = (owes - owed).total()
    largest = (owes + owed).most_common(LARGEST_PARTIES if named else 0)
    return Indicators(
        currency=currency,
        obligations=obligations,
        owed=money(owes.total()),
        net_debt=money(net_debt),
        tendered=money(tendered.total()),
        credit=money(credit.total()),
        credit_drawn=money(drawn),
        liquidity=money(media.total()),
        leverage=_ratio(owes.total(), net_debt),
        debtor_concentration=_herfindahl(owes.values()),
        medium_concentration=_herfindahl(media.values()),
        largest_parties=[
            Exposure(
                party=party,
                owes=money(owes[party]),
                owed=money(owed[party]),
                liquidity=money(tendered[party] + credit[party]),
                leverage=_ratio(owes[party], owed[party] + tendered[party]),
            )
            for party, _ in largest
        ],
        largest_pairs=[
            Pair(debtor=debtor, creditor=creditor, amount=money(amount))
            for (debtor, creditor), amount in pairs.most_common(LARGEST_PAIRS if named else 0)
        ],
    )


def _is_loan(edge: Edge) -> bool:
    return edge.kind is Kind.BALANCE and edge.medium is Role.CREDITOR


def _ratio(part: int, whole: int) -> float | None:
    return round(part / whole, 4) if whole else None


def _herfindahl(amounts: Collection[int]) -> float | None:
    return _ratio(sum(amount**2 for amount in amounts), sum(amounts) ** 2)
