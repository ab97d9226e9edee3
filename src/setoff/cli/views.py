"""An audit, a key's view of the record and a supervisor's check, as JSON and in words."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from setoff.cli.terminal import print_json, print_table, say, warn
from setoff.ledger.events import Event
from setoff.ledger.export import Audit
from setoff.ledger.flows import ReadEdge
from setoff.ledger.view import View
from setoff.model.money import Scales, to_decimal

if TYPE_CHECKING:
    from setoff.ledger.supervision import CheckedRound

_FORMAT = 1
_SHORT_ID = 12


def print_audit(audit: Audit, as_json: bool) -> None:
    record = audit.record
    facts = {
        "name": record.genesis.name,
        "network": record.genesis.id.hex(),
        "state": record.hash.hex(),
        "transactions": record.position,
        "members": len(record.directory.members),
        "rounds": audit.committed_rounds,
    }
    edges = dict(sorted(audit.edges.items()))
    if as_json:
        print_json({"format": _FORMAT, **facts, "edges": edges})
        return
    say("Every proof and hash holds.")
    rows = [*facts.items(), *((f"{kind} edges", count) for kind, count in edges.items())]
    print_table([(name.capitalize(), _cell(value)) for name, value in rows], "<<")


def print_view(view: View, history: bool, as_json: bool) -> None:
    genesis = view.record.genesis
    scales = genesis.currencies
    totals = [
        {
            "party": party,
            "currency": currency,
            "owes": to_decimal(total.owes_minor, scales[currency]),
            "owed": to_decimal(total.owed_minor, scales[currency]),
            "net": to_decimal(total.net_minor, scales[currency]),
        }
        for (party, currency), total in view.totals().items()
    ]
    edges = [_edge(edge, scales) for edge in view.edges.values()]
    events = [_event(event, scales) for event in view.history] if history else []
    if as_json:
        head = {"network": genesis.id.hex(), "state": view.record.hash.hex(), "member": view.name}
        faults = [{"transaction": at, "edge": edge.hex(), "reason": why} for at, edge, why in view.faults]
        tables = {"totals": totals, "edges": edges, "faults": faults} | (
            {"history": events} if history else {}
        )
        print_json({"format": _FORMAT, **head, **tables})
        return
    whose = "All edges" if view.reads_everything else f"The edges of {view.name}"
    say(f'{whose} on "{genesis.name}", checked against their commitments: {len(edges):,}.')
    _print_rows(edges, "edge kind id debtor creditor currency amount outstanding status", "<<<<<<>><")
    _print_rows(totals, "party currency owes owed net", "<<>>>")
    _print_rows(events, "transaction round edge id what currency amount", ">><<<<>")


def print_checked(number: int, checked: "CheckedRound", as_json: bool) -> None:
    if checked.unread:
        warn([f"Edges that a bad seal hides, and that the check leaves out: {checked.unread:,}."])
    warn(checked.summary.get("shortfall", ()))
    if as_json:
        print_json({**checked.summary, "round": number, "unread": checked.unread})
        return
    units = checked.summary["units"]
    if all(unit["optimal"] for unit in units):
        say(f"Round {number} kept the rules, and no settlement is better.")
    else:
        finds = "this release's search finds" if "shortfall" in checked.summary else "the search finds no"
        say(f"Round {number} kept the rules. It has whole or linked edges, and {finds} better.")
    amounts = ("total", "discharged", "credit_drawn", "tendered", "accepted")
    rows = [
        {"currency": unit["currency"]} | {name: Decimal(unit[name]) for name in amounts} for unit in units
    ]
    _print_rows(rows, f"currency {' '.join(amounts)}", "<>>>>>")


def _edge(edge: ReadEdge, scales: Scales) -> dict[str, Any]:
    terms, scale = edge.terms, scales[edge.terms.currency]
    known = edge.readable or not edge.outstanding_minor
    return {
        "edge": edge.id.hex(),
        "kind": terms.kind.word,
        "id": terms.id or None,
        "type": terms.type,
        "debtor": terms.debtor,
        "creditor": terms.creditor,
        "currency": terms.currency,
        "amount": to_decimal(terms.amount_minor, scale) if edge.readable or not edge.source else None,
        "outstanding": to_decimal(edge.outstanding_minor, scale) if known else None,
        "status": edge.public.status.name.lower(),
        "issue_date": terms.issue_date and terms.issue_date.isoformat(),
        "due_date": terms.due_date and terms.due_date.isoformat(),
        "venue": terms.venue or None,
        "whole": terms.whole,
        "legs": [leg.hex() for leg in edge.public.legs],
        "memo": terms.memo or None,
    }


def _event(event: Event, scales: Scales) -> dict[str, Any]:
    terms, amount_minor = event.edge.terms, event.amount_minor
    return {
        "transaction": event.position,
        "round": event.round,
        "edge": event.edge.id.hex(),
        "id": terms.id or None,
        "what": event.what,
        "currency": terms.currency,
        "amount": None if amount_minor is None else to_decimal(amount_minor, scales[terms.currency]),
    }


def _print_rows(rows: Sequence[dict[str, Any]], columns: str, align: str) -> None:
    if rows:
        names = columns.split()
        cells = [[row[n][:_SHORT_ID] if n == "edge" else _cell(row[n]) for n in names] for row in rows]
        say()
        print_table([[name.replace("_", " ").capitalize() for name in names], *cells], align)


def _cell(value: object) -> str:
    if isinstance(value, int | Decimal):
        return f"{Decimal(value):,f}"
    return "-" if value is None else str(value)
